"""The part of an unbounded payoff's mean that lies beyond the largest sample of a level.

Under a Pareto tail of shape k, that is k/(1 − k) times the largest sample's own part.
"""

from collections.abc import Sequence

import numpy as np

from ..checks.tail_index import BATCHES, SUSPECT_KURTOSIS, Shape, tail_shape
from ..execution.pool import Pool
from ..limits import LANES
from ..rounding import NONZERO
from .level import Level

_HEAVIEST = 0.95  # no fit tells such a tail from one with no mean
_IMMATERIAL = 0.01  # of TOL; a largest sample that adds less would not matter under that tail
_GROWTH, _SHARE = 8, 0.1  # of the batches from fit to fit, and of a level's samples for a fit
_CONFIRMING_BLOCKS, _CONFIRMING_WORK = 64, 2e9
"""In each batch, and at most half a second's work, before a tail is given up on. Rare but bounded
samples look as heavy in shorter batches."""


class HeavyTails:
    def __init__(self, pool: Pool) -> None:
        self._pool, self._fits = pool, dict[str, tuple[int, Shape]]()

    def _fit(self, level: Level) -> tuple[int, Shape]:
        return self._fits.get(level.sampler.key, (0, Shape(0.0, 0.0)))

    def update(self, levels: Sequence[Level], tolerance: np.ndarray) -> bool:
        """Fit the level whose largest sample matters most, if that is due; say whether it was."""
        integrand = levels[0].sampler.integrand
        # A window makes rare, large samples out of any payoff.
        if integrand.smoothing.has_bandwidth or not integrand.problem.quantity.needs_quadrature:
            return False
        parts = np.array([_largest_part(level) / (tolerance + NONZERO) for level in levels])
        position, output = divmod(int(parts.argmax()), parts.shape[1])
        level = levels[position]
        fitted, shape = self._fit(level)
        blocks_each, m = _GROWTH * fitted or 1, level.moments
        is_cheap = BATCHES * blocks_each <= max(_SHARE * m.blocks, BATCHES * (not position))
        is_urgent = shape.has_no_variance and fitted < _CONFIRMING_BLOCKS
        is_urgent &= LANES * BATCHES * blocks_each * m.cost < _CONFIRMING_WORK
        if not (parts[position, output] > _IMMATERIAL and (is_cheap or is_urgent)):
            return False
        shape = tail_shape(level.sampler, output, self._pool, blocks_each)
        self._fits[level.sampler.key] = blocks_each, shape
        return True

    def shapes(self, levels: Sequence[Level]) -> list[float]:
        """On the safe side; 0 unless a tail was seen to have no variance."""
        fits = (self._fit(level)[1] for level in levels)
        return [min(sum(shape), _HEAVIEST) if shape.has_no_variance else 0.0 for shape in fits]

    def are_hopeless(self, levels: Sequence[Level]) -> bool:
        return any(
            n >= _CONFIRMING_BLOCKS and shape.is_hopeless for n, shape in map(self._fit, levels)
        )


def beyond_the_largest(levels: Sequence[Level], shapes: Sequence[float]) -> np.ndarray:
    """Shaped (level, output)."""
    return np.array(
        [k / (1 - k) * _largest_part(each) for each, k in zip(levels, shapes, strict=True)]
    )


def _largest_part(level: Level) -> np.ndarray:
    m = level.moments
    return np.asarray((m.kurtosis > SUSPECT_KURTOSIS) * m.largest_deviation / m.samples)
