"""The keys that densities and CDFs share."""

from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity
from ..document import Document
from ..scalars import AS_COUNT, MANY, RANGE, FormulaText, Number, Numbers, as_list
from ..section import Section
from .section import QuantitySection, read_observable

MAX_GRID_POINTS = 2000


class GridRange(Section):
    """Evenly spaced points, both ends included."""

    start: Number
    stop: Number
    points: Annotated[int, Field(ge=2, le=MAX_GRID_POINTS), AS_COUNT]


def _grid_shape(value: Any) -> str:
    return RANGE if isinstance(value, dict | GridRange) else MANY


_Grid = Annotated[
    Annotated[list[Number], Field(min_length=1, max_length=MAX_GRID_POINTS), Tag(MANY)]
    | Annotated[GridRange, Tag(RANGE)],
    Discriminator(_grid_shape),
]


class Distribution(QuantitySection):
    name: str
    at: Numbers | None = Field(None, description="a point; a list for a joint density")
    grid: _Grid | None = Field(None, description="a list of points, or {start, stop, points}")
    of: FormulaText | None = Field(None, description="a formula of the states")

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
        if isinstance(grid, GridRange):
            grid = np.linspace(grid.start, grid.stop, grid.points).tolist()
        observable = read_observable(document, "of", self.of, model)
        return Quantity((observable,), is_curve=grid is not None).at(grid or at)
