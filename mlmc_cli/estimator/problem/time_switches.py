"""Comparisons in time alone, such as t <= 0.3, and the times at which they change."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .formula import (
    COMPARISONS,
    ONE,
    ZERO,
    Formula,
    applied,
    difference,
    evaluate,
    is_linear,
    names_in,
    number,
    substituted,
)
from .model import TIME, Model
from .over_the_path import path_functions

SAME_TIME = 1e-11
"""Of the horizon. Times that are closer differ by rounding."""
_SAMPLES = 2**18  # as many as the finest grid allowed has steps
OFF_GRID = 0.381966  # the golden section, so that sampled times share no period with any grid
_BISECTIONS = 40  # from one sample to the next, down to rounding


class Break(NamedTuple):
    share: float
    """Of the horizon."""
    time: Formula
    hidden: frozenset[str] = frozenset()
    """Names that move it, though `time` is a mere number."""


def is_time_switch(formula: Formula, model: Model) -> bool:
    if formula.operation not in COMPARISONS:
        return False
    names = names_in(formula)
    return TIME in names and names.isdisjoint(model.states) and not path_functions([formula])


def _sampled_times(switch: Formula, model: Model) -> list[float]:
    def holds(times: np.ndarray) -> np.ndarray:
        return np.asarray(evaluate(switch, model.start | {TIME: times}) > 0)

    times = np.clip((np.arange(-1, _SAMPLES + 1) + OFF_GRID) / _SAMPLES, 0, 1) * model.horizon
    (changes,) = np.diff(holds(times)).nonzero()
    low, high, before = times[changes], times[changes + 1], holds(times[changes])
    for _ in range(_BISECTIONS):
        is_early = holds(middle := (low + high) / 2) == before
        low, high = np.where(is_early, middle, low), np.where(is_early, high, middle)
    return list(high.tolist())


def breaks_of(switch: Formula, model: Model) -> Iterator[Break]:
    """Those within the horizon. Of a linear comparison, the time is a formula of the parameters."""
    (gap,) = switch.arguments
    if is_linear(gap, [TIME]):
        first, second = (substituted(gap, {TIME: time}) for time in (ZERO, ONE))
        time = applied("mul", first, applied("inverse", difference(first, second)))
        found = [Break(evaluate(time, model.start) / model.horizon, time)]
    else:
        hidden = names_in(gap) - {TIME}
        found = [Break(t / model.horizon, number(t), hidden) for t in _sampled_times(switch, model)]
    return (each for each in found if SAME_TIME < each.share < 1 - SAME_TIME)


def with_sure_ties(switch: Formula, model: Model) -> Formula:
    """For a date, whose time is rounded: t <= 0.3 holds on the date 0.3, and t < 0.3 does not."""
    operation, (gap,) = switch
    ends = evaluate(gap, model.start | {TIME: np.array([0, 1 / 2, 1]) * model.horizon})
    margin = SAME_TIME * np.abs(np.nan_to_num(ends, posinf=0.0, neginf=0.0)).max()
    holds_at_a_tie = evaluate(applied(operation, ZERO), {})
    return applied(operation, applied("add", gap, number(margin if holds_at_a_tie else -margin)))
