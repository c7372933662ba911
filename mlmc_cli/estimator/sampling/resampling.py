"""Split the paths that stand out and thin the ordinary ones, with weights that keep every mean.

This is the weighted ensemble of Huber and Kim (1996). Every bin of a score gets as many paths as
any other, however little it weighs. So the tails and the passes between wells stay populated, at a
cost that grows with the logarithm of their rarity. The last axis is the path.
"""

from collections.abc import Sequence

import numpy as np

from ..limits import LARGEST_VALUE
from ..rounding import NONZERO

_BINS = 64  # across twelve deviations, the density in one changes by a factor of three at most
_RIDGE = 1e-9  # of each variance, so that states which move as one have a distance too


def mahalanobis(states: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From the weighted mean. For an oscillator it is the amplitude, whatever the phase."""
    shares = weights / (weights.sum() + NONZERO)
    gaps = states - (states @ shares)[:, None]
    covariance = (gaps * shares) @ gaps.T
    sizes = np.sqrt(np.diag(covariance)) + NONZERO**0.5
    root = np.linalg.cholesky(covariance / np.outer(sizes, sizes) + _RIDGE * np.eye(len(states)))
    scores = np.linalg.inv(root) / sizes @ gaps
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", scores, scores)))


def _bins(score: np.ndarray) -> np.ndarray:
    low, high = score.min(), score.max()
    if not high - low < LARGEST_VALUE:  # it is undefined on the way, or an extremum has no date yet
        return np.zeros(score.size, np.intp)
    return np.asarray((score - low) * ((_BINS - 1) / (high - low + NONZERO))).astype(np.intp)


def resampled(
    scores: Sequence[np.ndarray],
    weights: np.ndarray,
    families: np.ndarray,
    floor: float,
    offset: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each new path's parent, and its weight. `offset` is uniform between 0 and 1.

    Bins that weigh less than `floor` are not pursued. Each of the `families` keeps its own mean, so
    that their scatter measures the error.
    """
    binned, copies = list(map(_bins, scores)), np.zeros_like(weights)
    for bins in binned:
        copies += (1 / (np.bincount(bins, weights) + floor)).take(bins)
    copies *= weights
    copies *= weights.size / (copies.sum() + NONZERO)
    # Systematic resampling, in the order of a score, so that rounding hardly moves its tails.
    order = (families * _BINS + binned[0]).astype(np.uint16).argsort(kind="stable")
    ends = (copies.take(order).cumsum() + offset).astype(np.intp)
    places = np.bincount(ends[:-1], minlength=weights.size)[: weights.size].cumsum()
    parents = order.take(places)
    return parents, (weights / (copies + NONZERO)).take(parents)
