"""Arranged terms as run-time values: the one place where an operation of the graph becomes code."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial, update_wrapper
from itertools import groupby
from typing import Any, NamedTuple

from ...problem.formula import ABOVE, REACHES
from ...problem.graph.terms import Term, in_order
from ..paths.generators import from_stream
from ..simd import elementary, inverse_circular, lookup, normal
from ..simd.lanes import Lanes, as_lanes
from ..simd.memory import floats, heap, new_row
from ..simd.surface import TABLE_BYTES, surface
from ..simd.translator import called, inlined
from ..simd.values import FLOAT, INTEGER, Value, cast, computed, intrinsic, select
from .path_graph import IN_CELL, IN_ORDER

_MOST_INLINED = 24  # elementary functions at one place; beyond, a call costs next to nothing
_MOST_SURFACES = 2  # the same for table lookups, each as long as a dozen of those
_MOST_AT_ONCE, _CHUNK = 800, 150
"""Operations. LLVM's time grows with the square of a function's length, so more than the first are
cut into functions of the second, which hand their values on through memory."""
_MOST_IN_TURN = 3 * _MOST_AT_ONCE  # a backward pass has about three times the operations

_SERIES: dict[str, Callable[..., Lanes]] = {
    **{f: getattr(elementary, f) for f in ("exp", "log", "sin", "cos", "tan")},
    **{f: getattr(elementary, f) for f in ("sinh", "cosh", "tanh")},
    **{f: getattr(inverse_circular, f) for f in ("asin", "acos", "atan")},
    "pow": elementary.power,
    "erf": normal.erf,
    "exponential": normal.exponential,
    "normal": normal.quantile,
    "uniform": from_stream,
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
    "absorbing": lambda a, b: select((a == 0.0) | (b == 0.0), 0.0, a * b),
    "entry": lookup.entry,
    "locate": lookup.locate,
}

Reader = Callable[..., Any]
"""Gives the value of a symbol from its indices."""


class _Stored(NamedTuple):
    row: int


def _is_fixed(term: Term) -> bool:
    return term.is_number or (not term.arguments and term.label[0] == "slot")


@cache
def _surface(down: int, across: int) -> Callable[..., Lanes]:
    return update_wrapper(partial(surface, slope_down=down, slope_across=across), surface)


def _value(term: Term, arguments: list[Any], tables: Any, inlines: bool) -> Any:
    if term.is_number:
        return cast(term.label, FLOAT)
    if term.operation in _INSTRUCTIONS:
        return _INSTRUCTIONS[term.operation](*arguments)
    if term.operation in _SERIES:
        function, lanes = _SERIES[term.operation], map(as_lanes, arguments)
        return function(*lanes) if inlines else called(function, *lanes)
    down, across, table = (int(each.label) for each in term.arguments[2:])
    place = tables + table * TABLE_BYTES, as_lanes(arguments[0]), as_lanes(arguments[1])
    return surface(*place, down, across) if inlines else called(_surface(down, across), *place)


@dataclass(frozen=True)
class Scope:
    """The terms that have a value at one place in a stage. Calling it works out further ones."""

    slots: Any
    tables: Any
    memory: Any
    readers: dict[str, Reader]
    known: dict[Term, Any]

    @classmethod
    def of(cls, formulas: Any, dt: Any, **readers: Reader) -> "Scope":
        """With what holds for a whole path."""
        slots = floats(formulas.parameters)
        return cls(slots, formulas.tables, heap(), {"dt": lambda: dt} | readers, {})

    def given(
        self, terms: Sequence[Term], values: Sequence[Any], readers: dict[str, Reader] | None = None
    ) -> "Scope":
        """An inner scope, such as one turn of a loop."""
        known = self.known | dict(zip(terms, values, strict=True))
        return replace(self, readers=self.readers | (readers or {}), known=known)

    def _read(self, term: Term) -> Any:
        if term not in self.known:  # a number or a slot, which chunks leave to their readers
            self._work_out([term], inlines=False)
        value = self.known[term]
        return self.memory[value.row] if isinstance(value, _Stored) else value

    def place_of(self, slot: Term) -> Any:
        """Among the slots. After the last step, that in the last cell."""
        if slot.label[0] != IN_CELL:
            return slot.label[1]
        _, _, first, (size, count_slot, horizon_slot) = slot.label
        count = self.slots[count_slot]
        cell = self.readers["phase"]() * count / self.slots[horizon_slot]
        last = select(cell < count, cell, count - 1.0)
        return first + size * computed(INTEGER, f"fptosi {last} to {INTEGER}")

    def _work_out(self, order: Sequence[Term], inlines: bool) -> None:
        for term in order:
            if term.operation == "symbol":
                kind, *indices = term.label
                if kind == IN_CELL:
                    kind, indices = indices[0], [self.place_of(term)]
                read = self.slots.__getitem__ if kind == "slot" else self.readers[kind]
                self.known[term] = read(*indices)
            else:
                arguments = list(map(self._read, term.arguments))
                self.known[term] = _value(term, arguments, self.tables, inlines)

    def _in_a_function(self, chunk: list[Term], rows: dict[Term, _Stored]) -> None:
        def part(slots: Any, tables: Any, memory: Any) -> None:
            before = {a: rows[a] for term in chunk for a in term.arguments if a in rows}
            inner = Scope(slots, tables, memory, {}, before)
            for term in chunk:
                inner._work_out([term], inlines=False)
                if term in rows:
                    memory[rows[term].row] = inner.known[term]

        called(part, self.slots, self.tables, self.memory)

    def _work_out_in_chunks(self, order: list[Term], wanted: Sequence[Term]) -> None:
        """A chunk reads numbers and slots for itself, and all else from memory."""
        self._work_out([term for term in order if not (term.arguments or _is_fixed(term))], False)
        home = {term: i // _CHUNK for i, term in enumerate(t for t in order if t.arguments)}
        handed = (a for term, own in home.items() for a in term.arguments if home.get(a) != own)
        rows = {}
        for term in dict.fromkeys([*filter(home.__contains__, wanted), *handed]):
            if not _is_fixed(term):
                value = self.known.get(term)
                rows[term] = value if isinstance(value, _Stored) else _Stored(new_row())
                if isinstance(value, Value):
                    self.memory[rows[term].row] = value
        for _, chunk in groupby(home, home.__getitem__):
            self._in_a_function(list(chunk), rows)
        self.known.update({term: row for term, row in rows.items() if term in home})

    def having(self, terms: Sequence[Term]) -> "Scope":
        """One in which these are worked out. This one is left as it is, since the place where
        that happens may be a branch that its later users do not follow."""
        inner, order = self.given((), ()), in_order(terms, self.known)
        if len(order) > _MOST_AT_ONCE:
            inner._work_out_in_chunks(order, terms)
        else:
            is_short = sum(t.operation in _SERIES for t in order) <= _MOST_INLINED
            is_short &= sum(t.operation == "surface" for t in order) <= _MOST_SURFACES
            inner._work_out(order, is_short)
        return inner

    def one_by_one(self, groups: Sequence[Sequence[Term]]) -> Iterator[Lanes]:
        """Each is worked out when it is asked for, and each group afresh, so that few wait in
        registers to be used. That is one long function, so very many go the usual way."""
        if sum(len(in_order(group, self.known)) for group in groups) > _MOST_IN_TURN:
            yield from self([term for group in groups for term in group])
            return
        for group in groups:
            scope = self
            for term in group:
                scope = scope.having([term])
                yield as_lanes(scope._read(term))

    def __call__(self, terms: Sequence[Term]) -> tuple[Lanes, ...]:
        return tuple(map(as_lanes, map(self.having(terms)._read, terms)))


def at_time(t: Any, dt: Any) -> dict[str, Reader]:
    return {"t": lambda: t, "phase": lambda: t + 0.5 * dt}


def drawn_at(increments: Any, first: Any, stride: Any = 1) -> dict[str, Reader]:
    return {"increment": lambda _step, j: increments[first + j * stride]}


@inlined
def total_of(readers: Callable[[Any], dict[str, Reader]], kind: str, j: int, steps: int) -> Lanes:
    """Of what each step reads of a Brownian motion."""
    total = as_lanes(0.0)
    for step in range(steps):
        total += readers(step)[kind](IN_ORDER, j)
    return total


def load(memory: Any, first: Any, count: int, stride: Any = 1) -> tuple[Lanes, ...]:
    return tuple(memory[first + i * stride] for i in range(count))


def store(memory: Any, first: Any, values: Iterable[Lanes], stride: Any = 1) -> None:
    for i, value in enumerate(values):
        memory[first + i * stride] = value
