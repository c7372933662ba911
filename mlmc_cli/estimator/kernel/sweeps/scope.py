"""Arranged terms as run-time values: the one place where an operation of the graph becomes code."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ...problem.formula import ABOVE, REACHES
from ...problem.graph.terms import Term, in_order
from ..simd import elementary, inverse_circular, normal
from ..simd.lanes import Lanes, as_lanes
from ..simd.memory import floats
from ..simd.surface import TABLE_BYTES, surface
from ..simd.translator import called
from ..simd.values import FLOAT, cast, intrinsic, select

_MOST_INLINED = (
    24  # elementary functions in one piece of code; more gain nothing but compiling time
)

_SERIES: dict[str, Callable[..., Lanes]] = {
    **{
        f: getattr(elementary, f)
        for f in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{f: getattr(inverse_circular, f) for f in ("asin", "acos", "atan")},
    "pow": elementary.power,
    "erf": normal.erf,
    "exponential": normal.exponential,
}
# These keep a scalar a scalar. All but `select` and `absorbing` pass a NaN on.
_INSTRUCTIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "mul": operator.mul,
    "inverse": lambda x: 1.0 / x,
    "sqrt": lambda x: intrinsic("sqrt", x),
    "abs": lambda x: intrinsic("fabs", x),
    "floor": lambda x: intrinsic("floor", x),
    "max": lambda a, b: select(b == b, select(a < b, b, a), b),
    "min": lambda a, b: select(b == b, select(a > b, b, a), b),
    ABOVE: lambda x: select(x > 0.0, 1.0, select(x < 0.0, 0.0, x)),
    REACHES: lambda x: select(x >= 0.0, 1.0, select(x < 0.0, 0.0, x)),
    "select": lambda condition, a, b: select(condition > 0.0, a, b),
    "checked": lambda x: select(x < 0.0, math.nan, x),
    "sealed": lambda x: x,
    "absorbing": lambda a, b: select((a == 0.0) | (b == 0.0), 0.0, a * b),
}

Reader = Callable[..., Any]
"""Gives the value of a symbol from its indices."""


class Scope:
    """The terms that have a value at one place in a stage. Calling it works out further ones."""

    def __init__(self, tables: Any, readers: dict[str, Reader], known: dict[Term, Any]) -> None:
        self._tables, self._readers, self._known = tables, readers, known

    @classmethod
    def of(cls, formulas: Any, dt: Any, **readers: Reader) -> "Scope":
        """With what holds for a whole path."""
        slots = floats(formulas.parameters).__getitem__
        return cls(formulas.tables, {"slot": slots, "dt": lambda: dt} | readers, {})

    def given(
        self, terms: Sequence[Term], values: Sequence[Any], readers: dict[str, Reader]
    ) -> "Scope":
        """An inner scope, such as one turn of a loop."""
        known = self._known | dict(zip(terms, values, strict=True))
        return Scope(self._tables, self._readers | readers, known)

    def having(self, terms: Iterable[Term]) -> "Scope":
        """One in which these are worked out already."""
        (inner := self.given((), (), {}))(terms)
        return inner

    def _value(self, term: Term, inlines: bool) -> Any:
        operation, values = term.operation, [self._known[each] for each in term.arguments]
        if term.is_number:
            return cast(term.label, FLOAT)
        if not values:
            return self._readers[term.label[0]](*term.label[1:])
        if operation in _INSTRUCTIONS:
            return _INSTRUCTIONS[operation](*values)
        if operation in _SERIES:
            function, lanes = _SERIES[operation], map(as_lanes, values)
            return function(*lanes) if inlines else called(function, *lanes)
        down, across, table = (int(each.label) for each in term.arguments[2:])
        return surface(self._tables + table * TABLE_BYTES, *values[:2], down, across)

    def __call__(self, terms: Iterable[Term]) -> tuple[Lanes, ...]:
        order = in_order(roots := list(terms), self._known)
        inlines = sum(term.operation in _SERIES for term in order) <= _MOST_INLINED
        for term in order:
            self._known[term] = self._value(term, inlines)
        return tuple(as_lanes(self._known[root]) for root in roots)


def at_time(t: Any, dt: Any) -> dict[str, Reader]:
    return {"t": lambda: t, "phase": lambda: t + 0.5 * dt}


def drawn_at(increments: Any, first: Any, stride: Any = 1) -> dict[str, Reader]:
    return {"increment": lambda _step, j: increments[first + j * stride]}


def load(memory: Any, first: Any, count: int, stride: Any = 1) -> tuple[Lanes, ...]:
    return tuple(memory[first + i * stride] for i in range(count))


def store(memory: Any, first: Any, values: Iterable[Lanes], stride: Any = 1) -> None:
    for i, value in enumerate(values):
        memory[first + i * stride] = value
