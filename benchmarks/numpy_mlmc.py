"""Giles's adaptive MLMC for the paper's GBM digital, in vectorised NumPy, as a yardstick."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

SIGMA = 0.2
_PILOT, _CHUNK = 1000, 2**16  # a chunk of this many normals stays in cache
Payoff = Callable[[np.ndarray], np.ndarray]
"""Of Brownian increments on [0, 1], shaped (step, sample)."""


def indicator(increments: np.ndarray) -> np.ndarray:
    return np.asarray((1 + SIGMA * increments).prod(axis=0) > 1, float)


def smoothed(increments: np.ndarray) -> np.ndarray:
    """Two Newton steps on log X(T), which is nearly linear in y; then the exact tail."""
    pull = SIGMA / len(increments)
    bridge, y = 1 + SIGMA * (increments - increments.mean(axis=0)), SIGMA / 2
    for _ in range(2):
        factors = bridge + pull * y
        y = y - np.log(factors.prod(axis=0)) / (pull * np.reciprocal(factors).sum(axis=0))
    return np.asarray(ndtr(-y))


def _sums(payoff: Payoff, level: int, samples: int, rng: np.random.Generator) -> np.ndarray:
    steps, sums = 2**level, np.zeros(3)
    size = max(_CHUNK // steps, 32)
    for start in range(0, samples, size):
        increments = rng.standard_normal((steps, min(size, samples - start))) / math.sqrt(steps)
        values = payoff(increments) - (payoff(increments[::2] + increments[1::2]) if level else 0)
        sums += np.array([values.size, values.sum(), values @ values])
    return sums


def estimate(payoff: Payoff, tol: float, seed: int) -> float:
    """Told that the weak order is 1. The bias gets a quarter of TOL², the variance the rest."""
    rng = np.random.default_rng(seed)
    sums = [_sums(payoff, level, _PILOT, rng) for level in range(3)]
    while True:
        counts, first, second = np.array(sums).T
        means, costs = first / counts, 2.0 ** np.arange(len(sums))
        variances = np.maximum(second / counts - means**2, 0)
        wanted = np.sqrt(variances / costs) * np.sqrt(variances * costs).sum() / (0.75 * tol**2)
        if (wanted > 1.01 * counts).any():
            for level in np.flatnonzero(wanted > counts).tolist():
                sums[level] += _sums(payoff, level, math.ceil(wanted[level] - counts[level]), rng)
        elif max(abs(means[-1]), abs(means[-2]) / 2) > tol / 2:
            sums.append(_sums(payoff, len(sums), _PILOT, rng))
        else:
            return float(means.sum())
