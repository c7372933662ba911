"""The estimator. It knows formulas and numbers, and no files or names of users."""
