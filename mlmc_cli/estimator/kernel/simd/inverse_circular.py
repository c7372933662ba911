"""The inverses of sine, cosine and tangent across the lanes."""

import math

from .lanes import Lanes, absolute, as_lanes, copysign, polynomial, sqrt, where

_SERIES = tuple((-1) ** k / (2 * k + 1) for k in range(12))


def _half_angle(tangent: Lanes) -> Lanes:
    return tangent / (1.0 + sqrt(1.0 + tangent * tangent))


def atan(argument: Lanes) -> Lanes:
    """By the series for a quarter of an angle of at most π/4."""
    size = absolute(as_lanes(argument))
    quarter = _half_angle(_half_angle(where(size > 1.0, 1.0 / size, size)))
    angle = 4.0 * quarter * polynomial(quarter * quarter, _SERIES)
    return copysign(where(size > 1.0, math.pi / 2 - angle, angle), argument)


def asin(x: Lanes) -> Lanes:
    return atan(x / sqrt((1.0 - x) * (1.0 + x)))


def acos(x: Lanes) -> Lanes:
    return 2.0 * atan(sqrt((1.0 - x) / (1.0 + x)))
