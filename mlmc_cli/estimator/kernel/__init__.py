"""Compiled code: Brownian paths, the generated sweep, root finding and preintegration."""
