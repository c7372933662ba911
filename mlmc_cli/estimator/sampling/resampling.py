"""Split the paths that stand out and thin the ordinary ones, with weights that keep every mean.

This is the weighted ensemble of Huber and Kim (1996). Every bin of a score gets as many paths as
any other, however little it weighs. So the tails and the passes between wells stay populated, at a
cost that grows with the logarithm of their rarity. The last axis is the path, and the one before
it the population.
"""

from collections.abc import Sequence

import numpy as np

from ..rounding import NONZERO

_BINS = 48  # across twelve deviations, the density in one changes by no more than a factor of four
_RIDGE = 1e-9  # of each variance, so that states which move as one have a distance too


def mahalanobis(states: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From each population's mean. For an oscillator it is the amplitude, whatever the phase."""
    shares = (weights / (weights.sum(axis=-1, keepdims=True) + NONZERO))[:, None]
    gaps = states.swapaxes(0, 1)
    gaps = gaps - gaps @ shares.swapaxes(1, 2)
    covariances = (gaps * shares) @ gaps.swapaxes(1, 2)
    sizes = np.sqrt(np.einsum("pii->pi", covariances))[:, :, None] + NONZERO**0.5
    correlations = np.nan_to_num(covariances / sizes / sizes.swapaxes(1, 2))
    root = np.linalg.cholesky(correlations + _RIDGE * np.eye(len(states)))
    scores = np.linalg.inv(root) / sizes.swapaxes(1, 2) @ gaps
    return np.asarray(np.sqrt(np.einsum("pin,pin->pn", scores, scores)))


def _bins(score: np.ndarray) -> np.ndarray:
    low, high = score.min(axis=1, keepdims=True), score.max(axis=1, keepdims=True)
    return np.asarray((score - low) * (_BINS / (high - low + NONZERO))).astype(np.uint8)


def resampled(
    scores: Sequence[np.ndarray], weights: np.ndarray, floor: float, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each new path's parent, as a flat index, and its weight.

    Bins that weigh less than `floor` are not pursued. `offsets` are uniform between 0 and 1.
    """
    count, size = weights.shape
    rows, binned = np.arange(count)[:, None], list(map(_bins, scores))
    copies = np.zeros_like(weights)
    for bins in binned:
        flat = bins + rows * (np.iinfo(bins.dtype).max + 1)
        copies += (1 / (np.bincount(flat.ravel(), weights.ravel()) + floor)).take(flat)
    copies *= weights
    copies *= size / (copies.sum(axis=1, keepdims=True) + NONZERO)
    # Systematic resampling, in the order of a score, so that rounding hardly moves its tails.
    order = (binned[0].argsort(axis=1, kind="stable") + rows * size).ravel()
    ends = (copies.take(order).reshape(count, size).cumsum(axis=1) + offsets[:, None]).astype(int)
    ends[:, -1] = size
    parents = order.repeat(np.diff(ends.clip(0, size), prepend=0).ravel())
    return parents, (weights / (copies + NONZERO)).take(parents).reshape(count, size)
