"""A first time jumps where a path just misses its level. Here it is written in smoother terms.

That it comes before a given time is a barrier's event, and its density is the rate at which that
probability grows. Any other payoff of a stopped path is averaged over the bridges between the nodes,
each weighted by its chance to get that far (Giles, 2008).
"""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from .bridges import bridge_of_wall, bridges_of, sides_of, split_gap
from .formula import (
    ABOVE,
    AT,
    COMPARISONS,
    LEAVES,
    ONE,
    OVER_THE_PATH,
    REACHES,
    RUNNING,
    RUNNING_MAX,
    SURVIVAL,
    ZERO,
    Formula,
    applied,
    difference,
    evaluate,
    in_pairs,
    is_linear,
    name,
    names_in,
    negated,
    nodes,
    number,
    parts_of_kind,
    product_of,
    rewritten,
    substituted,
    sum_of,
)
from .model import HORIZON, TIME, Model
from .over_the_path import at_time, dates_of, is_continuous, path_functions, stop_of
from .payoff import PayoffReader
from .problem import Problem
from .time_switches import SAME_TIME
from .timetable import scheduled

_TAU = "the first time"
_MOST_POINTS = 8  # of a CDF, each a run of its own; more are quicker unsmoothed, on shared paths


class _Line(NamedTuple):
    """A formula that is slope × (first time − root)."""

    slope: float
    root: Formula

    @classmethod
    def of(cls, formula: Formula, stop: Formula, model: Model) -> "_Line | None":
        time = applied(AT, name(TIME), stop)
        plain = rewritten(formula, lambda part: name(_TAU) if part == time else None)
        is_random = path_functions([plain]) or not names_in(plain).isdisjoint(model.states)
        if is_random or not is_linear(plain, [_TAU]):
            return None
        first, second = (substituted(plain, {_TAU: at, TIME: name(HORIZON)}) for at in (ZERO, ONE))
        slope = evaluate(difference(second, first), model.start)
        root = applied("mul", first, applied("inverse", difference(first, second)))
        return cls(slope, root) if slope and math.isfinite(slope) else None


def _folded(formula: Formula) -> Formula:
    """Without what a factor of 0 has switched off."""
    operation, arguments = formula
    if operation in (*LEAVES, *OVER_THE_PATH):
        return formula
    parts = [_folded(each) for each in arguments]
    if all(each.operation == "number" for each in parts):
        return number(evaluate(applied(operation, *parts), {}) + 0.0)
    if operation == "mul":
        return ZERO if ZERO in parts else product_of(each for each in parts if each != ONE)
    if operation == "add":
        return sum_of(each for each in parts if each != ZERO)
    return applied(operation, *parts)


def _first_times(formula: Formula) -> list[Formula]:
    """The stops of those over all times."""
    return [f for f in path_functions([formula]) if f.operation == RUNNING and is_continuous(f)]


def _has_stopped(stop: Formula, model: Model, by: Formula | None, has: bool) -> Formula | None:
    """As a comparison of extrema, by a time or by T; or its opposite."""
    sides, gaps = sides_of(stop.arguments[0], model.states), []
    if any(side.window != ONE for side in sides):
        return None
    for side in sides:
        bridge, rest = split_gap(side.gap, model.states)
        if path_functions([rest]) or TIME in names_in(rest):
            bridge, rest = applied(RUNNING_MAX, side.gap), ZERO
        peak = at_time(bridge, by) if by else bridge
        rest = _folded(rest if has else negated(rest))
        gaps.append(
            applied("add", peak, rest)
            if (bridge.operation == RUNNING_MAX) == has
            else difference(rest, peak)
        )
    is_strict = all(side.comparison == ABOVE for side in sides) == has
    return applied(ABOVE if is_strict else REACHES, in_pairs("max" if has else "min", gaps))


class _Comparisons:
    """Of one first time with constants."""

    def __init__(self, stop: Formula, model: Model, moving: Collection[str]) -> None:
        self._stop, self._model, self._moving = stop, model, moving

    def _read(self, part: Formula) -> tuple[_Line, float] | None:
        """And the share of the horizon at which it turns: exactly 1 if that is T itself."""
        line = part.operation in COMPARISONS and _Line.of(*part.arguments, self._stop, self._model)
        if not line:
            return None
        start = self._model.start
        share = evaluate(line.root, start) / self._model.horizon
        if abs(share - 1) > SAME_TIME:
            return line, share
        moved = start | {each: 2 * start[each] + 1 for each in self._moving if each in start}
        return (line, 1.0) if math.isclose(evaluate(line.root, moved), moved[HORIZON]) else None

    def as_barrier(self, part: Formula) -> Formula | None:
        if part.operation in OVER_THE_PATH:
            return part
        if not (found := self._read(part)) or not found[1] > 0:
            return None
        line, share = found
        is_before = line.slope < 0
        if share > 1 or (share == 1 and is_before == (part.operation == REACHES)):
            return number(is_before)
        return _has_stopped(self._stop, self._model, line.root if share < 1 else None, is_before)

    def given(self, formula: Formula, has_stopped: bool) -> Formula:
        """With those decided that ask only whether it has stopped before T."""

        def decided(part: Formula) -> Formula | None:
            if not (found := self._read(part)) or found[1] < 1:
                return None
            is_tie = found[1] == 1 and not has_stopped
            return number(part.operation == REACHES if is_tie else found[0].slope < 0)

        return _folded(rewritten(formula, decided))


def with_barriers(formula: Formula, model: Model, moving: Collection[str]) -> Formula:
    """In place of each first time that is only compared with constants."""
    for stop in _first_times(formula):
        plainer = rewritten(formula, _Comparisons(stop, model, moving).as_barrier)
        formula = formula if stop in path_functions([plainer]) else _folded(plainer)
    return formula


def _by_survival(
    formula: Formula, stop: Formula, model: Model, moving: Collection[str]
) -> Formula | None:
    """Unless what a stopped path pays depends on its later course, or on how high its bridge was."""
    functions, states = path_functions([formula]), model.states
    others = [f for f in functions if f != stop and stop_of(f) != stop]
    shared = {
        *map(bridge_of_wall, model.walls),
        *(b for f in others for b in bridges_of(f, states)),
    }
    inner = [f.arguments[0] for f in functions if stop_of(f) == stop]
    if shared.intersection(bridges_of(stop, states)) or stop in path_functions(others + inner):
        return None

    def there(part: Formula) -> Formula | None:
        if part.operation in OVER_THE_PATH:
            return part.arguments[0] if stop_of(part) == stop else part
        return name(HORIZON) if part == name(TIME) else None

    stopped, running = (
        _Comparisons(stop, model, moving).given(formula, has) for has in (True, False)
    )
    outside = (part for part in nodes(stopped, OVER_THE_PATH) if stop_of(part) != stop)
    if any(part.operation in OVER_THE_PATH or part in map(name, states) for part in outside):
        return None
    survival = applied(SURVIVAL, *stop.arguments)
    parts = (
        ZERO if stopped == ZERO else applied(AT, rewritten(stopped, there), survival),
        applied("mul", survival, rewritten(running, there)),
    )
    return _folded(sum_of(parts))


def with_survival(formula: Formula, model: Model, moving: Collection[str]) -> Formula:
    """One of the same mean, in which a first time's bridges are integrated out, if one's can be."""
    found = (_by_survival(formula, stop, model, moving) for stop in _first_times(formula))
    return next(filter(None, found), formula)


def with_drawn_bridges(problem: Problem) -> Problem:
    """A scheduled problem as it was before `with_survival`, with the noise that it then needs."""

    def drawn(part: Formula) -> Formula | None:
        stop = stop_of(part) or part
        if stop.operation != SURVIVAL:
            return None
        running = applied(RUNNING, *stop.arguments)
        if part.operation != AT:
            return running if part == stop else applied(part.operation, running)
        return applied("mul", difference(ONE, running), applied(AT, part.arguments[0], running))

    plain = replace(problem, quantity=problem.quantity.mapped(lambda f: rewritten(f, drawn)))
    more = len(plain.bridge_noise.motions) - len(problem.bridge_noise.motions)
    return replace(plain, model=plain.model.with_spares(more)) if more else plain


def is_compared_with_a_time(problem: Problem) -> bool:
    """Whether its first times are on dates, or stand in a comparison as they are."""
    gaps = (part.arguments[0] for part in parts_of_kind(COMPARISONS, problem.quantity.formulas))
    gates = problem.quantity.payoff.gates if problem.quantity.payoff else ()
    if problem.quantity.is_probability and problem.quantity.quantile is None:
        gates = problem.quantity.observables
    compared = [*gaps, *gates]
    return all(
        dates_of(stop) or any(_Line.of(gap, stop, problem.model) for gap in compared)
        for stop in problem.stops
    )


def _until(time: float, event: Formula, problem: Problem, is_density: bool) -> Problem:
    """The event's probability with the horizon at that time, or its derivative in the horizon."""
    model = problem.model

    def fixed(formula: Formula) -> Formula:
        return substituted(formula, {HORIZON: number(problem.model.horizon)})

    model = replace(
        model,
        horizon=time,
        drift=tuple(map(fixed, model.drift)),
        diffusion=tuple(tuple(map(fixed, row)) for row in model.diffusion),
        walls=tuple(wall._replace(level=fixed(wall.level)) for wall in model.walls),
        random_starts=tuple((x, fixed(start)) for x, start in model.random_starts),
    )
    quantity = PayoffReader(model, [HORIZON] * is_density).mean_of(fixed(event))
    return Problem(model, quantity.derivative([HORIZON]) if is_density else quantity)


def as_barriers(problem: Problem) -> list[Problem | float]:
    """For the density or the CDF of a first time, a problem or a known value at each point."""
    model, quantity = problem.model, problem.quantity
    observable, stops = quantity.observables[0], _first_times(quantity.observables[0])
    is_few = quantity.is_probability and len(quantity.points) <= _MOST_POINTS
    if not (quantity.is_density or is_few) or quantity.quantile:
        return []
    line = stops and _Line.of(observable, stops[-1], model)
    if not line or any(map(dates_of, problem.path_functions)) or quantity.sensitivity:
        return []
    is_before = quantity.is_density or quantity.sign * line.slope < 0
    if not (event := _has_stopped(stops[-1], model, None, is_before)):
        return []
    scale = quantity.factor / abs(line.slope) ** quantity.is_density

    def at(threshold: float) -> Problem | float:
        time = evaluate(line.root, model.start) + threshold / line.slope
        if abs(time / model.horizon - 1) < SAME_TIME:  # where the paths that never stop end
            has_the_rest = quantity.is_probability and is_before != quantity.strict
            time = math.inf if has_the_rest else model.horizon
        if not 0 < time <= model.horizon:
            return scale * (quantity.is_probability and is_before == (time > 0))
        own = _until(time, event, problem, quantity.is_density)
        return scheduled(replace(own, quantity=replace(own.quantity, factor=scale)))

    starts_stopped = evaluate(stops[-1].arguments[0], model.start) or model.random_starts
    times = (evaluate(line.root, model.start) + point / line.slope for (point,) in quantity.points)
    if starts_stopped and 0 in times:
        return []
    return [at(point) for (point,) in quantity.points]
