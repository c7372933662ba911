"""The keys that densities and CDFs share."""

from pydantic import Field

from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity
from ..document import Document
from ..scalars import FormulaText, Numbers, as_list
from .grid import Grid, points_of
from .section import QuantitySection, read_observable


class Distribution(QuantitySection):
    name: str
    at: Numbers | None = Field(None, description="a point; a list for a joint density")
    grid: Grid | None = Field(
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
