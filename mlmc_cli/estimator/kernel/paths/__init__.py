"""Brownian paths, and the observable at their end."""
