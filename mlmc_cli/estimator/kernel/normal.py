"""The standard normal distribution across the lanes."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from ..constants import MAX_REACH
from .elementary import exp, log_positive
from .lanes import Lanes, absolute, any_lane, at_most, copysign, inlined, polynomial, sqrt, where

_PEAK = 1 / math.sqrt(2 * math.pi)
_BEND = 4.0
_STRETCH = 2 * (MAX_REACH + _BEND) / MAX_REACH


def _scaled_mills_ratio(t: float) -> float:
    """(y + bend) Φ(−y) exp(y²/2), nearly constant, at the y that `upper_tail` maps to t."""
    y = _BEND * (t + 1) / (_STRETCH - t - 1)
    return (y + _BEND) * math.erfc(y / math.sqrt(2)) / 2 * math.exp(y * y / 2)


_MILLS = tuple(
    chebyshev.cheb2poly(chebyshev.chebinterpolate(np.vectorize(_scaled_mills_ratio), 20)).tolist()
)

# Wichura's algorithm AS 241 (Applied Statistics 37, 1988): numerators and denominators.
# fmt: off
_CENTRE = (
    (3.3871328727963665, 133.14166789178438, 1971.5909503065513, 13731.69376550946,
     45921.95393154987, 67265.7709270087, 33430.57558358813, 2509.0809287301227),
    (1.0, 42.31333070160091, 687.1870074920579, 5394.196021424751,
     21213.794301586597, 39307.89580009271, 28729.085735721943, 5226.495278852854),
)
_TAIL = (
    (1.4234371107496835, 4.630337846156546, 5.769497221460691, 3.6478483247632045,
     1.2704582524523684, 0.2417807251774506, 0.022723844989269184, 0.0007745450142783414),
    (1.0, 2.053191626637759, 1.6763848301838038, 0.6897673349851,
     0.14810397642748008, 0.015198666563616457, 0.0005475938084995345, 1.0507500716444169e-09),
)
_FAR_TAIL = (
    (6.657904643501103, 5.463784911164114, 1.7848265399172913, 0.29656057182850487,
     0.026532189526576124, 0.0012426609473880784, 2.7115555687434876e-05, 2.0103343992922881e-07),
    (1.0, 0.599832206555888, 0.1369298809227358, 0.014875361290850615,
     0.0007868691311456133, 1.8463183175100548e-05, 1.421511758316446e-07, 2.0442631033899397e-15),
)
# fmt: on


@inlined
def density(y: Lanes) -> Lanes:
    return _PEAK * exp(-0.5 * y * y)


@inlined
def upper_tail(distance: Lanes) -> Lanes:
    """Φ(−|distance|), to 12 digits however small it is."""
    y = at_most(absolute(distance), MAX_REACH)
    reciprocal = 1.0 / (y + _BEND)
    ratio = polynomial(_STRETCH * y * reciprocal - 1.0, _MILLS) * reciprocal
    return ratio * exp(-0.5 * distance * distance)


@inlined
def quantile(uniform: Lanes) -> Lanes:
    centred = uniform - 0.5
    inner = 0.180625 - centred * centred
    outer = sqrt(-log_positive(0.5 - absolute(centred)))
    central = inner >= 0.0
    numerator = where(
        central, centred * polynomial(inner, _CENTRE[0]), polynomial(outer - 1.6, _TAIL[0])
    )
    value = numerator / where(
        central, polynomial(inner, _CENTRE[1]), polynomial(outer - 1.6, _TAIL[1])
    )
    if any_lane(outer > 5.0):
        far = polynomial(outer - 5.0, _FAR_TAIL[0]) / polynomial(outer - 5.0, _FAR_TAIL[1])
        value = where(outer > 5.0, far, value)
    return copysign(value, centred)
