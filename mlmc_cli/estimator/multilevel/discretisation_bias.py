"""The discretisation bias left after the finest level, judged from the last level means.

Arrays are shaped (level, output), coarsest first, and leave out level 0.
"""

import math
from typing import NamedTuple

import numpy as np

WINDOW = 3
"""Levels that the test looks at, so that one mean crossing zero cannot end the run."""

_SLOWEST_RATE = 0.5
_EXTRAPOLATED_RATE = 1.5  # until measured: theory gives 2, but a slower term may hide in the noise
_PRIOR_WEIGHT = 1 / 0.3**2
_TELLING_WEIGHT = 1 / 0.2**2
_RATE_DRIFT = 0.1  # rates are only asymptotic, so no single ratio is better known than this


class Remainder(NamedTuple):
    bias: np.ndarray
    """An estimate on the safe side of its own noise."""
    proven: np.ndarray
    """The part that noise cannot explain."""
    rate: np.ndarray


def _measured_rates(means: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A rate for each pair of neighbours, and its weight: 0 unless both stand out of the noise."""
    resolved = np.abs(means) > 2 * errors
    sizes = np.where(resolved, np.abs(means), 1.0)
    noise = (np.where(resolved, errors, 0.0) / sizes / math.log(2)) ** 2
    logs = np.log2(sizes)
    rates = np.where(np.sign(means[:-1]) == np.sign(means[1:]), logs[:-1] - logs[1:], 0.0)
    weights = (resolved[:-1] & resolved[1:]) / (noise[:-1] + noise[1:] + _RATE_DRIFT**2)
    return np.clip(rates, 0.0, 2.5), weights


def _crosses_zero(means: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Then the means are small by accident, and will fall slowly or even grow for a while."""
    later = np.sign(means[0]) * means[1:].sum(axis=0)
    return np.asarray((np.abs(means[0]) > 2.5 * errors[0]) & (-later > np.hypot.reduce(errors[1:])))


def remainder(
    means: np.ndarray,
    errors: np.ndarray,
    prior_rate: float | np.ndarray,
    fastest_rate: float | np.ndarray,
) -> Remainder:
    """Project each mean onto the finest level, and sum the geometric series beyond it."""
    means, errors = means[-WINDOW:], errors[-WINDOW:]
    rates, weights = _measured_rates(means, errors)
    weighted, weight = (weights * rates).sum(axis=0), weights.sum(axis=0)
    rate = (weighted + _PRIOR_WEIGHT * prior_rate) / (weight + _PRIOR_WEIGHT)
    crosses = _crosses_zero(means, errors)
    rate = np.where(crosses, _SLOWEST_RATE, np.clip(rate, _SLOWEST_RATE, fastest_rate))
    decay = 2.0 ** (-rate * np.arange(len(means) - 1, -1, -1)[:, None])
    projected, noise = means * decay, errors * decay + 1e-300
    projected = np.where(crosses, np.abs(projected), projected)
    precision = (noise.min(axis=0) / noise) ** 2
    pooled = np.abs((precision * projected).sum(axis=0)) / precision.sum(axis=0)
    pooled_noise = noise.min(axis=0) / np.sqrt(precision.sum(axis=0))
    likely, proven = (np.maximum(np.abs(projected) - z * noise, 0.0).max(axis=0) for z in (2, 3.5))
    series = 1 / (2.0**rate - 1)
    return Remainder(series * np.maximum(pooled + pooled_noise, likely), series * proven, rate)


def extrapolated_remainder(means: np.ndarray, errors: np.ndarray) -> Remainder:
    """The same test on the Richardson estimates Σ + mean_L, which differ by 2 mean_l − mean_l−1."""
    changes, noise = 2 * means[1:] - means[:-1], np.hypot(2 * errors[1:], errors[:-1])
    return remainder(changes, noise, _EXTRAPOLATED_RATE, 2.0)


def shows_first_order(means: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Whether the means are measured to halve from level to level, as Richardson assumes.

    The last levels count, and coarser ones only while the finer ones are too noisy to tell.
    """
    rates, weights = (part[::-1] for part in _measured_rates(means, errors))
    finer = np.cumsum(weights, axis=0) - weights
    weights = weights * (
        (finer < _TELLING_WEIGHT) | (np.arange(len(weights)) < WINDOW - 1)[:, None]
    )
    weight, deviation = weights.sum(axis=0), (weights * (rates - 1)).sum(axis=0)
    return np.asarray((weight > _TELLING_WEIGHT) & (np.abs(deviation) < 0.25 * weight))


def has_shrunk(squares: np.ndarray, relative_noise: np.ndarray, factor: float) -> np.ndarray:
    """Whether E[(P_l − P_l−1)²] fell to `factor` across the window, as far as its noise tells."""
    finest = squares[-1] * (1 - relative_noise[-1])
    before = squares[-WINDOW:-1] * (1 + relative_noise[-WINDOW:-1])
    return np.asarray((finest < factor * before[0]) & (finest < max(factor, 1.0) * before[1]))
