"""Levels to a tolerance, and the error bar."""
