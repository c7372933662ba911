"""Arithmetic on many samples at once."""
