"""The points of a curve: a list, or a range."""

from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from ..scalars import AS_COUNT, BY_STATE, MANY, ONE, RANGE, Number
from ..section import Section

MAX_GRID_POINTS = 2000
MAX_OUTPUTS = 500
"""Strikes times sensitivities. Each takes half a kilobyte in every request that is kept."""


class GridRange(Section):
    """Evenly spaced points, both ends included."""

    start: Number = Field(description="the first point")
    stop: Number = Field(description="the last point")
    points: Annotated[int, Field(ge=2, le=MAX_GRID_POINTS), AS_COUNT] = Field(
        description="how many"
    )


def names_states(grid: Any) -> bool:
    """Whether it gives the points of each of several states, and not one range."""
    entries = grid.values() if isinstance(grid, dict) else ()
    return any(isinstance(entry, dict | list | GridRange) for entry in entries)


def _axis_shape(value: Any) -> str:
    return RANGE if isinstance(value, dict | GridRange) else MANY


def _strike_shape(value: Any) -> str:
    return _axis_shape(value) if isinstance(value, dict | GridRange | list | tuple) else ONE


def _grid_shape(value: Any) -> str:
    return BY_STATE if names_states(value) else _axis_shape(value)


_Points = Annotated[list[Number], Field(min_length=1, max_length=MAX_GRID_POINTS), Tag(MANY)]
_Range = Annotated[GridRange, Tag(RANGE)]
_Axis = Annotated[_Points | _Range, Discriminator(_axis_shape)]
Grid = Annotated[
    _Points | _Range | Annotated[dict[str, _Axis], Tag(BY_STATE)], Discriminator(_grid_shape)
]
Strikes = Annotated[Annotated[Number, Tag(ONE)] | _Points | _Range, Discriminator(_strike_shape)]


def points_of(axis: list[float] | GridRange) -> list[float]:
    if isinstance(axis, GridRange):
        return list(np.linspace(axis.start, axis.stop, axis.points).tolist())
    return axis
