"""Dates and jumps in time are put on the nodes of every grid, so that no step straddles one.

All grids are multiples of one `grid_unit`. A jump at a round share of the horizon is a node of that
as it stands. Any other, or one that a sensitivity moves, is brought to the nearest node by a clock
that runs at another rate on either side. The model on that clock has the same law.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .formula import (
    INTEGRAL,
    OVER_THE_PATH,
    REACHES,
    ZERO,
    Formula,
    applied,
    difference,
    evaluate,
    name,
    names_in,
    nodes,
    number,
    rewritten,
    substituted,
    sum_of,
)
from .model import HORIZON, PHASE, TIME, TIMES, Model
from .over_the_path import MOST_PATH_FUNCTIONS, dates_of
from .problem import Problem, ProblemError
from .time_switches import SAME_TIME, Break, breaks_of, is_time_switch, with_sure_ties

_ROUND_UNIT = 128  # steps; a finer base would cost more than the exact steps that a clock rules out
_STEPS_PER_PHASE = 4  # in the mean; a grid that has them anyway needs no clock
_MOST_KNOTS = 200  # of a clock, which is written out in every coefficient


def _breaks(problem: Problem) -> list[Break]:
    model, moving, found = problem.model, set(problem.moving), list[Break]()
    parts = (node for formula in model.coefficients + problem.watched for node in nodes(formula))
    switches = dict.fromkeys(part for part in parts if is_time_switch(part, model))
    for each in sorted((b for s in switches for b in breaks_of(s, model)), key=lambda b: b.share):
        is_new = not found or each.share - found[-1].share > SAME_TIME
        if moved := each.hidden & moving:
            message = f"{min(moved)} moves a jump in time; compare t itself, as in t < {min(moved)}"
            raise ProblemError("quantity.sensitivity", message)
        if not (is_new or moving & names_in(each.time) == moving & names_in(found[-1].time)):
            raise _kink(each, model, "another jump")
        found += [each] * is_new
    return found


def _kink(at: Break, model: Model, other: str) -> ProblemError:
    return ProblemError(
        "quantity.sensitivity",
        f"it moves the jump at t = {at.share * model.horizon:g} across {other} at that time, so "
        "the two sides have different derivatives; move the jump a little",
    )


def _is_moved(each: Break, problem: Problem) -> bool:
    """Against the nodes, which move with T."""
    bumped = [own.bumped(own.parameter_size / 2) for own in problem.derivatives]
    shares = (evaluate(each.time, at) / at[HORIZON] for at in bumped or [problem.model.start])
    return not all(abs(share - each.share) < SAME_TIME for share in shares)


def _is_on_a_node(share: float, unit: int) -> bool:
    return abs(share * unit - round(share * unit)) < SAME_TIME * unit


def _round_unit(breaks: list[Break], dates: int) -> int | None:
    most = max(_ROUND_UNIT, _STEPS_PER_PHASE * max(dates, len(breaks)))
    unit = math.lcm(dates, *(Fraction(b.share).limit_denominator(most).denominator for b in breaks))
    return unit if unit <= most and all(_is_on_a_node(b.share, unit) for b in breaks) else None


def _node_time(node: int, unit: int) -> Formula:
    return applied("mul", number(node / unit), name(HORIZON))


def _knots(breaks: list[Break], dates: int) -> tuple[int, dict[int, Formula]]:
    """The unit, and the model's time at some of its nodes. The dates around a jump stay put."""
    periods = [math.floor(each.share * dates) for each in breaks]
    left = Counter(periods)
    within = 2 << max(left.values()).bit_length()
    unit, node = dates * within, 0
    knots = {0: ZERO, unit: name(HORIZON)}
    for each, period in zip(breaks, periods, strict=True):
        first, last = period * within, (period + 1) * within
        node = min(max(round(each.share * unit), max(node, first) + 1), last - left[period])
        left[period] -= 1
        knots |= {end: _node_time(end, unit) for end in (first, last)} | {node: each.time}
    return unit, dict(sorted(knots.items()))


class _Clock(NamedTuple):
    time: Formula = name(TIME)
    """The model's, in terms of the grid's."""
    rates: tuple[Formula, ...] = ()
    root_rates: tuple[Formula, ...] = ()
    """Factors of a drift and of a diffusion; none if the two times are the same."""

    @classmethod
    def through(cls, unit: int, knots: dict[int, Formula]) -> "_Clock":
        def by_phase(values: list[Formula]) -> Formula:
            return sum_of(applied("mul", *pair) for pair in zip(phases, values, strict=True))

        starts, times = [_node_time(node, unit) for node in knots], list(knots.values())
        begun = [applied(REACHES, difference(name(PHASE), start)) for start in starts]
        phases = [difference(*pair) for pair in pairwise(begun)]
        rates = [
            applied("mul", difference(late, early), applied("inverse", difference(last, first)))
            for (first, early), (last, late) in pairwise(zip(starts, times, strict=True))
        ]
        pieces = [
            applied("add", early, applied("mul", rate, difference(name(TIME), first)))
            for early, rate, first in zip(times, rates, starts, strict=False)
        ]
        roots = [applied("sqrt", rate) for rate in rates]
        return cls(by_phase(pieces), (by_phase(rates),), (by_phase(roots),))


def _clock(problem: Problem, dates: int) -> tuple[int, _Clock]:
    breaks = _breaks(problem)
    moved = [each for each in breaks if _is_moved(each, problem)]
    if not moved and (unit := _round_unit(breaks, dates)):
        return unit, _Clock()
    for each in moved:
        if _is_on_a_node(each.share, dates):
            raise _kink(each, problem.model, "a date")
    unit, knots = _knots([each for each in breaks if not _is_on_a_node(each.share, dates)], dates)
    if len(knots) > _MOST_KNOTS:
        message = f"the formulas jump at {len(breaks):,} uneven times; use fewer, or even ones"
        raise ProblemError("model", message)
    return unit, _Clock.through(unit, knots)


def model_times(problem: Problem, shares: np.ndarray) -> np.ndarray:
    """At which a problem with no dates stands, after these shares of its scheduled grid."""
    model, (_, clock) = problem.model, _clock(problem, 1)
    times = evaluate(clock.time, model.start | dict.fromkeys(TIMES, shares * model.horizon))
    return np.where(shares < 1, times, model.horizon)


def _reader(model: Model, clock: _Clock) -> Callable[..., Formula]:
    in_phase = substituted(clock.time, {TIME: name(PHASE)})

    def on_the_clock(part: Formula) -> Formula | None:
        if is_time_switch(part, model):
            return substituted(part, {TIME: in_phase})
        return clock.time if part == name(TIME) else None

    def read(formula: Formula, *factors: Formula) -> Formula:
        if formula == ZERO:
            return formula
        timed = rewritten(formula, on_the_clock)
        return applied("mul", *factors, timed) if factors else timed

    return read


def scheduled(problem: Problem) -> Problem:
    """With its grid unit and its clock, and with the noise that its extrema need."""
    model, functions = problem.model, problem.path_functions
    if len(functions) > MOST_PATH_FUNCTIONS:
        message = f"has {len(functions)} functions of the path; use at most {MOST_PATH_FUNCTIONS}"
        raise ProblemError("quantity", message)
    unit, clock = _clock(problem, math.lcm(*filter(None, map(dates_of, functions))))
    read = _reader(model, clock)

    def observed(part: Formula) -> Formula | None:
        if part.operation in OVER_THE_PATH and not dates_of(part):
            rates = clock.rates * (part.operation == INTEGRAL)
            return applied(part.operation, read(part.arguments[0], *rates))
        return with_sure_ties(part, model) if is_time_switch(part, model) else None

    model = replace(
        model,
        drift=tuple(read(a, *clock.rates) for a in model.drift),
        diffusion=tuple(tuple(read(b, *clock.root_rates) for b in row) for row in model.diffusion),
        grid_unit=unit,
    ).with_spares(len(problem.bridge_noise.motions))
    if unit > model.max_base_steps:
        raise ProblemError(
            "quantity",
            f"its dates fall together only on a grid of {unit:,} time steps, and the limit is "
            f"{model.max_base_steps:,}; use fewer dates, or leave their number out for all times",
        )
    return Problem(model, problem.quantity.mapped(lambda formula: rewritten(formula, observed)))
