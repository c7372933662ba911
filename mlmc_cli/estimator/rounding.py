"""Where floating-point arithmetic stops telling numbers apart."""

NONZERO = 1e-300
"""Added to a divisor, or under a logarithm, that may be 0. It changes no other number."""

UNDERFLOW = 1e-140
"""The least error that is ever claimed or aimed at, so that its square is still a number."""

SAMPLE_ROUNDING = 1e-14
"""Samples whose relative difference is smaller were the same number before rounding."""

PATH_ROUNDING = 1e-12
"""The relative error that rounding may leave in a value after thousands of time steps."""
