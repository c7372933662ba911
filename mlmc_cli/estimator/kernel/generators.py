"""Counter-based random numbers: every value is a pure function of its position."""

import math

from .elementary import ONE_BITS, log_positive
from .lanes import Bits, Lanes, as_bits, bits_of, from_bits, inlined, polynomial, reverse_bits, sqrt

_WORD = 0xFFFFFFFF
_SIN_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8))
_COS_SERIES = tuple((-1) ** k / math.factorial(2 * k) for k in range(8))


@inlined
def philox(seed: int, stream: int, draw: int, sample: Bits) -> tuple[Bits, Bits]:
    """Philox4x32-10 (Salmon et al., 2011) on the counter (draw, stream, sample), as two words.

    The upper halves of the four words hold rubbish until the end. Masking only at the
    multiplications costs nothing, since the 32-bit multiply ignores those halves anyway.
    """
    c0, c1, c2, c3 = as_bits(draw), as_bits(stream), sample, sample >> 32
    k0, k1 = seed, seed >> 32
    for _ in range(10):
        first, second = (c0 & _WORD) * 0xD2511F53, (c2 & _WORD) * 0xCD9E8D57
        c0, c1, c2, c3 = (second >> 32) ^ c1 ^ k0, second, (first >> 32) ^ c3 ^ k1, first
        k0, k1 = k0 + 0x9E3779B9, k1 + 0xBB67AE85
    return (c0 << 32) | (c1 & _WORD), (c2 << 32) | (c3 & _WORD)


@inlined
def uniform(bits: Bits) -> Lanes:
    """The top 52 bits as the midpoint of a cell of (0, 1)."""
    return from_bits((bits >> 12) | ONE_BITS) - (1.0 - 2.0**-53)


@inlined
def normal_pair(first: Bits, second: Bits) -> tuple[Lanes, Lanes]:
    """Box–Muller: an angle within one quadrant, and two spare bits for the signs."""
    radius = sqrt(-log_positive(uniform(first)))
    angle = (uniform(second) - 0.5) * (math.pi / 2)
    sine = angle * polynomial(angle * angle, _SIN_SERIES)
    cosine = polynomial(angle * angle, _COS_SERIES)
    return (
        from_bits(bits_of(radius * (cosine - sine)) ^ (first << 63)),
        from_bits(bits_of(radius * (cosine + sine)) ^ (second << 63)),
    )


@inlined
def scramble(reversed_point: int, offset: Bits, factor: Bits) -> Lanes:
    """A nested (Owen) scrambling of one coordinate, given with its digits reversed.

    Sums and products carry only upward, so each digit is flipped by a hash of the digits before
    it (Laine and Karras, 2011). The random offset makes every point exactly uniform.
    """
    x = as_bits(reversed_point)
    x ^= x * 0x1E3779B97F4A7C16
    x = (x + offset) * (factor | 1)
    x ^= x * 0x3F58476D1CE4E5BA
    x ^= x * 0x14D049BB133111EE
    return uniform(reverse_bits(x))
