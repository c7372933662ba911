"""Functions of the path for a population that is stepped in NumPy, as they stand so far."""

import math

import numpy as np

from ..problem.formula import AVERAGE, INTEGRAL, RUNNING_MAX, ZERO, Formula
from ..problem.model import Model
from ..problem.over_the_path import dates_of, is_bridged
from ..problem.time_switches import SAME_TIME
from .coefficients import values_at

_NUDGE = 1e-6  # of a Brownian motion's deviation over a step, for a formula's slope along it


def at_start(function: Formula, model: Model, states: np.ndarray) -> np.ndarray:
    """An extremum on dates has none, so its argument's value stands in until the first."""
    first = values_at(function.arguments[0], model, states, 0.0)
    return 0.0 * first if function.operation in (INTEGRAL, AVERAGE) else first


def _variance(term: Formula, model: Model, states: np.ndarray, t: float, dt: float) -> np.ndarray:
    """Of the term over a step."""
    here, slopes = values_at(term, model, states, t), np.zeros((model.drivers, states.shape[1]))
    for j, column in enumerate(zip(*model.diffusion, strict=True)):
        if set(column) != {ZERO}:
            nudge = np.array([values_at(b, model, states, t) for b in column]) * _NUDGE * dt**0.5
            slopes[j] = (values_at(term, model, states + nudge, t) - here) / _NUDGE
    return np.asarray((slopes * (model.correlation_matrix() @ slopes)).sum(axis=0))


def after_step(
    function: Formula,
    so_far: np.ndarray,
    model: Model,
    ends: tuple[np.ndarray, np.ndarray],
    times: tuple[float, float],
    generator: np.random.Generator,
) -> np.ndarray:
    """`ends` are the states at the two `times`."""
    term, dates, (start, end) = function.arguments[0], dates_of(function), times
    before, after = (math.floor((t / model.horizon + SAME_TIME) * dates) for t in times)
    if dates and before == after:
        return so_far
    early, late = (values_at(term, model, x, end if dates else (start + end) / 2) for x in ends)
    if function.operation == INTEGRAL:
        return np.asarray(so_far + (early + late) * (end - start) / 2)
    if function.operation == AVERAGE:
        return np.asarray(so_far + late * (after - before) / dates)
    sign = 1 if function.operation == RUNNING_MAX else -1
    if is_bridged(function):
        variance = _variance(term, model, ends[0], (start + end) / 2, end - start)
        height = np.sqrt((late - early) ** 2 + 2 * variance * generator.exponential(size=late.size))
        late = (early + late + sign * height) / 2
    return late if dates and not before else np.asarray(sign * np.fmax(sign * so_far, sign * late))
