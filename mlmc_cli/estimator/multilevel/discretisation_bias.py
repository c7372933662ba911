"""The discretisation bias left after the finest level, judged from the last level means.

Arrays are shaped (level, output), coarsest first, and leave out level 0.
"""

import math
from typing import NamedTuple

import numpy as np

from ..limits import WINDOW
from ..rounding import NONZERO

SLOWEST_RATE = 0.5
"""Euler's strong order, which bounds the bias even where the weak order fails."""

_CRAWLING_RATE = 0.1  # the bias is then 14 times the last mean; three means tell no slower rate
_FASTEST_MEASURED = 2.5  # a steeper fall between two levels is an accident, not a rate
_EXTRAPOLATED_ORDER = 2.0  # what theory gives once the first order is removed
_EXTRAPOLATED_RATE = 1.5  # assumed until measured, since a slower term may hide in the noise
_RATE_DRIFT = 0.1  # rates are only asymptotic, so no single ratio is better known than this

# A weight is one over the variance of a rate.
_PRIOR_WEIGHT = 1 / 0.3**2  # theory's rate, which one clear measurement outweighs
_TELLING_WEIGHT = 1 / 0.2**2  # enough to tell first order from a half and from second
_NEAR_FIRST_ORDER = 0.25  # extrapolation then still removes most of the bias

# In standard errors of a level mean.
_RESOLVED = 2  # its size and sign mean something
_CLEARLY_SIGNED = 2.5  # a change of sign after it is rarely chance
_LIKELY = 2  # what stands out by more is counted in the bias
_PROVEN = 3.5  # what stands out by more earns a level at once; it is tested in every round


class Remainder(NamedTuple):
    bias: np.ndarray
    """An estimate on the safe side of its own noise."""
    proven: np.ndarray
    """The part that noise cannot explain."""
    rate: np.ndarray


def _measured_rates(means: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A rate for each pair of neighbours, and its weight: 0 unless both stand out of the noise."""
    resolved = np.abs(means) > _RESOLVED * errors
    sizes = np.where(resolved, np.abs(means), 1.0)
    noise = (np.where(resolved, errors, 0.0) / sizes / math.log(2)) ** 2
    logs = np.log2(sizes)
    rates = np.where(np.sign(means[:-1]) == np.sign(means[1:]), logs[:-1] - logs[1:], 0.0)
    weights = (resolved[:-1] & resolved[1:]) / (noise[:-1] + noise[1:] + _RATE_DRIFT**2)
    return np.clip(rates, 0.0, _FASTEST_MEASURED), weights


def _crosses_zero(means: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Then the means are small by accident, and will fall slowly or even grow for a while."""
    later = np.sign(means[0]) * means[1:].sum(axis=0)
    return np.asarray(
        (np.abs(means[0]) > _CLEARLY_SIGNED * errors[0]) & (-later > np.hypot.reduce(errors[1:]))
    )


def remainder(
    means: np.ndarray,
    errors: np.ndarray,
    prior_rate: float | np.ndarray,
    fastest_rate: float | np.ndarray,
    paths_stall: bool | np.ndarray = False,
) -> Remainder:
    """Project each mean onto the finest level, and sum the geometric series beyond it.

    Where the paths do not converge, nothing keeps the means to `SLOWEST_RATE`.
    """
    means, errors = means[-WINDOW:], errors[-WINDOW:]
    rates, weights = _measured_rates(means, errors)
    weighted, weight = (weights * rates).sum(axis=0), weights.sum(axis=0)
    rate = (weighted + _PRIOR_WEIGHT * prior_rate) / (weight + _PRIOR_WEIGHT)
    crosses = _crosses_zero(means, errors)
    is_clear = (np.sign(means[-1]) * means > _PROVEN * errors).all(axis=0)
    slowest = np.where(paths_stall & is_clear, _CRAWLING_RATE, SLOWEST_RATE)
    rate = np.where(crosses, SLOWEST_RATE, np.clip(rate, slowest, fastest_rate))
    decay = 2.0 ** (-rate * np.arange(len(means) - 1, -1, -1)[:, None])
    projected, noise = means * decay, errors * decay + NONZERO
    projected = np.where(crosses, np.abs(projected), projected)
    precision = (noise.min(axis=0) / noise) ** 2
    pooled = np.abs((precision * projected).sum(axis=0)) / precision.sum(axis=0)
    pooled_noise = noise.min(axis=0) / np.sqrt(precision.sum(axis=0))
    likely, proven = (
        np.maximum(np.abs(projected) - z * noise, 0.0).max(axis=0) for z in (_LIKELY, _PROVEN)
    )
    series = 1 / (2.0**rate - 1)
    return Remainder(series * np.maximum(pooled + pooled_noise, likely), series * proven, rate)


def extrapolated_remainder(means: np.ndarray, errors: np.ndarray) -> Remainder:
    """The same test on the Richardson estimates Σ + mean_L, which differ by 2 mean_l − mean_l−1."""
    changes, noise = 2 * means[1:] - means[:-1], np.hypot(2 * errors[1:], errors[:-1])
    return remainder(changes, noise, _EXTRAPOLATED_RATE, _EXTRAPOLATED_ORDER)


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
    return np.asarray((weight > _TELLING_WEIGHT) & (np.abs(deviation) < _NEAR_FIRST_ORDER * weight))
