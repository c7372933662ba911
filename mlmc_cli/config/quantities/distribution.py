"""The keys that densities and CDFs share."""

from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity
from ..document import Document
from ..scalars import AS_COUNT, BY_STATE, MANY, RANGE, FormulaText, Number, Numbers, as_list
from ..section import Section
from .section import QuantitySection, read_observable

MAX_GRID_POINTS = 2000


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


def _grid_shape(value: Any) -> str:
    return BY_STATE if names_states(value) else _axis_shape(value)


_Points = Annotated[list[Number], Field(min_length=1, max_length=MAX_GRID_POINTS), Tag(MANY)]
_Range = Annotated[GridRange, Tag(RANGE)]
_Axis = Annotated[_Points | _Range, Discriminator(_axis_shape)]
_Grid = Annotated[
    _Points | _Range | Annotated[dict[str, _Axis], Tag(BY_STATE)], Discriminator(_grid_shape)
]


def points_of(axis: list[float] | GridRange) -> list[float]:
    if isinstance(axis, GridRange):
        return list(np.linspace(axis.start, axis.stop, axis.points).tolist())
    return axis


class Distribution(QuantitySection):
    name: str
    at: Numbers | None = Field(None, description="a point; a list for a joint density")
    grid: _Grid | None = Field(
        None,
        description="a list of points, or {start, stop, points}; or either, by state",
    )
    of: FormulaText | None = Field(None, description="a formula of the states or the path")

    def check_place(self, document: Document) -> None:
        if (self.at is None) == (self.grid is None):
            document.complain(("quantity", "at"), "give either at (a point) or grid (a curve)")

    def above_points(self, document: Document, model: Model) -> Quantity:
        """P(X ≥ point), at one point or along the grid."""
        self.check_place(document)
        if len(at := as_list(self.at or 0.0)) > 1:
            message = "takes one number here; for several points use grid"
            document.complain(("quantity", "at"), message)
        grid = self.grid
        if isinstance(grid, dict):
            message = "only a density takes a grid for each state; give one list or one range"
            document.complain(("quantity", "grid"), message)
            grid = None
        observable = read_observable(document, "of", self.of, model)
        return Quantity((observable,), is_curve=grid is not None).at(points_of(grid or at))
