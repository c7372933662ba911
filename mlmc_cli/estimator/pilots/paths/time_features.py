"""How fine a grid must be to see what the coefficients do in time, from the formulas alone.

While a stride resolves a function, doubling it at least doubles the mean second difference. At the
scale of a period or a pulse, that growth stops.
"""

from typing import NamedTuple

import numpy as np

from ...problem.formula import Formula, evaluate, names_in
from ...problem.model import PHASE, TIME, TIMES
from ...problem.problem import Problem
from ...problem.time_switches import OFF_GRID
from ...rounding import PATH_ROUNDING

_DOUBLINGS = 16  # 65,536 times take a millisecond; a quarter of the finest grid allowed
_STALLED = 1.5  # growth of the second difference; a jump gives 2, and a smooth function 4
_JUMP = 0.9  # of three neighbouring changes, held by the middle one


class TimeFeatures(NamedTuple):
    steps: int = 0
    """That resolve the narrowest of them; 0 if the model does not depend on time."""
    jumps: tuple[float, ...] = ()
    """For each state, the sum of the jumps in its drift and then in its variance."""


def _resolving_steps(values: np.ndarray) -> int:
    rounding, before = PATH_ROUNDING * np.abs(values).mean(), 0.0
    while values.size > 2:
        bend = np.abs(np.diff(values, 2)).mean()
        if before > rounding and bend < _STALLED * before:
            return 2 * (values.size - 1)
        values, before = values[::2], bend
    return 1


def _jumps(values: np.ndarray, counts: np.ndarray) -> float:
    """A smooth change is spread over its neighbours; a jump is not."""
    changes = np.abs(np.diff(values))
    around = changes[:-2] + changes[1:-1] + changes[2:]
    alone = changes[1:-1] > _JUMP * around + PATH_ROUNDING * np.abs(values).max()
    return float(changes[1:-1][alone & counts[1:-1]].sum())


def find_time_features(problem: Problem) -> TimeFeatures:
    model, watched = problem.model, tuple(problem.watched)
    if not any(TIME in names_in(formula) for formula in (*model.coefficients, *watched)):
        return TimeFeatures()
    count = 1 << _DOUBLINGS
    times = (np.arange(count + 1) + OFF_GRID) * (model.horizon / (count + 2 - OFF_GRID))
    # Off the start, where a coefficient may happen to vanish.
    moved = {name: x + OFF_GRID * (abs(x) or 1.0) for name, x in model.states.items()}
    at = model.start | moved | dict.fromkeys(TIMES, times)
    # A change of phase falls on a node of every grid.
    has_phases = any(PHASE in names_in(formula) for formula in model.coefficients)
    within = np.diff(np.floor(times * (has_phases * model.grid_unit / model.horizon))) == 0

    def in_time(formulas: tuple[Formula, ...]) -> list[np.ndarray]:
        sampled = (evaluate(f, at) for f in formulas if TIME in names_in(f))
        return [np.nan_to_num(values, posinf=0.0, neginf=0.0) for values in sampled]

    steps, jumps = max([1, *map(_resolving_steps, in_time(watched))]), []
    for drift, row in zip(model.drift, model.diffusion, strict=True):
        drifts, volatilities = in_time((drift,)), in_time(row)
        steps = max([steps, *map(_resolving_steps, drifts + volatilities)])
        variances = [b * np.abs(b) for b in volatilities]
        jumps += [sum(_jumps(each, within) for each in part) for part in (drifts, variances)]
    return TimeFeatures(steps, tuple(jumps))
