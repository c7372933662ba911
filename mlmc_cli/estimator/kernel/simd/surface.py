"""A tabulated function of two variables across the lanes, by cubics through 4 × 4 nodes.

The first variable runs from 0 to 1 down the rows, and the second across ±`SPAN`.
"""

from ...limits import TABLE_SPAN
from .elementary import clamp
from .lanes import Lanes, absolute, as_lanes, at_most, bits_of, blended_rows, where

ROWS, COLUMNS, SPAN = 513, 769, TABLE_SPAN
TABLE_BYTES = 8 * ROWS * COLUMNS
_PER_ROW, _PER_COLUMN = ROWS - 1.0, (COLUMNS - 1) / (2 * SPAN)
_ROUNDER = 2.0**52  # adding it leaves the nearest integer in the low bits

_Four = tuple[Lanes, Lanes, Lanes, Lanes]


def _cell(position: Lanes, nodes: int) -> tuple[Lanes, Lanes]:
    """The first of four nodes around a position, and the way from the second. NaN stays inside."""
    unrounded, last = position - 1.5, nodes - 4.0
    first = at_most(where(unrounded > 0.0, unrounded, 0.0), last) + _ROUNDER - _ROUNDER
    return first, position - first - 1.0


def _weights(s: Lanes, slope: int) -> _Four:
    """Lagrange's, for nodes at −1, 0, 1 and 2; or their derivatives."""
    if slope:
        half_square = 0.5 * s * s
        return (
            s - half_square - 1 / 3,
            3.0 * half_square - 2.0 * s - 0.5,
            s - 3.0 * half_square + 1.0,
            half_square - 1 / 6,
        )
    inner, outer = s * (s - 1.0) * (1 / 6), (s + 1.0) * (s - 2.0) * 0.5
    return inner * (2.0 - s), outer * (s - 1.0), -outer * s, inner * (s + 1.0)


def _dot(a: _Four, b: _Four) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + (a[2] * b[2] + a[3] * b[3])


def surface(table: int, down: Lanes, across: Lanes, slope_down: int, slope_across: int) -> Lanes:
    """The value, or its derivative in either variable. Calls at one point share their loads."""
    row, s = _cell(as_lanes(down) * _PER_ROW, ROWS)
    column, t = _cell((clamp(as_lanes(across), -SPAN, SPAN) + SPAN) * _PER_COLUMN, COLUMNS)
    corner = bits_of(row * COLUMNS + column + _ROUNDER)
    blended = blended_rows(table, COLUMNS, corner, _weights(s, slope_down))
    value = _dot(blended, _weights(t, slope_across)) * (_PER_ROW if slope_down else 1.0)
    return where(absolute(across) < SPAN, value * _PER_COLUMN, 0.0) if slope_across else value
