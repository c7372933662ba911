"""Kinks in the coefficients, rounded over a width that shrinks with the time step.

A sample holds the slopes of the coefficients, which step at a kink, and no adjoint sees a step. The
rounding has no net area, so its bias is of the steps' own order, and the levels measure it.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..problem.formula import (
    ONE,
    TABLE,
    ZERO,
    Formula,
    applied,
    difference,
    evaluate,
    name,
    names_in,
    negated,
    number,
    product_of,
    sum_of,
)
from ..problem.model import Model
from ..problem.observations import Family, Transitions

FINENESS = "the root of the share of a transition that a step takes"
"""A parameter that no user can declare."""
_WIDTH = 1.0  # of a step's typical move; narrower, few nodes would fall within it
_NO_AREA = math.pi**2 / 24  # of sech², that makes up for what u tanh u lacks of |u|


def _rounded_size(x: Formula, width: float) -> Formula:
    scale = product_of([number(width), name(FINENESS)])
    slope = applied("tanh", product_of([x, applied("inverse", scale)]))
    bump = product_of([number(_NO_AREA), scale, difference(ONE, product_of([slope, slope]))])
    return sum_of([product_of([x, slope]), bump])


class _Rounder:
    def __init__(self, family: Family, rows: Transitions) -> None:
        self._family, self._values = family, family.values(family.guess, rows)

    def _size(self, x: Formula) -> Formula | None:
        """|x|, or None if the rows show that paths keep to one side of its kink."""
        on_rows: Any = evaluate(x, self._values | {FINENESS: 1.0})
        is_crossed = on_rows.min() < 0 < on_rows.max() or names_in(x) & {*self._family.fitted}
        width = _WIDTH * float(np.abs(np.diff(on_rows)).mean())
        return _rounded_size(x, width) if is_crossed and width > 0 else None

    def _larger(self, a: Formula, b: Formula, side: str = "max") -> Formula:
        if (size := self._size(difference(a, b))) is None:
            return applied(side, a, b)
        return product_of([number(1 / 2), sum_of([a, b, size if side == "max" else negated(size)])])

    def _ramps(self, values: Formula, axis: Formula, x: Formula) -> Formula:
        """A table of one argument, as a sum of them."""
        heights, points = values.arguments[0].numbers, axis.arguments[0].numbers
        bends = np.diff(np.diff(heights) / np.diff(points), prepend=0, append=0)
        ramps = (
            product_of([number(bend), self._larger(difference(x, number(point)), ZERO)])
            for bend, point in zip(bends.tolist(), points.tolist(), strict=True)
        )
        return sum_of([number(heights[0]), *ramps])

    def __call__(self, formula: Formula) -> Formula:
        operation, arguments = formula
        if operation == "name" or names_in(formula).isdisjoint(self._family.model.states):
            return formula
        parts = [*map(self, arguments)]
        if operation in ("min", "max"):
            return self._larger(parts[0], parts[1], operation)
        if operation == TABLE:
            return self._ramps(*parts)
        rounded = self._size(parts[0]) if operation == "abs" else None
        return rounded or Formula(operation, tuple(parts))


@np.errstate(all="ignore")
def with_rounded_kinks(family: Family, rows: Transitions) -> Model:
    model, rounded = family.model, _Rounder(family, rows)
    return replace(
        model,
        parameters=model.parameters | {FINENESS: 1.0},
        drift=tuple(map(rounded, model.drift)),
        diffusion=tuple(tuple(map(rounded, row)) for row in model.diffusion),
    )
