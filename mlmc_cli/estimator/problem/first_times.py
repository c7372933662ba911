"""A first time jumps where a path just misses its level. Here it is written in smoother terms.

That it comes before a given time is a barrier's event. Any other payoff of a stopped path is
averaged over the bridges between the nodes, each weighted by its chance to get that far (Giles,
2008).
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
from .over_the_path import at_time, is_continuous, path_functions, stop_of
from .problem import Problem
from .quantity import Quantity, Weight
from .time_switches import SAME_TIME, is_time_switch, with_sure_ties

_TAU = "the first time"


class Line(NamedTuple):
    """A formula that is slope × (first time − root)."""

    slope: float
    root: Formula

    @classmethod
    def of(cls, formula: Formula, stop: Formula, model: Model) -> "Line | None":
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


def first_times_in(formula: Formula) -> list[Formula]:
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

    def _read(self, part: Formula) -> tuple[Line, float] | None:
        """And the share of the horizon at which it turns: exactly 1 if that is T itself."""
        line = part.operation in COMPARISONS and Line.of(part.arguments[0], self._stop, self._model)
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


def _with_barriers(
    formula: Formula, stops: list[Formula], model: Model, moving: Collection[str]
) -> Formula:
    """In place of each of these first times that is only compared with constants."""
    for stop in stops:
        plainer = rewritten(formula, _Comparisons(stop, model, moving).as_barrier)
        formula = formula if stop in path_functions([plainer]) else _folded(plainer)
    return formula


def _by_survival(
    formula: Formula, stop: Formula, model: Model, moving: Collection[str]
) -> Formula | None:
    """Unless what a stopped path pays depends on its later course, or on its bridge's height."""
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


def smoothed(formula: Formula, model: Model, moving: Collection[str], weighs: bool) -> Formula:
    """One of the same mean. Numerical smoothing suits a lone barrier; a second one, or a wall,
    leaves it many roots or flat stretches, so then survival weights come first, if it `weighs`."""
    stops = first_times_in(formula)
    lone = [stop for stop in stops if len(bridges_of(stop, model.states)) == 1 and not model.walls]
    formula = _with_barriers(formula, lone, model, moving)
    weighted = (_by_survival(formula, s, model, moving) for s in first_times_in(formula) * weighs)
    formula = next(filter(None, weighted), formula)
    return _with_sure_ties(_with_barriers(formula, first_times_in(formula), model, moving), model)


def _is_of_first_times(formula: Formula, model: Model) -> bool:
    """Whether nothing else in it is random."""

    def as_time(part: Formula) -> Formula | None:
        is_a_time = part.operation == AT and part.arguments[0] == name(TIME) and stop_of(part)
        return name(TIME) if is_a_time else None

    plain = rewritten(formula, as_time)
    return plain != formula and is_time_switch(applied(ABOVE, plain), model)


def _with_sure_ties(formula: Formula, model: Model) -> Formula:
    """A first time that is a date, or T, is that only up to rounding."""

    def sure(part: Formula) -> Formula | None:
        is_tied = part.operation in COMPARISONS and _is_of_first_times(part.arguments[0], model)
        return with_sure_ties(part, model) if is_tied else None

    return rewritten(formula, sure)


def with_sure_thresholds(quantity: Quantity, model: Model) -> Quantity:
    """The same for the comparisons of a quantity that is not one formula."""
    quantity = quantity.mapped(lambda formula: _with_sure_ties(formula, model))
    observable = quantity.observables[0]
    if (
        quantity.weight == Weight.EXCESS
        or quantity.is_dirac
        or not _is_of_first_times(observable, model)
    ):
        return quantity
    comparison = ABOVE if quantity.strict == (quantity.sign > 0) else REACHES
    (moved,) = with_sure_ties(applied(comparison, observable), model).arguments
    return quantity.mapped(lambda formula: moved if formula == observable else formula)


def size_when_stopped(problem: Problem, time: float) -> float:
    """Roughly what a payoff with survival weights gives a path that stops then; 0 without any."""
    paid = (
        f.arguments[0]
        for f in problem.path_functions
        if f.operation == AT and f.arguments[1].operation == SURVIVAL
    )
    unconditional = (
        rewritten(f, lambda p: ONE if p.operation in COMPARISONS else None) for f in paid
    )
    sizes = (
        abs(evaluate(formula, problem.model.start | {TIME: time})) for formula in unconditional
    )
    return float(sum(filter(math.isfinite, sizes)))


def with_drawn_bridges(problem: Problem) -> Problem:
    """A scheduled problem without its survival weights, and with the noise that it then needs."""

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


def takes_the_horizon_for_a_time(problem: Problem) -> bool:
    """Whether it reads a first time over all times, and never compares that with a constant."""
    quantity, payoff = problem.quantity, problem.quantity.payoff
    compared = [part.arguments[0] for part in parts_of_kind(COMPARISONS, quantity.formulas)]
    compared += payoff.gates if payoff else quantity.observables * (not quantity.is_weighted)
    timed = (
        stop_of(f)
        for f in problem.path_functions
        if f.operation == AT and f.arguments[0] == name(TIME)
    )
    return any(
        stop
        and is_continuous(stop)
        and not any(Line.of(gap, stop, problem.model) for gap in compared)
        for stop in timed
    )
