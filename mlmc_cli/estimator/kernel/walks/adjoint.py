"""The stage of a backward pass: the observables' derivatives in every slot at once.

A sample sums them over several y. The variables that y does not reach, such as Heston's variance,
are stepped once for all of those, and gone through once on the way back.
"""

from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from ...problem.graph.calculus import adjoints
from ...problem.graph.terms import ONE, ZERO, Term, add, symbol, symbols_in
from ..job import Job, Pass
from ..simd.lanes import Lanes, as_lanes
from ..simd.memory import rows
from ..simd.translator import inlined
from .arranging import Arranger, Pace
from .path_graph import PathGraph, slot
from .scope import Scope, store
from .turning import Turns, Values, take_turns
from .walk import Increments, Tangent, moved_by_y, stretching


class _Pullback(NamedTuple):
    """The derivatives of a weighted sum of terms."""

    own: tuple[Term, ...]
    """In the variables that are being gone through."""
    to_others: dict[int, Term]
    to_slots: dict[Term, Term]

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*self.to_others.values(), *self.to_slots.values(), *self.own)


def _linked(path: PathGraph, places: list[int]) -> list[list[int]]:
    """In groups whose steps and starts read none of each other."""
    groups = list[list[int]]()
    reads = {i: set(symbols_in(path.steps[i], path.starts[i])) for i in places}
    for i in places:
        near = {j for j in places if path.variables[j] in reads[i] or path.variables[i] in reads[j]}
        joined = [j for group in groups if near.intersection(group) for j in group]
        groups = [*(group for group in groups if near.isdisjoint(group)), [*joined, i]]
    return groups


class _Part:
    """Some of a path's variables, by their places. Its terms are arranged."""

    def __init__(self, path: PathGraph, places: list[int], slots: tuple[int, ...]) -> None:
        groups = _linked(path, places)
        self._path, self._slots, self.places = path, slots, [i for each in groups for i in each]
        self.arrange, self._arrange_back = Arranger(), Arranger(joins_variables=True)
        self.variables, starts, steps = (
            tuple(each[i] for i in self.places)
            for each in (path.variables, path.starts, path.steps)
        )
        self.adjoints = tuple(symbol(*x.label, "adjoint") for x in self.variables)
        self.starts, self.steps = self.arrange(starts), self.arrange(steps)
        weights = dict(zip(self.places, self.adjoints, strict=True))
        self.steps_back = [
            self.pullback([weights[i] for i in each], [path.steps[i] for i in each], each)
            for each in groups
        ]
        """A group at a time, such as one asset of a basket, so that its terms fit the registers."""
        self.turns = Turns.of(path, self.variables, self.arrange)
        turns = [path.turns[i] for i in self.places if path.turns]
        self.turn_back = [self.pullback(self.adjoints, turns, self.places)] if turns else []
        terms = tuple(term for back in self.steps_back + self.turn_back for term in back.terms)
        self.constants_back = self._arrange_back.edge(Pace.CONSTANT, terms)
        self.feeds = sorted({i for back in self.steps_back for i in back.to_others})
        self.start_back = self.pullback(self.adjoints, starts, self.places)

    def pullback(
        self, weights: Sequence[Term], terms: Sequence[Term], places: list[int]
    ) -> _Pullback:
        path = self._path
        stretched = stretching(path, ONE) if path.horizon in map(slot, self._slots) else {}
        slots = path.reading(self._slots)
        wanted = [*path.variables, *slots, *stretched]
        found = dict(zip(wanted, adjoints(zip(weights, terms, strict=True), wanted), strict=True))
        if stretched:
            found[path.horizon] += add(*(found[each] * rate for each, rate in stretched.items()))
        others = {i: found[x] for i, x in enumerate(path.variables) if i not in self.places}
        groups: list[dict[Any, Term]] = [others, {each: found[each] for each in slots}]
        groups = [{i: term for i, term in each.items() if term != ZERO} for each in groups]
        own = [found[path.variables[i]] for i in places]
        arranged = iter(self._arrange_back([*own, *groups[0].values(), *groups[1].values()]))
        return _Pullback(
            tuple(next(arranged) for _ in own), *({i: next(arranged) for i in g} for g in groups)
        )


class _Tape:
    """A job's memory for one path, and the scopes at its nodes."""

    def __init__(self, job: Job, path: PathGraph, tangent: Tangent) -> None:
        self.steps, self._variables = job.path.steps, path.variables
        self.visited, self.inflow = rows(job.tape.visited), rows(job.tape.inflow)
        self.slots, self._noise = rows(job.tape.slots), Increments(job, 0, path.motions, tangent)
        seed = rows(job.tape.seeds).__getitem__
        self.scope = Scope.of(job.formulas, job.path.dt, seed=seed, **self._noise.draws())

    def read(self, memory: Any, node: int, places: Sequence[int]) -> tuple[Lanes, ...]:
        return tuple(memory[node * len(self._variables) + i] for i in places)

    def write(self, memory: Any, node: int, places: Sequence[int], values: Sequence[Lanes]) -> None:
        for i, value in zip(places, values, strict=True):
            memory[node * len(self._variables) + i] = value

    def keep_turn(self, places: Sequence[int], turn: int, before: Values, _: Scope) -> None:
        self.write(self.visited, self.steps + 1 + turn, places, before)

    def at(self, scope: Scope, node: int, known: Sequence[Term], values: Any) -> Scope:
        """Variables that are not `known` come from the tape."""

        def variable(*label: Any) -> Lanes:
            return self.read(
                self.visited, node, [self._variables.index(symbol("variable", *label))]
            )[0]

        return scope.given(known, values, self._noise.readers(node) | {"variable": variable})

    def pull_back(
        self,
        scope: Scope,
        node: int,
        backs: Sequence[_Pullback],
        known: Sequence[Term],
        values: Any,
    ) -> tuple[Lanes, ...]:
        """Add to the inflow and the slots; return the adjoints of their own variables."""
        there, own = self.at(scope, node, known, values), list[Lanes]()
        found = there.one_by_one([back.terms for back in backs])
        for back in backs:
            for i in back.to_others:
                self.inflow[node * len(self._variables) + i] += next(found)
            for each in back.to_slots:
                self.slots[there.place_of(each)] += next(found)
            own += islice(found, len(back.own))
        return tuple(own)

    def with_inflow(
        self, node: int, part: _Part, fed: Sequence[int], weights: Sequence[Lanes]
    ) -> tuple[Lanes, ...]:
        inflow = dict(zip(fed, self.read(self.inflow, node, fed), strict=True))
        pairs = zip(part.places, weights, strict=True)
        return tuple(weight + inflow[i] if i in inflow else weight for i, weight in pairs)


@inlined
def _forward(tape: _Tape, part: _Part) -> None:
    scope = tape.scope.having(part.arrange.edge(Pace.CONSTANT, part.steps + part.turns.terms))
    values = scope(part.starts)
    for step in range(tape.steps):
        tape.write(tape.visited, step, part.places, values)
        if part.turn_back:
            values = take_turns(part.turns, tape.at(scope, step, (), ()), values, None)[0]
        values = tape.at(scope, step, part.variables, values)(part.steps)
    tape.write(tape.visited, tape.steps, part.places, values)


@inlined
def _back_through_turns(
    tape: _Tape, part: _Part, scope: Scope, step: int, weights: Values
) -> Values:
    """They are taken again, since the tape has room for those of one step alone."""
    known, values = part.variables + part.adjoints, tape.read(tape.visited, step, part.places)
    keep = partial(tape.keep_turn, part.places)
    values, count = take_turns(part.turns, tape.at(scope, step, (), ()), values, keep)
    weights = tape.pull_back(scope, step, part.steps_back, known, values + weights)
    for turn in range(count - 1, -1, -1):
        values = tape.read(tape.visited, tape.steps + 1 + turn, part.places)
        weights = tape.pull_back(scope, step, part.turn_back, known, values + weights)
    return weights


@inlined
def _backward(tape: _Tape, part: _Part, weights: tuple[Lanes, ...], fed: Sequence[int]) -> None:
    """`fed` are the places that take an inflow at every node."""
    scope = tape.scope.having(part.constants_back)
    for step in range(tape.steps - 1, -1, -1):
        if part.turn_back:
            weights = _back_through_turns(tape, part, scope, step, weights)
        else:
            weights = tape.pull_back(scope, step, part.steps_back, part.adjoints, weights)
        weights = tape.with_inflow(step, part, fed, weights)
    tape.pull_back(scope, 0, (part.start_back,), part.adjoints, weights)


def _parts(path: PathGraph, tangent: Tangent) -> tuple[_Part, _Part, _Pullback]:
    """What y does not reach, what it does, and the observables' derivatives."""
    moved = None if path.turns else moved_by_y(path, tangent)
    reached = set(path.variables) if moved is None else path.reached_from(moved)
    still, moving = (
        _Part(
            path, [i for i, x in enumerate(path.variables) if (x in reached) == it], tangent.slots
        )
        for it in (False, True)
    )
    seeds = [symbol("seed", row) for row in range(len(path.observables))]
    return still, moving, moving.pullback(seeds, path.observables, moving.places)


def _zeros(places: Sequence[int]) -> tuple[Lanes, ...]:
    return (as_lanes(0.0),) * len(places)


def adjoint(job: Job, which: int, path: PathGraph, tangent: Tangent) -> None:
    (still, moving, at_end), tape = _parts(path, tangent), _Tape(job, path, tangent)
    fed = moving.feeds
    if which == Pass.RECORD.value:
        _forward(tape, still)
    elif which == Pass.CLEAR.value:
        for i in range(job.formulas.slots):
            tape.slots[i] = 0.0
        for step in range(tape.steps):
            tape.write(tape.inflow, step, fed, _zeros(fed))
        tape.write(tape.inflow, tape.steps, still.places, _zeros(still.places))
    elif which == Pass.FORWARD.value:
        _forward(tape, moving)
        observed = tape.at(tape.scope, tape.steps, (), ())(moving.arrange(path.observables))
        store(rows(job.formulas.observed), 0, observed)
    elif which == Pass.BACKWARD.value:
        _backward(tape, moving, tape.pull_back(tape.scope, tape.steps, (at_end,), (), ()), ())
    else:
        _backward(tape, still, tape.read(tape.inflow, tape.steps, still.places), fed)
