"""A step with jumps in it: a *turn* for each, and then the rest of the step.

A turn takes the step as far as the next jump, with the Brownian motions there from their bridges
(Platen's jump-adapted grid, 1982). The jump itself is a step of no length, which walls, extrema and
first times read as any other. A lane with no jump due waits. Where the scheme commutes with the
jumps, a turn only jumps, and the whole step follows.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from ...limits import MAX_JUMPS
from ...problem.formula import ABOVE, REACHES
from ...problem.graph.terms import (
    ONE,
    ZERO,
    Term,
    add,
    all_substituted,
    applied,
    larger,
    select,
    sqrt,
    substituted,
    symbol,
    symbols_in,
)
from ...problem.schemes.scheme import DT, TIME, TINY, Stepping
from .arrivals import Arrivals, PoissonArrivals, uniform
from .bridge import smaller
from .clock import GRID_DT, IS_WHOLE
from .path_graph import FIRST_HALF, OWN, SECOND_HALF
from .path_steps import add_path_functions
from .reader import Reader
from .step import Step

Terms = dict[Term, Term]

_DONE = symbol("variable", "share of the step")
_SHORTEST = 1e-14  # of a step; schemes and bridges divide by a length


def share_of(stretch: int) -> Term:
    """It stands for that of a coarse step's half, until the step is cut at a jump."""
    return symbol("share", stretch)


def _replaced(terms: Terms, values: Mapping[Term, Term | float]) -> Terms:
    return dict(zip(terms, all_substituted(terms.values(), values), strict=True))


def _instant(step: Step, scheme: Stepping) -> Terms:
    """The variables after a jump, with symbols for its kind and its marks."""
    program, reader, after = step.program, Reader(step.program), {x: x for x in scheme.steps}
    for kind, jump in enumerate(program.jumps):
        marks = {symbol("mark", i): symbol("mark", kind, i) for i in range(len(jump.marks))}
        for i, formula in jump.to:
            new = substituted(reader.expression(formula), marks)
            for x, value in program.scheme.jumped(step.sde, scheme, i, new).items():
                after[x] = select(symbol("is of kind", kind), value, after[x])
    if not program.cuts_steps:
        return after
    sde = replace(step.sde, stretches=step.sde.stretches[:1])
    instant = Step(program, reader, sde, scheme._replace(steps=after), is_a_jump=True)
    add_path_functions(instant)
    return _replaced(instant.steps, {DT: 0, IS_WHOLE: 0})


class _Cut(NamedTuple):
    """A step from where it stands to a later share of it."""

    meanings: Terms
    """Of the symbols that a whole step is written in."""
    used: Terms
    """The variables that hold what has been taken of each increment."""


def _cut(step: Step, end: Term, normals: Mapping[int, Term]) -> _Cut:
    """`normals` are by Brownian motion, and unless the step ends there they place its bridge."""
    halves = (FIRST_HALF, SECOND_HALF) if len(step.sde.stretches) > 1 else (OWN,)
    meanings, used, lengths = Terms(), Terms(), list[Term]()
    for place, half in enumerate(halves):
        first, last = place / len(halves), (place + 1) / len(halves)
        low, high = (smaller(larger(share, first), last) for share in (_DONE, end))
        part = (high - low) / larger(last - low, TINY) if end != ONE else ONE
        deviation = sqrt(part * (last - high) * GRID_DT + TINY) if end != ONE else ZERO
        for j, normal in normals.items():
            whole, taken = symbol("increment", half, j), symbol("variable", "used", half, j)
            meanings[whole] = part * (whole - taken) + deviation * normal
            used[taken] = taken + meanings[whole]
        lengths.append(larger(high - low, _SHORTEST))
    meanings |= {share_of(place): length / add(*lengths) for place, length in enumerate(lengths)}
    return _Cut(meanings | {TIME: TIME + _DONE * DT, DT: add(*lengths) * DT}, used)


def _bridge_normals(step: Step, first: Term) -> dict[int, Term]:
    """For the Brownian motions that the step reads, and correlated as they are."""
    read = {w.label[2] for w in symbols_in(*step.steps.values()) if w.label[0] == "increment"}
    root = step.program.correlation_root

    def independent(j: int) -> Term:
        return applied("normal", uniform(first + j))

    def correlated(j: int) -> Iterator[Term]:
        return (step.read.expression(size) * independent(k) for k, size in enumerate(root[j]))

    return {j: add(*correlated(j)) if j < len(root) else independent(j) for j in sorted(read)}


class Turn(NamedTuple):
    after: Terms
    """Every variable."""
    is_due: Term
    renewed: Terms
    is_sound: Term
    """Above 0 unless a path has had too many jumps, or a rate that is undefined."""


class Jumps:
    def __init__(self, step: Step, scheme: Stepping) -> None:
        self._step, self.instant = step, _instant(step, scheme)
        self._kinds = [
            (PoissonArrivals if jump.rate else Arrivals)(step, jump, kind)
            for kind, jump in enumerate(step.program.jumps)
        ]
        self._most_marks = max(len(jump.marks) for jump in step.program.jumps)

    def _next(self) -> tuple[Term, list[Term]]:
        """The wait for it, and 1 for its kind. Of two at one time, that written first is next."""
        waits = [kind.wait(_DONE) for kind in self._kinds]
        left, kinds = ONE, []
        for place, wait in enumerate(waits[:-1], 1):
            kinds.append(left * applied(REACHES, reduce(smaller, waits[place:]) - wait))
            left = left - kinds[-1]
        return reduce(smaller, waits), [*kinds, left]

    def _first_number(self, kinds: list[Term]) -> Term:
        """Of the jump's own in the path's stream: for the next gap, the marks, then the bridges."""
        each = 1 + self._most_marks + len(self._step.sde.increments)
        numbers = (kind.count * len(kinds) + k for k, kind in enumerate(self._kinds))
        return each * add(*(is_it * number for is_it, number in zip(kinds, numbers, strict=True)))

    def _jumped(self, before: Terms, time: Term, kinds: list[Term], first: Term) -> Terms:
        uniforms = [uniform(first + i) for i in range(1 + self._most_marks)]
        meanings, own = {TIME: time}, Terms()
        for k, (kind, is_it) in enumerate(zip(self._kinds, kinds, strict=True)):
            marks = kind.marks(uniforms[1:])
            meanings |= {symbol("mark", k, i): mark for i, mark in enumerate(marks)}
            meanings[symbol("is of kind", k)] = is_it
            after = kind.after_one(marks, uniforms[0], before)
            own |= {x: select(is_it, value, before.get(x, x)) for x, value in after.items()}
        return before | _replaced(self.instant, before | meanings) | own

    def added(self, running: tuple[Term, ...]) -> Turn:
        """The step is left as the rest after its last turn."""
        step, (wait, kinds) = self._step, self._next()
        first, end = self._first_number(kinds), smaller(_DONE + wait, 1)
        timed = {x: after for kind in self._kinds for x, after in kind.hazards.items()}
        room = MAX_JUMPS - add(*(kind.count for kind in self._kinds))
        is_sound = reduce(smaller, (1 + applied("abs", x) for x in timed), room)
        is_due = applied(ABOVE, 1 - _DONE - wait) * applied(ABOVE, room)
        is_due *= applied(ABOVE, add(*running)) if running else ONE
        normals = dict[int, Term]()
        if step.program.cuts_steps:
            timed, normals = step.steps | timed, _bridge_normals(step, first + 1 + self._most_marks)
        early, late = _cut(step, end, normals), _cut(step, ONE, normals)
        before = _replaced(timed, early.meanings | {IS_WHOLE: ZERO})
        after = self._jumped(before, TIME + end * DT, kinds, first) | early.used | {_DONE: end}

        for kind in self._kinds:
            for x, start in kind.starts.items():
                step.carry(x, start, x)
        for x in (_DONE, *late.used):
            step.carry(x, ZERO, ZERO)
        step.steps |= _replaced(timed, late.meanings)
        renewed = {x: value for kind in self._kinds for x, value in kind.renewed.items()}
        turned = {x: x if after.get(x, x) == x else select(is_due, after[x], x) for x in step.steps}
        return Turn(turned, is_due, renewed, is_sound)
