"""Counter-based random numbers: every value is a pure function of its position."""

import math

from ...limits import ANGLE_BITS
from ..simd.elementary import COS_SERIES, ONE_BITS, SIN_SERIES, quick_log
from ..simd.lanes import Bits, Lanes, as_bits, bits_of, from_bits, polynomial, reverse_bits, sqrt

_WORD = 0xFFFFFFFF
_KEY_DRAWS = 3 << 30  # counters that no path, scrambling or shift reaches
_WHOLE = 1.5 * 2.0**52  # adding it leaves a whole number in the low bits
_SHORT_SIN_SERIES, _SHORT_COS_SERIES = SIN_SERIES[:6], COS_SERIES[:7]


_Counter = tuple[Bits, Bits, Bits, Bits]


def _round(counter: _Counter, seed: int, number: int) -> _Counter:
    """The words' upper halves hold rubbish; the 32-bit multiply ignores them at no cost."""
    c0, c1, c2, c3 = counter
    k0, k1 = seed + number * 0x9E3779B9, (seed >> 32) + number * 0xBB67AE85
    first, second = (c0 & _WORD) * 0xD2511F53, (c2 & _WORD) * 0xCD9E8D57
    return (second >> 32) ^ (c1 ^ k0), second, (first >> 32) ^ (c3 ^ k1), first


def _five_rounds(counter: _Counter, seed: int, done: int) -> _Counter:
    """Written out, since LLVM does not unroll a loop over such wide vectors."""
    counter = _round(_round(_round(counter, seed, done), seed, done + 1), seed, done + 2)
    return _round(_round(counter, seed, done + 3), seed, done + 4)


def philox(seed: int, stream: int, draw: int, sample: Bits) -> tuple[Bits, Bits]:
    """Philox4x32-10 (Salmon et al., 2011) on the counter (draw, stream, sample), as two words."""
    counter = as_bits(draw), as_bits(stream), sample, sample >> 32
    c0, c1, c2, c3 = _five_rounds(_five_rounds(counter, seed, 0), seed, 5)
    return (c0 << 32) | (c1 & _WORD), (c2 << 32) | (c3 & _WORD)


def uniform(bits: Bits) -> Lanes:
    """The top 52 bits as the midpoint of a cell of (0, 1)."""
    return from_bits((bits >> 12) | ONE_BITS) - (1.0 - 2.0**-53)


def stream_key(seed: int, stream: int, draw: int, sample: Bits) -> Lanes:
    """64 random bits, as the floats that a graph's terms are."""
    return from_bits(philox(seed, stream, _KEY_DRAWS + draw, sample)[0])


def from_stream(key: Lanes, index: Lanes) -> Lanes:
    """A uniform number, by SplitMix64 (Steele, Lea and Flood, 2014). Lanes may differ in index."""
    x = bits_of(key) + bits_of(index + _WHOLE) * 0x9E3779B97F4A7C15
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB
    return uniform(x ^ (x >> 31))


def _midpoint(bits: Bits, count: int) -> Lanes:
    """The top `count` bits as the midpoint of a cell of (1, 2)."""
    return from_bits((bits >> (64 - count) << (52 - count)) | (ONE_BITS + (1 << (51 - count))))


def normal_pair(bits: Bits) -> tuple[Lanes, Lanes]:
    """Box–Muller: 40 bits of radius, which reach 7.5 deviations, 22 of a quadrant, 2 of sign."""
    radius = sqrt(-quick_log(_midpoint(bits, 40) - 1.0))
    angle = (_midpoint(bits << 40, ANGLE_BITS) - 1.5) * (math.pi / 2)
    sine = angle * polynomial(angle * angle, _SHORT_SIN_SERIES)
    cosine = polynomial(angle * angle, _SHORT_COS_SERIES)
    return (
        from_bits(bits_of(radius * (cosine - sine)) ^ (bits << 63)),
        from_bits(bits_of(radius * (cosine + sine)) ^ (bits >> 1 << 63)),
    )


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
