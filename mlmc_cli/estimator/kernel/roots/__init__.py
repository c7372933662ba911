"""Numerical smoothing: roots in y, and the integral over y between them."""
