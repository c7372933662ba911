"""The stage that pilots call: whole paths, with their gradient in every increment."""

from functools import partial
from operator import add
from typing import Any, NamedTuple

from ...problem.graph.calculus import adjoints
from ...problem.graph.terms import ZERO, Term, symbol
from ..job import HISTORY, HISTORY_TIMES, Rows, Table
from ..paths.generators import stream_key
from ..simd.lanes import Lanes, absolute, as_lanes, at_least, count_from, sqrt
from ..simd.memory import floats, record, rows
from ..simd.translator import inlined
from .arranging import Arranger, Pace
from .path_graph import PathGraph
from .scope import Reader, Scope, at_time, load, store, total_of
from .turning import Turns, Values, take_turns

_NO_TIME = 1e-300  # a trace may have no steps


@record
class TraceJob:
    parameters: Table
    tables: Table
    increments: Rows
    shift: Table
    amounts: Rows
    """Of the shift, which is added to the increments."""
    observed: Rows
    """The observables, the states, their largest sizes, and the states on the way."""
    visited: Rows
    """The variables at each node, and then before each turn of one step."""
    gradient: Rows
    steps: int
    dt: float
    seed: int
    stream: int
    """Of the numbers that jumps draw beside the increments."""


class _Backward(NamedTuple):
    """The adjoints of the variables, and their terms at T and a step earlier."""

    adjoints: tuple[Term, ...]
    at_end: tuple[Term, ...]
    steps: tuple[Term, ...]
    turns: tuple[Term, ...]
    """Both are followed by the derivative in each Brownian motion's increment."""
    draws: tuple[Term, ...]
    """The derivative in each, from the adjoints at the start."""

    @classmethod
    def of(cls, path: PathGraph, arrange: Arranger) -> "_Backward":
        own = tuple(symbol(*x.label, "adjoint") for x in path.variables)
        results = (*path.observables, *path.states)
        seeded = [(symbol("seed", i), result) for i, result in enumerate(results)]
        noise = path.increments

        def before(after: tuple[Term, ...]) -> list[Term]:
            earlier = adjoints(zip(own, after, strict=True), [*path.variables, *noise])
            gradient = [ZERO] * path.motions
            for w, slope in zip(noise, earlier[len(own) :], strict=True):
                gradient[w.label[-1]] += slope
            return [*earlier[: len(own)], *gradient]

        steps, turns = before(path.steps), before(path.turns) if path.turns else []
        at_end = adjoints(seeded, path.variables)
        draws = adjoints(zip(own, path.starts, strict=True), path.draws)
        return cls(own, *map(arrange, (at_end, steps, turns, draws)))

    def split(self, values: tuple[Lanes, ...]) -> tuple[tuple[Lanes, ...], tuple[Lanes, ...]]:
        return values[: len(self.adjoints)], values[len(self.adjoints) :]


def _shifted(job: TraceJob, step: int, motions: int) -> dict[str, Reader]:
    def increment(_drawn: int, j: int) -> Lanes:
        row = step * motions + j
        return rows(job.increments)[row] + floats(job.shift)[row] * rows(job.amounts)[0]

    return {"increment": increment} | at_time(step * job.dt, job.dt)


def _draws(job: TraceJob, path: PathGraph) -> list[Lanes]:
    readers, time = partial(_shifted, job, motions=path.motions), job.steps * job.dt + _NO_TIME
    return [total_of(readers, "increment", z.label[1], job.steps) / sqrt(time) for z in path.draws]


def _higher(peaks: Any, states: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    return tuple(at_least(absolute(x), peak) for x, peak in zip(states, peaks, strict=True))


def _seeds(of: int) -> dict[str, Reader]:
    return {"seed": lambda i: 1.0 * (of == i)}


def _key(job: TraceJob) -> Lanes:
    return stream_key(job.seed, job.stream, 0, count_from(0))


def _keep_turn(job: TraceJob, turn: int, before: Values, _: Scope) -> None:
    store(rows(job.visited), (job.steps + turn) * len(before), before)


@inlined
def _step_back(
    job: TraceJob, back: _Backward, turns: Turns, scope: Scope, step: int, weights: Values
) -> tuple[Values, Values]:
    """The adjoints at its start, and the gradient in its increments."""
    visited, count, known = rows(job.visited), len(weights), turns.variables + back.adjoints
    values, taken = take_turns(
        turns, scope, load(visited, step * count, count), partial(_keep_turn, job)
    )
    weights, gradient = back.split(scope.given(known, values + weights)(back.steps))
    if back.turns:
        for turn in range(taken - 1, -1, -1):
            values = load(visited, (job.steps + turn) * count, count)
            weights, more = back.split(scope.given(known, values + weights)(back.turns))
            gradient = tuple(map(add, gradient, more))
    return weights, gradient


def trace(job: TraceJob, of: int, path: PathGraph) -> None:
    """From 0 to T; then, if `of` numbers an observable or a state, back again for its derivative in
    every increment. That costs about three walks."""
    arrange, size, count = Arranger(), len(path.states), len(path.variables)
    steps, states, back = arrange(path.steps), arrange(path.states), _Backward.of(path, arrange)
    turns = Turns.of(path, path.variables, arrange)
    scope = Scope.of(job, job.dt, key=partial(_key, job)).given(path.draws, _draws(job, path))
    scope = scope.having(arrange.edge(Pace.CONSTANT, steps + states + turns.terms))
    observed, visited, first = rows(job.observed), rows(job.visited), len(path.observables)
    values = scope(arrange(path.starts))
    peaks = (as_lanes(0.0),) * size
    step = 0
    while True:
        now = scope.given(path.variables, values, _shifted(job, step, path.motions)).having(states)
        peaks = _higher(peaks, now(states))
        # Without a history or a gradient, every step writes to the same place.
        kept = 0
        if (of == HISTORY) & (step > 0):
            kept = (step - 1) * min(job.steps, HISTORY_TIMES) // job.steps
        store(observed, first + size * (2 + kept), now(states))
        if step == job.steps:
            store(observed, 0, now(arrange(path.observables) + states) + peaks)
            if of < 0:
                return
            weights = now.given((), (), _seeds(of))(back.at_end)
            break
        store(visited, step * (of >= 0) * count, values)
        if path.turns:
            now = scope.given((), (), _shifted(job, step, path.motions))
            now = now.given(path.variables, take_turns(turns, now, values, None)[0])
        values, step = now(steps), step + 1
    scope = scope.having(arrange.edge(Pace.CONSTANT, back.steps + back.turns))
    for step in range(job.steps - 1, -1, -1):
        now = scope.given((), (), _shifted(job, step, path.motions))
        weights, gradient = _step_back(job, back, turns, now, step, weights)
        store(rows(job.gradient), step * path.motions, gradient)
    for z, slope in zip(path.draws, scope.given(back.adjoints, weights)(back.draws), strict=True):
        for step in range(job.steps):
            rows(job.gradient)[step * path.motions + z.label[1]] = slope / sqrt(job.steps * job.dt)
