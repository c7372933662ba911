"""The density: the mean of δ(X − point). It may be that of several states jointly."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import product
from typing import Literal

from ...estimator.limits import MAX_JOINT_DIMENSION
from ...estimator.problem.formula import name
from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity
from ...estimator.problem.spelling import suggestion
from ..document import Document
from ..faults import shown
from ..scalars import as_list
from .distribution import Distribution
from .grid import MAX_GRID_POINTS, points_of


class Density(Distribution):
    """The density of the first state or of a formula, at a point or on a grid."""

    name: Literal["density"]

    axis_label = "density"

    def build(self, document: Document, model: Model, moving: Collection[str]) -> Quantity:
        if isinstance(self.grid, dict):
            self.check_place(document)
            return self._on_plane(document, model, {x: points_of(a) for x, a in self.grid.items()})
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

    def _on_plane(self, document: Document, model: Model, axes: dict[str, list[float]]) -> Quantity:
        """The second state's points change fastest."""
        path, faults = ("quantity", "grid"), len(document.faults)
        for state in axes.keys() - model.states.keys():
            mend = suggestion(state, model.states)
            document.complain((*path, state), f"{shown(state)} is not a state; {mend}")
        if len(axes) != 2:
            document.complain(path, "name two states; for a curve, give one list or one range")
        elif (count := math.prod(map(len, axes.values()))) > MAX_GRID_POINTS:
            document.complain(path, f"has {count:,} points; use at most {MAX_GRID_POINTS:,} in all")
        if self.of:
            message = "does not go with a grid over two states; leave it out"
            document.complain(("quantity", "of"), message)
        if len(document.faults) > faults:
            return Quantity((name(next(iter(model.states))),), ((0.0,),), is_dirac=True)
        points = tuple(product(*axes.values()))
        return Quantity(tuple(map(name, axes)), points, is_dirac=True, is_curve=True)
