"""What is asked: a model and a quantity as formulas, the time steps for them, and a goal."""
