"""Dates and jumps in time are put on the nodes of every grid, so that no step straddles one.

All grids are multiples of one `grid_unit`. A time at a round share of the horizon is a node of that
as it stands. Any other, or one that a sensitivity moves, makes the unit's cells uneven: the model
then has a `clock`, and the steps within each cell have a length of their own.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from .formula import (
    DATES,
    OVER_THE_PATH,
    ZERO,
    Formula,
    applied,
    data,
    difference,
    evaluate,
    name,
    nodes,
    number,
    rewritten,
    substituted,
)
from .model import HORIZON, PHASE, TIME, Model
from .over_the_path import MOST_PATH_FUNCTIONS, dates_of, is_continuous
from .problem import Problem, ProblemError
from .time_switches import SAME_TIME, Break, breaks_of, is_time_switch, with_sure_ties

_ROUND_UNIT = 128  # steps; stored samples rest on the even grids that it gives for jumps in time
_STEPS_PER_PHASE = 4  # in the mean; a grid that has them anyway needs no clock
_DATE, _JUMP = "date", "jump"

_Mark = tuple[Break, str]


def _of_horizon(share: float) -> Formula:
    return applied("mul", number(share), name(HORIZON))


def times_of(dates: Formula) -> list[Formula]:
    """Of a number of dates, or of a list."""
    if dates.operation == DATES:
        return list(dates.arguments)
    count = int(dates.arguments[0])
    return [_of_horizon(date / count) for date in range(1, count + 1)]


def _dated(lists: Iterable[Formula], model: Model) -> list[_Mark]:
    start, times = model.start, dict.fromkeys(time for each in lists for time in times_of(each))
    return [(Break(evaluate(time, start) / model.horizon, time), _DATE) for time in times]


def _jumps(problem: Problem) -> list[_Mark]:
    model, moving = problem.model, set(problem.moving)
    parts = (node for formula in model.coefficients + problem.watched for node in nodes(formula))
    switches = dict.fromkeys(part for part in parts if is_time_switch(part, model))
    found = [each for switch in switches for each in breaks_of(switch, model)]
    for each in found:
        if moved := each.hidden & moving:
            message = f"{min(moved)} moves a jump in time; compare t itself, as in t < {min(moved)}"
            raise ProblemError("quantity.sensitivity", message)
    return [(each, _JUMP) for each in found]


class _Motion:
    """Of times against the nodes, which move with T, under each of the problem's derivatives."""

    def __init__(self, problem: Problem) -> None:
        self._bumped = [own.bumped(own.parameter_size / 2) for own in problem.derivatives]

    def differs(self, one: Formula, other: Formula) -> bool:
        gaps = (evaluate(difference(one, other), at) / at[HORIZON] for at in self._bumped)
        return not all(abs(gap) < 2 * SAME_TIME for gap in gaps)


def _kink(moved: _Mark, other: str, model: Model) -> ProblemError:
    kind, time = moved[1], moved[0].share * model.horizon
    across = other if other in ("0", HORIZON) else f"{'another' if other == kind else 'a'} {other}"
    mend = "write that date as T" if other == HORIZON else f"move the {kind} a little"
    return ProblemError(
        "quantity.sensitivity",
        f"it moves the {kind} at t = {time:g} across {across} at that time, so the two sides "
        f"have different derivatives; {mend}",
    )


def _distinct(marks: list[_Mark], motion: _Motion, model: Model) -> list[Break]:
    """From 0 to T, with both."""
    ends = [(Break(0.0, ZERO), "0"), (Break(1.0, name(HORIZON)), HORIZON)]
    found: list[_Mark] = []
    for mark in sorted([*ends, *marks], key=lambda each: each[0].share):
        if not found or mark[0].share - found[-1][0].share > SAME_TIME:
            found.append(mark)
            continue
        kept, other = sorted([found[-1], mark], key=lambda each: (each not in ends, each[1]))
        if motion.differs(kept[0].time, other[0].time):
            raise _kink(other, kept[1], model)
        found[-1] = kept
    return [each for each, _ in found]


def _round_unit(breaks: list[Break], counted: int, most: int) -> int | None:
    unit = math.lcm(
        counted, *(Fraction(each.share).limit_denominator(most).denominator for each in breaks)
    )
    gaps = (abs(each.share * unit - round(each.share * unit)) for each in breaks)
    return unit if unit <= most and all(gap < SAME_TIME * unit for gap in gaps) else None


def _cells(breaks: list[Break]) -> list[Break]:
    """Their ends. A long gap between two breaks has several, so that none is much too long."""
    ends = breaks[:1]
    for early, late in pairwise(breaks):
        gap, length = late.share - early.share, difference(late.time, early.time)
        count = max(round(gap * (len(breaks) - 1)), 1)
        for share in (np.arange(1, count) / count).tolist():
            time = applied("add", early.time, applied("mul", number(share), length))
            ends.append(Break(early.share + share * gap, time))
        ends.append(late)
    return ends


def _check_size(unit: int, model: Model) -> None:
    if unit > model.max_base_steps:
        raise ProblemError(
            "quantity",
            f"its dates and jumps in time need a grid of {unit:,} time steps, and the limit is "
            f"{model.max_base_steps:,}; use fewer, or leave dates out for all times",
        )


def _on_its_grid(problem: Problem) -> tuple[Model, np.ndarray]:
    """And the share of the horizon at each end of its cells."""
    model, motion = problem.model, _Motion(problem)
    every = [dates for each in problem.path_functions if (dates := dates_of(each))]
    lists = [dates for dates in every if dates.operation == DATES]
    counts = [int(dates.arguments[0]) for dates in every if dates not in lists]
    _check_size(max(counts, default=1), model)
    marks, counted = _jumps(problem) + _dated(lists, model), math.lcm(*counts)
    inner = _distinct(marks, motion, model)[1:-1]
    most = max(_ROUND_UNIT * (not lists), _STEPS_PER_PHASE * max(counted, len(inner)))
    is_moved = any(motion.differs(each.time, _of_horizon(each.share)) for each in inner)
    if not is_moved and (unit := _round_unit(inner, counted, min(most, model.max_base_steps))):
        return replace(model, grid_unit=unit), np.arange(unit + 1) / unit
    cells = _cells(_distinct(marks + _dated(map(number, counts), model), motion, model))
    clock = tuple(each.time for each in cells)
    return replace(model, grid_unit=len(cells) - 1, clock=clock), np.array([c.share for c in cells])


def model_times(model: Model, shares: np.ndarray) -> np.ndarray:
    """After these shares of a grid's steps."""
    start = model.start
    times = [evaluate(time, start) for time in model.clock] or [0.0, model.horizon]
    return np.asarray(np.interp(shares, np.linspace(0, 1, len(times)), times))


def scheduled(problem: Problem) -> Problem:
    """With its grid unit and its clock, and with the noise that its bridges need."""
    model, functions = problem.model, problem.path_functions
    if len(functions) > MOST_PATH_FUNCTIONS:
        message = f"has {len(functions)} functions of the path; use at most {MOST_PATH_FUNCTIONS}"
        raise ProblemError("quantity", message)

    def as_counts(dates: Formula) -> Formula:
        """Of the dates that have come by each end of a cell."""
        shares = [each.share for each, _ in _dated([dates], model)]
        return data(np.searchsorted(shares, cells + 2 * SAME_TIME))

    def read(formula: Formula, holds_for_steps: bool) -> Formula:
        def timed(part: Formula) -> Formula | None:
            if part.operation in OVER_THE_PATH:
                formula, *rest = part.arguments
                rest = [as_counts(r) if r.operation == DATES else read(r, False) for r in rest]
                return applied(part.operation, read(formula, is_continuous(part)), *rest)
            if not is_time_switch(part, model):
                return None
            if holds_for_steps:
                return substituted(part, {TIME: name(PHASE)})
            return with_sure_ties(part, model)

        return rewritten(formula, timed)

    on_grid, cells = _on_its_grid(problem)
    on_grid = replace(
        on_grid,
        drift=tuple(read(a, True) for a in model.drift),
        diffusion=tuple(tuple(read(b, True) for b in row) for row in model.diffusion),
        jumps=tuple(
            jump.mapped(lambda new: read(new, False))._replace(rate=read(jump.rate, True))
            for jump in model.jumps
        ),
    )
    quantity = problem.quantity.mapped(lambda formula: read(formula, False))
    on_grid = on_grid.with_spares(len(Problem(on_grid, quantity).bridge_noise.motions))
    _check_size(on_grid.grid_unit, on_grid)
    return Problem(on_grid, quantity)
