"""The stage of a walk: a block of paths from 0 to T, with one tangent.

Parts of a step that y does not reach, such as Heston's whole variance path, are recorded by a
path's first walk. Newton's and Laguerre's later walks read them back.
"""

from typing import Any, NamedTuple

from ...problem.graph.calculus import tangents
from ...problem.graph.terms import ZERO, Term, in_order, symbol
from ...problem.schemes.scheme import DT, TIME
from ..job import MEMO_WIDTH, Job
from ..simd.lanes import Lanes, any_lane, sqrt
from ..simd.memory import call, floats, integers, rows
from ..simd.translator import inlined
from .arranging import Arranger, Pace, usual_pace
from .path_graph import FIRST_HALF, IN_ORDER, OWN, PathGraph, rate_of
from .scope import Scope, at_time, drawn_at, load, store, total_of


class Tangent(NamedTuple):
    """What a walk differentiates by: Brownian motions that y moves, or slots."""

    motions: tuple[int, ...] = ()
    slots: tuple[int, ...] = ()
    sole_motion: int | None = None
    """Set if y moves this Brownian motion alone."""
    lines: int = 0
    """Directions that vary in time, so that y moves each step by an amount of its own."""


def stretching(path: PathGraph, rate: Term) -> dict[Term, Term]:
    """As T grows at this rate it stretches the grid, and the noise with it."""
    stretch = rate / path.horizon
    times = {time: time * stretch for time in (TIME, DT)}
    return times | {w: w * stretch / 2 for w in path.increments}


def _seeds(path: PathGraph, tangent: Tangent) -> dict[Term, Term]:
    """The rates at which the tangent's own variable moves the slots, the noise and the time."""
    rates = {each: rate_of(each) for each in path.reading(tangent.slots)}
    rates |= {
        z: symbol("drawn line", z.label[1]) for z in path.draws if z.label[1] in tangent.motions
    }
    for w in path.increments:
        _, step, j = w.label
        if j in tangent.motions:
            rates[w] = symbol("line", step, j) if tangent.lines else symbol("pull", j)
    return rates | (stretching(path, rates[path.horizon]) if path.horizon in rates else {})


def _with_tangents(path: PathGraph, tangent: Tangent) -> PathGraph:
    """A variable that the tangent never reaches carries none."""
    rates = _seeds(path, tangent)
    starts, moves = tangents(path.starts, rates), tangents(path.steps, rates)
    carried = dict[int, Term]()
    while reached := [
        i for i, a in enumerate(moves) if i not in carried and {a, starts[i]} != {ZERO}
    ]:
        carried |= {i: symbol(*path.variables[i].label, "tangent") for i in reached}
        rates |= {path.variables[i]: rate for i, rate in carried.items()}
        moves = tangents(path.steps, rates)
    return PathGraph(
        (*path.variables, *carried.values()),
        (*path.starts, *(starts[i] for i in carried)),
        (*path.steps, *(moves[i] for i in carried)),
        path.states,
        (*path.observables, *tangents(path.observables, rates)),
        path.motions,
        path.running,
    )


def reached_by(motion: int, path: PathGraph) -> set[Term]:
    order, lives = in_order(path.starts + path.steps), (path.variables, path.starts, path.steps)
    reached = {w for w in (*path.increments, *path.draws) if w.label[-1] == motion}
    while True:
        for part in order:
            if not reached.isdisjoint(part.arguments):
                reached.add(part)
        more = {x for x, *own in zip(*lives, strict=True) if not reached.isdisjoint(own)}
        if more <= reached:
            return reached
        reached |= more


class _Plan(NamedTuple):
    """Arranged terms. The variables that y reaches come first."""

    variables: tuple[Term, ...]
    starts: tuple[Term, ...]
    steps: tuple[Term, ...]
    outputs: tuple[Term, ...]
    constants: tuple[Term, ...]
    moving: int
    """How many variables a replay steps."""
    memo: tuple[Term, ...]
    """What it reads of the others, at each step."""

    @classmethod
    def of(cls, path: PathGraph, motion: int | None) -> "_Plan":
        is_whole = bool(path.running)  # a walk that ends early records too little
        reached = set(path.variables) if motion is None or is_whole else reached_by(motion, path)
        is_any_still = not reached.issuperset(path.variables)

        def pace(each: Term) -> Pace:
            if each.label[0] == "variable":
                return Pace.VARIABLE if each in reached else Pace.STILL
            return Pace.PULL if each in reached and is_any_still else usual_pace(each)

        arrange = Arranger(pace)
        columns = zip(path.variables, arrange(path.starts), arrange(path.steps), strict=True)
        variables, starts, steps = zip(
            *sorted(columns, key=lambda c: c[0] not in reached), strict=True
        )
        moving = len(reached.intersection(variables))
        if len(memo := arrange.edge(Pace.STILL, steps[:moving])) > MEMO_WIDTH:
            return cls.of(path, None)
        constants = arrange.edge(Pace.CONSTANT, steps)
        return cls(variables, starts, steps, arrange(path.observables), constants, moving, memo)

    def of_path(self, values: tuple[Lanes, ...], variables: tuple[Term, ...]) -> list[Lanes]:
        return [values[self.variables.index(each)] for each in variables]

    def split(self, values: tuple[Any, ...]) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        return values[: self.moving], values[self.moving :]


class Increments:
    """The increments of a path, where y has moved them."""

    def __init__(self, job: Job, column: int, motions: int, tangent: Tangent) -> None:
        line, self._motions, self._column = job.line, motions, column
        self._increments, self._pull = rows(job.path.increments), floats(line.pull)
        self._dt, self._swap, self._size = job.path.dt, job.path.swap, job.path.size
        self._steps, self._has_lines = job.path.steps, bool(tangent.lines)
        self._ys = [rows(line.position)[i] - rows(line.drawn)[i] for i in range(tangent.lines)]
        moved = range(motions) if tangent.sole_motion is None else [tangent.sole_motion]
        self._shifts = {j: rows(line.shift)[j] for j in moved if not tangent.lines}

    def pull(self, j: int) -> float:
        return self._pull[self._column * self._motions + j]

    def draws(self, path: PathGraph) -> dict[str, Any]:
        """Readers of their values, and of the rates at which y moves them."""
        steps, deviation = self._size // self._motions, sqrt(self._steps * self._dt)
        kinds = {"draw": "increment", "drawn line": "line"}
        totals = {
            (kind, j): total_of(self.readers, summed, j, steps) / deviation
            for kind, summed in kinds.items()
            for j in (z.label[1] for z in path.draws)
        }
        return {kind: lambda j, kind=kind: totals[kind, j] for kind in kinds}

    def readers(self, step: int) -> dict[str, Any]:
        def row(drawn: int, j: int) -> int:
            own = {OWN: step ^ self._swap, IN_ORDER: step}
            return own.get(drawn, 2 * step + (drawn - FIRST_HALF)) * self._motions + j

        def increment(drawn: int, j: int) -> Lanes:
            value = self._increments[at := row(drawn, j)]
            for i, y in enumerate(self._ys):
                value += self._pull[i * self._size + at] * y
            return value + self._shifts[j] if j in self._shifts else value

        def line(drawn: int, j: int) -> float:
            at = self._column * self._size + row(drawn, j)
            return self._pull[at] if self._has_lines else self.pull(j)

        return {"increment": increment, "line": line} | at_time(step * self._dt, self._dt)


@inlined
def _draw_through(job: Job, step: int) -> None:
    needed = (step + 1) * (job.path.size // job.path.steps)
    if needed > integers(job.noise.demand)[0]:
        call(job.stages.draw_more, job, needed)


def walk(job: Job, column: int, path: PathGraph, tangent: Tangent) -> None:
    """The memo holds the final values of what y does not reach, then each step's entries."""
    plan = _Plan.of(_with_tangents(path, tangent), tangent.sole_motion)
    noise, steps = Increments(job, column, path.motions, tangent), job.path.steps
    rate = floats(job.formulas.moved).__getitem__
    scope = Scope.of(job.formulas, job.path.dt, pull=noise.pull, rate=rate).given(
        (), (), noise.draws(path)
    )
    own = job.slope_walk if tangent.motions else job.integrand_walk
    memo, width = rows(own.memo), own.replays * len(plan.memo)
    moving, still = plan.split(scope(plan.starts))
    before = scope.having(plan.constants)
    if len(still) and own.recorded:
        read, moves = plan.split(plan.variables)[0] + plan.memo, plan.split(plan.steps)[0]
        for step in range(steps):
            entries = load(memo, len(still) + step * width, len(plan.memo))
            moving = before.given(read, moving + entries, noise.readers(step))(moves)
        still = load(memo, 0, len(still))
    else:
        for step in range(steps):
            if path.running and job.stages.draw_more:
                _draw_through(job, step)
            now = before.given(plan.variables, moving + still, noise.readers(step))
            now = now.having(plan.steps)
            moving, still = plan.split(now(plan.steps))
            store(memo, len(still) + step * width, now(plan.memo))
            if path.running and not any_lane(sum(plan.of_path(moving, path.running)) > 0.0):
                job.path.spared += steps - 1 - step
                break
        store(memo, 0, still)
        own.recorded = own.replays
    at_end = scope.given(plan.variables, moving + still, noise.readers(steps))
    store(rows(job.formulas.observed), 0, at_end(plan.outputs))


def step_nodes(
    job: Job, _argument: int, path: PathGraph, places: tuple[tuple[int, int], ...]
) -> None:
    """Step the shared states once for all paths and walks of a sample. Each is given by its index
    and by the spare Brownian motion in whose place its nodes are kept."""
    plan = _Plan.of(path.of_states(dict(places)), None)
    increments, dt = rows(job.path.increments), job.path.dt
    scope = Scope.of(job.formulas, dt).having(plan.constants)
    values = scope(plan.starts)
    for step in range(job.path.steps):
        readers = drawn_at(increments, step * path.motions) | at_time(step * dt, dt)
        values = scope.given(plan.variables, values, readers)(plan.steps)
        for (_, spare), value in zip(places, values, strict=True):
            increments[step * path.motions + spare] = value
