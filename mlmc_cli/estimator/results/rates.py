"""Convergence rates with standard errors, fitted on the fine levels only: they are asymptotic."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .records import LevelResult

_FITTED_LEVELS = 4  # the finest ones: enough for a scatter, and few enough to be asymptotic
_SHORTEST_RUN = 3  # of level means; two may agree in sign and ratio by chance
_CLEAR_ERRORS = 3  # standard errors by which a mean must stand clear of 0
_ROUNDED_MEAN = 1e-13  # relative to E[P_l]; a smaller mean difference is rounding
_NOISIEST_VARIANCE = 0.35  # relative error; the logarithm of a noisier one is biased


class Rate(NamedTuple):
    value: float | None = None
    error: float | None = None
    levels: tuple[int, ...] = ()


def fit_slope(
    x: Sequence[float], y: Sequence[float], noise: Sequence[float] = ()
) -> tuple[float | None, float | None]:
    """Least squares. The error is the points' own noise or their scatter, whichever is larger."""
    if len(set(x)) < 2:
        return None, None
    centred, heights = np.array(x) - np.mean(x), np.array(y) - np.mean(y)
    influence = centred / (centred @ centred)
    slope = float(influence @ heights)
    errors = [float(np.linalg.norm(influence * noise))] if len(noise) else []
    if len(x) > 2:
        scatter = np.linalg.norm(heights - slope * centred) / math.sqrt(len(x) - 2)
        errors.append(float(scatter * np.linalg.norm(influence)))
    return slope, max(errors, default=None)


def _rate(points: list[tuple[int, float, float]], sign: int) -> Rate:
    """From (level, value, relative error)."""
    points = points[-_FITTED_LEVELS:]
    levels = tuple(level for level, _, _ in points)
    slope, error = fit_slope(
        levels, [math.log2(v) for _, v, _ in points], [e / math.log(2) for _, _, e in points]
    )
    return Rate() if slope is None else Rate(sign * slope, error, levels)


def weak_rate(levels: Sequence[LevelResult]) -> Rate:
    """α, from the finest run of means that stand clear of the noise with one sign.

    Undefined if that run ends in the coarser half of the levels.
    """
    run: list[LevelResult] = []
    for level in reversed(levels[1:]):
        resolved = abs(level.mean) > max(
            _CLEAR_ERRORS * level.standard_error, _ROUNDED_MEAN * abs(level.mean_fine)
        )
        if resolved and (not run or (level.mean > 0) == (run[0].mean > 0)):
            run.insert(0, level)
        elif len(run) >= _SHORTEST_RUN:
            break
        else:
            run = [level] if resolved else []
    if (
        len(run) < min(_SHORTEST_RUN, len(levels) - 1)
        or not run
        or 2 * run[-1].level < levels[-1].level
    ):
        return Rate()
    return _rate([(e.level, abs(e.mean), e.standard_error / abs(e.mean)) for e in run], -1)


def variance_noise(level: LevelResult) -> float:
    """The relative standard error of its variance."""
    return math.sqrt(max((level.kurtosis or 1) - 1, 0) / level.samples)


def variance_rate(levels: Sequence[LevelResult]) -> Rate:
    """β, from the finest levels whose variance is known well enough."""
    noise = [(level, variance_noise(level)) for level in levels[1:] if level.kurtosis]
    return _rate(
        [(e.level, e.variance, error) for e, error in noise if error < _NOISIEST_VARIANCE], -1
    )


def cost_rate(levels: Sequence[LevelResult]) -> Rate:
    """γ, from counted work."""
    return _rate([(level.level, level.cost, 0.0) for level in levels[1:]], 1)
