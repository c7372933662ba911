"""The stage that pilots call: whole paths, with their gradient in every increment."""

from functools import partial
from typing import Any, NamedTuple

from ...problem.graph.calculus import adjoints
from ...problem.graph.terms import ZERO, Term, symbol
from ..job import HISTORY, Rows, Table
from ..simd.lanes import Lanes, absolute, as_lanes, at_least, sqrt
from ..simd.memory import floats, record, rows
from .arranging import Arranger, Pace
from .path_graph import PathGraph
from .scope import Reader, Scope, at_time, load, store, total_of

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
    """The observables, the states, their largest sizes, and the states after each step."""
    visited: Rows
    gradient: Rows
    steps: int
    dt: float


class _Backward(NamedTuple):
    """The adjoints of the variables, and their terms at T and a step earlier."""

    adjoints: tuple[Term, ...]
    at_end: tuple[Term, ...]
    steps: tuple[Term, ...]
    """Followed by the derivative in each Brownian motion's increment."""
    draws: tuple[Term, ...]
    """The derivative in each, from the adjoints at the start."""

    @classmethod
    def of(cls, path: PathGraph, arrange: Arranger) -> "_Backward":
        own = tuple(symbol(*x.label, "adjoint") for x in path.variables)
        results = (*path.observables, *path.states)
        seeded = [(symbol("seed", i), result) for i, result in enumerate(results)]
        noise = path.increments
        earlier = adjoints(zip(own, path.steps, strict=True), [*path.variables, *noise])
        gradient = [ZERO] * path.motions
        for w, slope in zip(noise, earlier[len(own) :], strict=True):
            gradient[w.label[-1]] += slope
        at_end = adjoints(seeded, path.variables)
        draws = adjoints(zip(own, path.starts, strict=True), path.draws)
        return cls(own, *map(arrange, (at_end, [*earlier[: len(own)], *gradient], draws)))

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


def trace(job: TraceJob, of: int, path: PathGraph) -> None:
    """From 0 to T; then, if `of` numbers an observable or a state, back again for its derivative in
    every increment. That costs about three walks."""
    arrange, size, count = Arranger(), len(path.states), len(path.variables)
    steps, states, back = arrange(path.steps), arrange(path.states), _Backward.of(path, arrange)
    scope = Scope.of(job, job.dt).given(path.draws, _draws(job, path))
    scope = scope.having(arrange.edge(Pace.CONSTANT, steps + states))
    observed, visited, first = rows(job.observed), rows(job.visited), len(path.observables)
    values = scope(arrange(path.starts))
    peaks = (as_lanes(0.0),) * size
    step = 0
    while True:
        now = scope.given(path.variables, values, _shifted(job, step, path.motions)).having(states)
        peaks = _higher(peaks, now(states))
        # Without a history or a gradient, every step writes to the same place.
        store(observed, first + size * (2 + max(step - 1, 0) * (of == HISTORY)), now(states))
        if step == job.steps:
            store(observed, 0, now(arrange(path.observables) + states) + peaks)
            if of < 0:
                return
            weights = now.given((), (), _seeds(of))(back.at_end)
            break
        store(visited, step * (of >= 0) * count, values)
        values, step = now(steps), step + 1
    scope = scope.having(arrange.edge(Pace.CONSTANT, back.steps))
    for step in range(job.steps - 1, -1, -1):
        known = load(visited, step * count, count) + weights
        now = scope.given(path.variables + back.adjoints, known, _shifted(job, step, path.motions))
        weights, gradient = back.split(now(back.steps))
        store(rows(job.gradient), step * path.motions, gradient)
    for z, slope in zip(path.draws, scope.given(back.adjoints, weights)(back.draws), strict=True):
        for step in range(job.steps):
            rows(job.gradient)[step * path.motions + z.label[1]] = slope / sqrt(job.steps * job.dt)
