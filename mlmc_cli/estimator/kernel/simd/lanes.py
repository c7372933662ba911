"""What kernel code does across the lanes, beside arithmetic."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from .code import result_of
from .memory import pointer_to
from .values import BITS, LANES, MASK, TRUTH, WIDTH, Value, cast, computed, intrinsic, select

Lanes: TypeAlias = Any  # float64 in every lane
Bits: TypeAlias = Any  # uint64 in every lane
Mask: TypeAlias = Any  # a truth value in every lane

_LONGEST_CHAIN = 8  # terms of a polynomial; a longer chain would wait on its own latency


def as_lanes(x: Any) -> Lanes:
    return cast(x, LANES)


def as_bits(x: Any) -> Bits:
    return cast(x, BITS)


def as_mask(x: Any) -> Mask:
    return cast(x, MASK)


def bits_of(x: Lanes) -> Bits:
    return computed(BITS, f"bitcast {as_lanes(x)} to {BITS}")


def from_bits(bits: Bits) -> Lanes:
    return computed(LANES, f"bitcast {as_bits(bits)} to {LANES}")


def count_from(first: Any) -> Bits:
    return first + Value(BITS, f"<{', '.join(f'i64 {lane}' for lane in range(WIDTH))}>")


def reverse_bits(bits: Bits) -> Bits:
    return intrinsic("bitreverse", as_bits(bits))


def sqrt(x: Lanes) -> Lanes:
    return intrinsic("sqrt", as_lanes(x))


def absolute(x: Lanes) -> Lanes:
    return intrinsic("fabs", as_lanes(x))


def copysign(size: Lanes, sign: Lanes) -> Lanes:
    return intrinsic("copysign", as_lanes(size), as_lanes(sign))


def where(mask: Mask, first: Lanes, second: Lanes) -> Lanes:
    return select(as_mask(mask), as_lanes(first), second)


def at_least(x: Lanes, bound: Lanes) -> Lanes:
    """A NaN in the first argument passes through, as it does in `at_most`."""
    x, bound = as_lanes(x), as_lanes(bound)
    return where(x < bound, bound, x)


def at_most(x: Lanes, bound: Lanes) -> Lanes:
    x, bound = as_lanes(x), as_lanes(bound)
    return where(x > bound, bound, x)


def any_lane(mask: Mask) -> Any:
    packed = result_of(f"bitcast {as_mask(mask)} to i{WIDTH}")
    return computed(TRUTH, f"icmp ne i{WIDTH} {packed}, 0")


def _horner(x: Lanes, terms: Sequence[Lanes]) -> Lanes:
    result = terms[-1]
    for term in reversed(terms[:-1]):
        result = result * x + term
    return result


def polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    """For coefficients in rising order; a long one in two chains that overlap."""
    if len(coefficients) <= _LONGEST_CHAIN:
        return _horner(x, coefficients)
    square = x * x
    return _horner(x, [_horner(square, coefficients[::2]), _horner(square, coefficients[1::2])])


def _picked(size: int, left: str, right: str, places: Sequence[int]) -> str:
    """From two vectors of this size, laid end to end."""
    order = f"<{len(places)} x i32> <{', '.join(f'i32 {place}' for place in places)}>"
    return result_of(f"shufflevector <{size} x double> {left}, <{size} x double> {right}, {order}")


def blended_rows(table: Any, stride: int, indices: Bits, weights: Sequence[Lanes]) -> Any:
    """In each lane, a weighted sum of four rows of a table, at four neighbouring columns.

    The lower half of a lane's bits is the index of its first entry. Working lane by lane on short
    vectors, and transposing once, spares sixteen gathers.
    """
    start, firsts, four, parts = pointer_to(table), indices & (2**32 - 1), "<4 x double>", []
    for lane in range(WIDTH):
        first = result_of(f"extractelement {firsts}, i32 {lane}")
        corner, total = result_of(f"getelementptr double, ptr {start}, i64 {first}"), ""
        for row, weight in enumerate(weights):
            place = result_of(f"getelementptr double, ptr {corner}, i64 {row * stride}")
            entries = result_of(f"load {four}, ptr {place}, align 8")
            share = _picked(WIDTH, weight.name, "poison", [lane] * 4)
            term = result_of(f"fmul contract {four} {entries}, {share}")
            total = result_of(f"fadd contract {four} {total}, {term}") if total else term
        parts.append(total)
    while len(parts) > 2:
        size, pairs = 4 * WIDTH // len(parts), zip(parts[::2], parts[1::2], strict=True)
        parts = [_picked(size, left, right, range(2 * size)) for left, right in pairs]
    left, right = parts
    return [Value(LANES, _picked(2 * WIDTH, left, right, range(k, 4 * WIDTH, 4))) for k in range(4)]
