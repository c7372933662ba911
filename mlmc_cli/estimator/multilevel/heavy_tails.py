"""The part of an unbounded payoff's mean that lies beyond the largest sample of a level.

Under a Pareto tail of shape k, that is k/(1 − k) times the largest sample's own part.
"""

from collections.abc import Sequence

import numpy as np

from ..checks.tail_index import BATCHES, SUSPECT_KURTOSIS, Shape, tail_shape
from ..execution.pool import Pool
from .level import Level

_HEAVIEST = 0.95  # no fit tells such a tail from one with no mean
_IMMATERIAL = 0.01  # of TOL; a largest sample that adds less would not matter under that tail
_GROWTH, _SHARE = 8, 0.1  # of the batches from fit to fit, and of a level's samples for a fit


class HeavyTails:
    def __init__(self, pool: Pool) -> None:
        self._pool, self._fits = pool, dict[str, tuple[int, Shape]]()

    def update(self, levels: Sequence[Level], tolerance: np.ndarray) -> bool:
        """Fit the level whose largest sample matters most, if that is due; say whether it was."""
        integrand = levels[0].sampler.integrand
        if integrand.splitting or not integrand.problem.quantity.needs_quadrature:
            return False
        parts = np.array([_largest_part(level) / tolerance for level in levels])
        position, output = np.unravel_index(np.nan_to_num(parts).argmax(), parts.shape)
        level, blocks_each = levels[position], 1
        while _GROWTH * BATCHES * blocks_each <= _SHARE * level.moments.blocks:
            blocks_each *= _GROWTH
        fitted, _ = self._fits.get(level.sampler.key, (0, None))
        is_large = level.moments.blocks >= BATCHES or not position
        if not (parts[position, output] > _IMMATERIAL and fitted < blocks_each and is_large):
            return False
        shape = tail_shape(level.sampler, int(output), self._pool, blocks_each)
        self._fits[level.sampler.key] = blocks_each, shape
        return True

    def shape(self, level: Level) -> float:
        """On the safe side; 0 unless its tail was seen to have no variance."""
        _, shape = self._fits.get(level.sampler.key, (0, None))
        return min(sum(shape), _HEAVIEST) if shape and shape.has_no_variance else 0.0

    def unseen(self, levels: Sequence[Level]) -> np.ndarray | float:
        """Shaped (level, output)."""
        if not any(shapes := list(map(self.shape, levels))):
            return 0.0
        return np.array(
            [k / (1 - k) * _largest_part(each) for each, k in zip(levels, shapes, strict=True)]
        )


def _largest_part(level: Level) -> np.ndarray:
    m = level.moments
    return np.asarray((m.kurtosis > SUSPECT_KURTOSIS) * m.largest_deviation / m.samples)
