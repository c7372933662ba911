"""A program's formulas as terms."""

from collections.abc import Callable
from itertools import product
from math import prod

from ...problem.formula import TABLE, ZERO, Formula
from ...problem.graph.lowering import lowered
from ...problem.graph.terms import ONE, Term, add, applied, larger, select, symbol
from ...problem.schemes.scheme import PHASE, TIME
from .path_graph import slot
from .program import Program

_FLOOR = 1e-100  # of x⁺ where 0 would give infinity, so that x log x is 0 there


def _is_clipped(formula: Formula) -> bool:
    """Whether a clipped state is one of its factors."""
    operation, arguments = formula
    return operation == "clipped" or (operation == "mul" and any(map(_is_clipped, arguments)))


def _is_power_of_clipped(formula: Formula) -> bool:
    """With an exponent that is known only at run time."""
    operation, arguments = formula
    return operation == "pow" and arguments[1].operation != "number" and _is_clipped(arguments[0])


def _is_singular(formula: Formula) -> bool:
    operation, arguments = formula
    if operation == "pow" and arguments[1].operation == "number":
        return bool(arguments[1].arguments[0] < 0)
    return operation in ("log", "inverse")


def _interpolated(values: Term, *axes_and_points: Term) -> Term:
    """As in `problem/data.py`. On a point of an axis, the slope is that above it."""
    axes, sides = axes_and_points[::2], []
    for axis, x in zip(axes, axes_and_points[1::2], strict=True):
        low = applied("locate", axis, x)
        left, right = (applied("entry", axis, low + k) for k in (0, 1))
        share = applied("min", 1, larger(0, (x - left) / (right - left)))
        sides.append(((low, 1 - share), (low + 1, share)))
    strides = [*(applied("entry", axis, -1) for axis in axes[1:]), ONE]
    total = add()
    for corner in product(*sides):
        places, shares = zip(*corner, strict=True)
        place = add(*(each * stride for each, stride in zip(places, strides, strict=True)))
        total += prod(shares, start=applied("entry", values, place))
    return total


class Reader:
    """Full truncation: formulas see x⁺ of a clipped state, while the state keeps its sign."""

    def __init__(self, program: Program) -> None:
        self.states = [symbol("variable", i) for i in range(len(program.drift))]
        self.functions = list[Term]()
        """The value of each function of the path so far, in the states and further variables."""
        self._leaves: dict[str, Callable[[int], Term]] = {
            "state": self.states.__getitem__,
            "path": self.functions.__getitem__,
            "time": (TIME, PHASE).__getitem__,
            "slot": slot,
            "draw": lambda motion: symbol("draw", motion),
            "mark": lambda i: symbol("mark", i),
        }

    def _read(self, formula: Formula, is_coefficient: bool, floor: float = 0.0) -> Term:
        def special(part: Formula) -> Term | None:
            operation, arguments = part
            if operation in self._leaves:
                return self._leaves[operation](*arguments)
            if operation == "clipped":
                return larger(self.states[arguments[0]], floor)
            if operation == TABLE:
                return _interpolated(*(self._read(each, is_coefficient) for each in arguments))
            if floor:
                is_ramp = is_coefficient and operation == "max" and ZERO in arguments
                return larger(inner(arguments[arguments[0] == ZERO]), floor) if is_ramp else None
            if _is_singular(part):
                return inner(part)
            if is_coefficient and _is_power_of_clipped(part):  # 0 at 0, whatever its exponent
                return select(applied("abs", self.coefficient(arguments[0])), inner(part), 0)
            return None

        def inner(part: Formula) -> Term:
            return self._read(part, is_coefficient, _FLOOR)

        return lowered(formula, special)

    def expression(self, formula: Formula) -> Term:
        return self._read(formula, is_coefficient=False)

    def coefficient(self, formula: Formula) -> Term:
        return self._read(formula, is_coefficient=True)
