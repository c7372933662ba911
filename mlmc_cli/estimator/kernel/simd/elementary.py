"""Elementary functions across the lanes, good to a few units in the last place."""

import math

from .lanes import (
    Lanes,
    Mask,
    absolute,
    as_lanes,
    at_least,
    at_most,
    bits_of,
    copysign,
    from_bits,
    polynomial,
    where,
)

_LN2 = math.log(2)
_LN2_HEAD = 0.6931471803691238  # 21 trailing zero bits, so that its multiples are exact
_LN2_TAIL = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(14))
_ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(10))
_SHORT_ATANH_SERIES = _ATANH_SERIES[:7]
_SINH_SERIES = tuple(1 / math.factorial(2 * k + 1) for k in range(8))
SIN_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(9))
COS_SERIES = tuple((-1) ** k / math.factorial(2 * k) for k in range(9))
# The first two have 26 bits, so that their products with a count of quarter turns are exact.
_HALF_PI_PARTS = 1.5707963109016418, 1.5893254712295857e-08, 6.123233995736766e-17
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
ONE_BITS = 0x3FF0000000000000
_MANTISSA = (1 << 52) - 1
_TWO_TO_52_BITS = 0x4330000000000000
_SMALLEST_NORMAL = 2.0**-1022
_EXP_UNDERFLOWS, _EXP_OVERFLOWS = -708.0, 709.0  # the ends of the normal numbers' exponents
_SINH_CANCELS = 0.5  # nearer to 0, the difference of two exponentials loses digits
_TANH_SATURATES = 20.0  # it is 1 to the last digit


def is_finite(x: Lanes) -> Mask:
    return absolute(x) < math.inf


def clamp(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return at_most(at_least(x, low), high)


def exp(argument: Lanes) -> Lanes:
    """Zero below exp(-708): subnormal numbers would only slow the lanes down."""
    x = as_lanes(argument)
    shifted = x * (1 / _LN2) + _ROUNDER
    exponent = shifted - _ROUNDER
    rest = x - exponent * _LN2_HEAD - exponent * _LN2_TAIL
    value = polynomial(rest, _EXP_SERIES) * from_bits((bits_of(shifted) + 1023) << 52)
    return where(x < _EXP_UNDERFLOWS, 0.0, where(x > _EXP_OVERFLOWS, math.inf, value))


def _log_by_series(x: Lanes, series: tuple[float, ...]) -> Lanes:
    bits = bits_of(x) + (ONE_BITS - _SQRT_HALF_BITS)
    exponent = from_bits((bits >> 52) | _TWO_TO_52_BITS) - (2.0**52 + 1023)
    mantissa = from_bits((bits & _MANTISSA) + _SQRT_HALF_BITS)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * _LN2 + ratio * polynomial(ratio * ratio, series)


def quick_log(x: Lanes) -> Lanes:
    """Of a finite, normal, positive number, to 11 digits: enough for random numbers."""
    return _log_by_series(x, _SHORT_ATANH_SERIES)


def log(argument: Lanes) -> Lanes:
    x = as_lanes(argument)
    value = where(
        x < _SMALLEST_NORMAL, -math.inf, where(x < math.inf, _log_by_series(x, _ATANH_SERIES), x)
    )
    return where(x < 0.0, math.nan, value)


def power(base: Lanes, exponent: Lanes) -> Lanes:
    """Like C's pow: a negative base is allowed under a whole exponent."""
    x, p = as_lanes(base), as_lanes(exponent)
    size = where(p == 0.0, 1.0, exp(p * log(absolute(x))))
    whole = (p + _ROUNDER) - _ROUNDER == p
    parity = copysign(1.0, from_bits(bits_of(p + _ROUNDER) << 63))
    return where(x < 0.0, where(whole, parity * size, math.nan), size)


def _sine_of_quarters(argument: Lanes, ahead: int) -> Lanes:
    """sin(x + ahead π/2). Past |x| = 1e8 it slowly loses digits, but stays within ±1."""
    x = as_lanes(argument)
    shifted = x * (2 / math.pi) + _ROUNDER
    quarters, bits = shifted - _ROUNDER, bits_of(shifted) + ahead
    head, middle, tail = _HALF_PI_PARTS
    rest = clamp(x - quarters * head - quarters * middle - quarters * tail, -1.0, 1.0)
    sine, cosine = rest * polynomial(rest * rest, SIN_SERIES), polynomial(rest * rest, COS_SERIES)
    parity = copysign(1.0, from_bits(bits << 63))
    value = where(parity < 0.0, cosine, sine)
    return from_bits(bits_of(value) ^ (bits >> 1 << 63))


def sin(x: Lanes) -> Lanes:
    return _sine_of_quarters(x, 0)


def cos(x: Lanes) -> Lanes:
    return _sine_of_quarters(x, 1)


def tan(x: Lanes) -> Lanes:
    return sin(x) / cos(x)


def cosh(x: Lanes) -> Lanes:
    growth = exp(absolute(x))
    return 0.5 * (growth + 1.0 / growth)


def sinh(x: Lanes) -> Lanes:
    growth = exp(absolute(x))
    far = copysign(0.5 * (growth - 1.0 / growth), x)
    return where(absolute(x) < _SINH_CANCELS, x * polynomial(x * x, _SINH_SERIES), far)


def tanh(x: Lanes) -> Lanes:
    saturated = clamp(x, -_TANH_SATURATES, _TANH_SATURATES)
    return sinh(saturated) / cosh(saturated)
