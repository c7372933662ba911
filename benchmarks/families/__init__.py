"""Seeded random problems with exact answers, from laws that share no code with the estimator."""
