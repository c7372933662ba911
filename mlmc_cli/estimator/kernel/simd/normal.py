"""The standard normal distribution across the lanes."""

import math
from collections.abc import Callable
from functools import cache
from statistics import NormalDist

import numpy as np

from ...limits import MAX_REACH
from .elementary import exp, log, quick_log
from .lanes import Lanes, absolute, any_lane, at_most, copysign, polynomial, sqrt, where
from .translator import inlined

_PEAK = 1 / math.sqrt(2 * math.pi)
_BEND = 4.0  # maps y in [0, MAX_REACH] to t in [−1, 1], with half of it spent below about here
_STRETCH = 2 * (MAX_REACH + _BEND) / MAX_REACH
_ERF_CANCELS = 0.25  # nearer to 0, the difference from a tail loses digits
_ERF_SERIES = tuple(
    2 * (-1) ** k / (math.sqrt(math.pi) * math.factorial(k) * (2 * k + 1)) for k in range(9)
)


def _scaled_mills_ratio(t: float) -> float:
    """(y + bend) Φ(−y) exp(y²/2), nearly constant, at the y that `upper_tail` maps to t."""
    y = _BEND * (t + 1) / (_STRETCH - t - 1)
    return (y + _BEND) * math.erfc(y / math.sqrt(2)) / 2 * math.exp(y * y / 2)


@cache
def _fit(function: Callable[[float], float], degree: int) -> tuple[float, ...]:
    """Coefficients of the Chebyshev interpolant on [−1, 1]. Only compiling needs them."""
    chebyshev = np.polynomial.chebyshev
    series = chebyshev.chebinterpolate(np.vectorize(function), degree)
    return tuple(chebyshev.cheb2poly(series).tolist())


# The quantile at u, over 2u − 1, is smooth in w = −log(4u(1 − u)); further out, in √w.
_CENTRE_END, _TAIL_END = 6.25, 36.1  # of w; the last uniform is 2**-53


def _quantile_ratio(w: float) -> float:
    spread = math.sqrt(-math.expm1(-w))
    return -NormalDist().inv_cdf(math.exp(-w) / (2 + 2 * spread)) / spread


_TAIL_MIDDLE = (_TAIL_END**0.5 + _CENTRE_END**0.5) / 2
_TAIL_RADIUS = _TAIL_MIDDLE - _CENTRE_END**0.5


def _in_the_centre(t: float) -> float:
    return _quantile_ratio(_CENTRE_END * (t + 1) / 2)


def _in_the_tail(t: float) -> float:
    return _quantile_ratio((_TAIL_MIDDLE + _TAIL_RADIUS * t) ** 2)


def density(y: Lanes) -> Lanes:
    return _PEAK * exp(-0.5 * y * y)


def tail_ratio(distance: Lanes) -> Lanes:
    """Φ(−|distance|) over exp(−distance²/2)."""
    y = at_most(absolute(distance), MAX_REACH)
    reciprocal = 1.0 / (y + _BEND)
    return polynomial(_STRETCH * y * reciprocal - 1.0, _fit(_scaled_mills_ratio, 20)) * reciprocal


def upper_tail(distance: Lanes) -> Lanes:
    """Φ(−|distance|), to 12 digits however small it is."""
    return tail_ratio(distance) * exp(-0.5 * distance * distance)


def exponential(z: Lanes) -> Lanes:
    """−log Φ(−z)."""
    tail = upper_tail(at_most(z, MAX_REACH))
    return -log(where(z > 0.0, tail, 1.0 - tail))


def erf(x: Lanes) -> Lanes:
    far = copysign(1.0 - 2.0 * upper_tail(x * math.sqrt(2)), x)
    return where(absolute(x) < _ERF_CANCELS, x * polynomial(x * x, _ERF_SERIES), far)


@inlined
def quantile(uniform: Lanes) -> Lanes:
    """To 10 digits. One lane in a thousand needs the tail."""
    w = -quick_log(4.0 * uniform * (1.0 - uniform))
    ratio = polynomial(w * (2.0 / _CENTRE_END) - 1.0, _fit(_in_the_centre, 16))
    if any_lane(w > _CENTRE_END):
        far = polynomial((sqrt(w) - _TAIL_MIDDLE) * (1.0 / _TAIL_RADIUS), _fit(_in_the_tail, 27))
        ratio = where(w > _CENTRE_END, far, ratio)
    return ratio * (2.0 * uniform - 1.0)
