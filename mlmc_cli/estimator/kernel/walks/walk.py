"""The stage of a walk: a block of paths from 0 to T, with one tangent.

Parts of a step that y does not reach, such as Heston's whole variance path, are recorded by a
path's first walk. Newton's and Laguerre's later walks read them back.
"""

from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from ...problem.graph.calculus import tangents
from ...problem.graph.terms import ZERO, Term, symbol, symbols_in
from ...problem.schemes.scheme import DT, TIME
from ..job import MEMO_WIDTH, MEMO_WIDTH_WITH_JUMPS, TURN_MEMO_ROWS, Job, Walk
from ..simd.lanes import Lanes, any_lane, sqrt
from ..simd.memory import call, floats, integers, rows
from ..simd.translator import inlined
from ..simd.values import select
from .arranging import Arranger, Pace, usual_pace
from .path_graph import FIRST_HALF, IN_ORDER, OWN, PathGraph, rate_of
from .scope import Scope, at_time, drawn_at, load, store, total_of
from .turning import Turns, Values, take_turns


class Tangent(NamedTuple):
    """What a walk differentiates by: Brownian motions that y moves, or slots."""

    motions: tuple[int, ...] = ()
    slots: tuple[int, ...] = ()
    sole_motion: int | None = None
    """Set if y moves this Brownian motion alone."""
    lines: int = 0
    """Directions that vary in time, so that y moves each step by an amount of its own."""
    is_bent: bool = False
    """Whether retiming has made that amount differ from lane to lane."""


def stretching(path: PathGraph, rate: Term) -> dict[Term, Term]:
    """As T grows at this rate it stretches the grid, and the noise with it."""
    stretch = rate / path.horizon
    times = {time: time * stretch for time in (TIME, DT)}
    return times | {w: w * stretch / 2 for w in path.increments}


def _seeds(path: PathGraph, tangent: Tangent) -> dict[Term, Term]:
    """The rates at which the tangent's own variable moves the slots, the noise and the time."""
    rates = {each: rate_of(each) for each in path.reading(tangent.slots)}
    motions = set(tangent.motions).difference(path.timing_motions)
    rates |= {z: symbol("drawn line", z.label[1]) for z in path.draws if z.label[1] in motions}
    for w in path.increments:
        _, step, j = w.label
        if j in motions:
            rates[w] = (
                symbol("line", step, j) if tangent.lines or tangent.is_bent else symbol("pull", j)
            )
    return rates | (stretching(path, rates[path.horizon]) if path.horizon in rates else {})


def _with_tangents(path: PathGraph, tangent: Tangent) -> PathGraph:
    """A variable that the tangent never reaches carries none."""
    rates, carried = _seeds(path, tangent), dict[int, Term]()
    while True:
        parts = [tangents(part, rates) for part in (path.starts, path.steps, path.turns) if part]
        moved = (i for i, own in enumerate(zip(*parts, strict=True)) if {*own} != {ZERO})
        if not (reached := [i for i in moved if i not in carried]):
            break
        carried |= {i: symbol(*path.variables[i].label, "tangent") for i in reached}
        rates |= {path.variables[i]: rate for i, rate in carried.items()}
    starts, steps, *turns = ([part[i] for i in carried] for part in parts)
    return replace(
        path,
        variables=(*path.variables, *carried.values()),
        starts=(*path.starts, *starts),
        steps=(*path.steps, *steps),
        turns=(*path.turns, *chain(*turns)),
        observables=(*path.observables, *tangents(path.observables, rates)),
    )


def moved_by_y(path: PathGraph, tangent: Tangent) -> set[Term] | None:
    """The symbols that differ between the walks of one path; None if no memo would pay."""
    noise = (*path.increments, *path.draws)
    if tangent.sole_motion is not None:
        return {w for w in noise if w.label[-1] == tangent.sole_motion}
    if not path.turns:
        return None
    along = symbols_in(*path.starts, *path.steps, *path.turns)
    noise += tuple(each for each in along if each.label[0] in ("pull", "line", "drawn line"))
    return {w for w in noise if w.label[-1] not in path.timing_motions}


class _Plan(NamedTuple):
    """Arranged terms. The variables that y reaches come first."""

    variables: tuple[Term, ...]
    starts: tuple[Term, ...]
    steps: tuple[Term, ...]
    turns: Turns
    outputs: tuple[Term, ...]
    constants: tuple[Term, ...]
    moving: int
    """How many variables a replay steps."""
    memo: tuple[Term, ...]
    turn_memo: tuple[Term, ...]
    """What it reads of the others, at each step and at each turn."""

    @classmethod
    def of(cls, path: PathGraph, moved: set[Term] | None) -> "_Plan":
        is_whole = bool(path.running)  # a walk that ends early records too little
        reached = set(path.variables) if moved is None or is_whole else path.reached_from(moved)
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
        turns, moving = Turns.of(path, variables, arrange), len(reached.intersection(variables))
        memo, turn_memo = (arrange.edge(Pace.STILL, each[:moving]) for each in (steps, turns.after))
        if max(len(memo), len(turn_memo)) > (MEMO_WIDTH_WITH_JUMPS if path.turns else MEMO_WIDTH):
            return cls.of(path, None)
        outputs, constants = (
            arrange(path.observables),
            arrange.edge(Pace.CONSTANT, steps + turns.terms),
        )
        return cls(variables, starts, steps, turns, outputs, constants, moving, memo, turn_memo)

    def of_path(self, values: tuple[Lanes, ...], variables: tuple[Term, ...]) -> list[Lanes]:
        return [values[self.variables.index(each)] for each in variables]

    def split(self, values: tuple[Any, ...]) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        return values[: self.moving], values[self.moving :]

    @property
    def finals(self) -> int:
        """The rows at the head of the memo."""
        return len(self.variables) - self.moving


class Increments:
    """The increments of a path, where y has moved them."""

    def __init__(self, job: Job, column: int, motions: int, tangent: Tangent) -> None:
        line, self._motions, self._column = job.line, motions, column
        self._increments, self._pull = rows(job.path.increments), floats(line.pull)
        self._dt, self._swap, self._size = job.path.dt, job.path.swap, job.path.size
        self._steps, self._has_lines, self._key = job.path.steps, bool(tangent.lines), job.noise.key
        self._ys = [rows(line.position)[i] - rows(line.drawn)[i] for i in range(tangent.lines)]
        moved = range(motions) if tangent.sole_motion is None else [tangent.sole_motion]
        self._shifts = {j: rows(line.shift)[j] for j in moved if not tangent.lines}
        self._along = {j: floats(job.retiming.along)[j] for j in moved if tangent.is_bent}
        self._bend, self._y = rows(job.retiming.bend), (*self._ys, rows(line.position)[0])[0]

    def pull(self, j: int) -> float:
        return self._pull[self._column * self._motions + j]

    def draws(self) -> dict[str, Any]:
        """Readers of the terminal values and the rates at which y moves them, and of the key."""

        def total(kind: str, j: int) -> Lanes:
            steps = self._size // self._motions
            return total_of(self.readers, kind, j, steps) / sqrt(self._steps * self._dt)

        totals = {"draw": partial(total, "increment"), "drawn line": partial(total, "line")}
        return totals | {"key": lambda: rows(self._key)[0]}

    def readers(self, step: int) -> dict[str, Any]:
        def place(drawn: int) -> int:
            own = {OWN: step ^ self._swap, IN_ORDER: step}
            return own.get(drawn, 2 * step + (drawn - FIRST_HALF))

        def row(drawn: int, j: int) -> int:
            return place(drawn) * self._motions + j

        def bend(drawn: int, j: int) -> Lanes:
            return self._along[j] * self._bend[place(drawn)]

        def increment(drawn: int, j: int) -> Lanes:
            value = self._increments[at := row(drawn, j)]
            for i, y in enumerate(self._ys):
                value += self._pull[i * self._size + at] * y
            if j in self._along:
                value += bend(drawn, j) * self._y
            return value + self._shifts[j] if j in self._shifts else value

        def line(drawn: int, j: int) -> Lanes | float:
            at = self._column * self._size + row(drawn, j)
            straight = self._pull[at] if self._has_lines else self.pull(j)
            return straight + bend(drawn, j) if j in self._along else straight

        return {"increment": increment, "line": line} | at_time(step * self._dt, self._dt)


@inlined
def _draw_through(job: Job, step: int) -> None:
    needed = (step + 1) * (job.path.size // job.path.steps)
    if needed > integers(job.noise.demand)[0]:
        call(job.stages.draw_more, job, needed)


def _keep_turn(own: Walk, plan: _Plan, first: int, turn: int, _: Values, now: Scope) -> None:
    """Those that find no room overwrite each other, and then nothing is replayed."""
    row = (first + turn) * len(plan.turn_memo)
    store(
        rows(own.turn_memo), select(row < TURN_MEMO_ROWS, row, TURN_MEMO_ROWS), now(plan.turn_memo)
    )


@inlined
def _record(
    job: Job, own: Walk, path: PathGraph, plan: _Plan, scope: Scope, noise: Increments
) -> Values:
    """The memo holds the final values of what y does not reach, then each step's entries."""
    memo, width, steps = rows(own.memo), own.replays * len(plan.memo), job.path.steps
    values, turns = scope(plan.starts), 0
    for step in range(steps):
        if path.running and job.stages.draw_more:
            _draw_through(job, step)
        now = scope.given((), (), noise.readers(step))
        if path.turns:
            values, count = take_turns(
                plan.turns, now, values, partial(_keep_turn, own, plan, turns)
            )
            integers(own.turn_counts)[step], turns = count, turns + count
        now = now.given(plan.variables, values).having(plan.steps)
        values = now(plan.steps)
        store(memo, plan.finals + step * width, now(plan.memo))
        if path.running and not any_lane(sum(plan.of_path(values, path.running)) > 0.0):
            job.path.spared += steps - 1 - step
            break
    store(memo, 0, plan.split(values)[1])
    job.path.turns += turns
    own.recorded = own.replays and turns * len(plan.turn_memo) <= TURN_MEMO_ROWS
    return values


@inlined
def _replay(job: Job, own: Walk, plan: _Plan, scope: Scope, noise: Increments) -> Values:
    memo, width, turn_width = rows(own.memo), len(plan.memo), len(plan.turn_memo)
    variables, moves = plan.split(plan.variables)[0], plan.split(plan.steps)[0]
    values, turns = scope(plan.split(plan.starts)[0]), 0
    for step in range(job.path.steps):
        now = scope.given((), (), noise.readers(step))
        if plan.turn_memo:
            for _ in range(integers(own.turn_counts)[step]):
                known = values + load(rows(own.turn_memo), turns * turn_width, turn_width)
                values = now.given(variables + plan.turn_memo, known)(
                    plan.split(plan.turns.after)[0]
                )
                turns += 1
        known = values + load(memo, plan.finals + step * width, width)
        values = now.given(variables + plan.memo, known)(moves)
    job.path.replayed_turns += turns
    return values + load(memo, 0, plan.finals)


def walk(job: Job, column: int, path: PathGraph, tangent: Tangent) -> None:
    whole = _with_tangents(path, tangent)
    plan = _Plan.of(whole, moved_by_y(whole, tangent))
    noise = Increments(job, column, path.motions, tangent)
    rate = floats(job.formulas.moved).__getitem__
    scope = Scope.of(job.formulas, job.path.dt, pull=noise.pull, rate=rate).given(
        (), (), noise.draws()
    )
    own = job.slope_walk if tangent.motions else job.integrand_walk
    before = scope.having(plan.constants)
    if plan.finals and own.recorded:
        values = _replay(job, own, plan, before, noise)
    else:
        values = _record(job, own, path, plan, before, noise)
    at_end = scope.given(plan.variables, values, noise.readers(job.path.steps))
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
