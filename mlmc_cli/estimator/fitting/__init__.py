"""Maximum likelihood and posteriors from observed states. `fit.py` is the algorithm."""
