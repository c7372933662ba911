"""Pushes whose mixture resembles a sample of paths, by expectation and maximisation.

A path is a push plus far more noise. In a basis of cosines a push has few large coefficients, so
those that noise explains are dropped.
"""

import numpy as np

from ..rounding import NONZERO

_ITERATIONS = 15  # later ones fit the noise
_TELLING = 4.5  # standard errors of a coefficient; paths share ancestors, so it takes this many
_VARIES = 1.1  # a coefficient with more variance than noise has differs from route to route
_MOST_COSINES = 128  # finer detail is lost in the noise


def _shrunk(values: np.ndarray, variances: np.ndarray) -> np.ndarray:
    return np.asarray(values * np.maximum(1 - _TELLING**2 * variances / (values**2 + NONZERO), 0.0))


def _cosines(steps: int) -> np.ndarray:
    """Orthonormal rows."""
    waves = np.arange(min(steps, _MOST_COSINES))
    rows = np.cos(np.pi * np.outer(waves, np.arange(steps) + 1 / 2) / steps)
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def parts_of(log_odds: np.ndarray) -> np.ndarray:
    """Rows that sum to 1."""
    odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def fitted_pushes(noise: np.ndarray, weights: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """Flat pushes, and the part of each path that each accounts for, shaped (path, push).

    `noise` is shaped (path, step, Brownian motion).
    """
    basis, weights = _cosines(noise.shape[1]), weights / weights.sum()
    points = (basis @ noise).reshape(len(noise), -1)
    mean = weights @ points
    common = _shrunk(mean, (weights**2).sum())
    starts = weights.cumsum().searchsorted((np.arange(count) + 1 / 2) / count)
    varies = weights @ (points - mean) ** 2 > _VARIES
    centres, shares = common + varies * (points[starts] - mean) / 2, np.ones(count)
    for _ in range(_ITERATIONS):
        parts = parts_of(points @ centres.T - (centres**2).sum(axis=1) / 2 + np.log(shares))
        shares = weights @ parts + NONZERO
        within = parts * weights[:, None] / shares
        centres = common + _shrunk(within.T @ points - common, (within**2).sum(axis=0)[:, None])
    return (basis.T @ centres.reshape(count, len(basis), -1)).reshape(count, -1), parts
