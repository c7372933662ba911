"""The density: the mean of δ(X − point). With a list in `at`, that of the first states jointly."""

from dataclasses import replace
from typing import Literal

from ...estimator.limits import MAX_JOINT_DIMENSION
from ...estimator.problem.formula import name
from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity
from ..document import Document
from ..scalars import as_list
from .distribution import Distribution


class Density(Distribution):
    """The density of the first state or of a formula, at a point or on a grid."""

    name: Literal["density"]

    axis_label = "density"

    def build(self, document: Document, model: Model) -> Quantity:
        point, most = as_list(self.at), min(len(model.states), MAX_JOINT_DIMENSION)
        if len(point) == 1 or self.of or most == 1:
            return replace(self.above_points(document, model), is_dirac=True)
        self.check_place(document)
        if len(point) > most:
            document.complain(
                ("quantity", "at"),
                f"has {len(point)} coordinates; give at most {most}: a joint density takes one for "
                f"each state, up to {MAX_JOINT_DIMENSION} (for a curve, use grid)",
            )
        states = tuple(map(name, model.states))[: len(point)]
        return Quantity(states, (tuple(point),), is_dirac=True)
