"""The part of an unbounded payoff's mean that lies beyond the largest sample of a level.

Under a Pareto tail of shape k, that is E/(1 − k) − 1 times the largest sample's own part, where E
is exponential with mean 1. Its root mean square is charged.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..checks.tail_index import BATCHES, SUSPECT_KURTOSIS, Shape, tail_shape
from ..execution.pool import Pool
from ..limits import ANGLE_BITS, LANES
from ..rounding import NONZERO
from .error_bar import Estimate
from .level import Level

_HEAVIEST = 0.95  # no fit tells such a tail from one with no mean
_IMMATERIAL = 0.01  # of TOL; a largest sample that adds less would not matter under that tail
_BATCH_BLOCKS = (1, 8, 64)
"""Of each fit. Rare but bounded samples look as heavy as any in short batches."""
_SHARE, _URGENT_WORK = 0.1, 2e9  # of a level's samples for a fit; or half a second, to confirm one


class HeavyTails:
    def __init__(self, pool: Pool) -> None:
        self._pool, self._fits = pool, defaultdict[str, list[Shape]](list)

    def update(self, levels: Sequence[Level], tolerance: np.ndarray) -> bool:
        """Fit the level whose largest sample matters most, if that is due; say whether it was."""
        integrand = levels[0].sampler.integrand
        # A window makes rare, large samples out of any payoff.
        if integrand.smoothing.has_bandwidth or not integrand.problem.quantity.needs_quadrature:
            return False
        parts = np.array([_largest_part(level) / (tolerance + NONZERO) for level in levels])
        position, output = divmod(int(parts.argmax()), parts.shape[1])
        level, fits = levels[position], self._fits[levels[position].sampler.key]
        if not parts[position, output] > _IMMATERIAL or len(fits) == len(_BATCH_BLOCKS):
            return False
        blocks = BATCHES * _BATCH_BLOCKS[len(fits)]
        is_cheap = blocks <= max(_SHARE * level.moments.blocks, BATCHES * (not position))
        is_urgent = bool(self._shape(level)) and LANES * blocks * level.moments.cost < _URGENT_WORK
        if is_due := is_cheap or is_urgent:
            fits.append(tail_shape(level.sampler, output, self._pool, _BATCH_BLOCKS[len(fits)]))
        return is_due

    def _shape(self, level: Level) -> Shape | None:
        """Pooled over the fits, if one sees no variance and the last does not deny that."""
        fits = self._fits[level.sampler.key]
        if not (any(fit.has_no_variance for fit in fits) and fits[-1].may_have_no_variance):
            return None
        values, errors = np.array([fit for fit in fits if fit.may_have_no_variance]).T
        return Shape(float(values.mean()), float(np.hypot.reduce(errors) / errors.size))

    def shapes(self, levels: Sequence[Level]) -> list[float]:
        """On the safe side; 0 unless a tail was seen to have no variance."""
        return [min(sum(shape or ()), _HEAVIEST) for shape in map(self._shape, levels)]

    def are_hopeless(self, levels: Sequence[Level]) -> bool:
        confirmed = (
            each for each in levels if len(self._fits[each.sampler.key]) == len(_BATCH_BLOCKS)
        )
        return any(shape and shape.is_hopeless for shape in map(self._shape, confirmed))

    def charged(self, estimate: Estimate, levels: Sequence[Level]) -> Estimate:
        """A tail that is not known to have a variance counts with a shape of ½."""
        unseen, stuck = estimate.unseen.copy(), estimate.tabulated
        for level, shape, own in zip(levels, self.shapes(levels), unseen, strict=True):
            if (fits := self._fits[level.sampler.key]) and fits[-1].may_have_no_variance:
                k, part = max(shape, 1 / 2), _largest_part(level)
                own[:] = np.maximum(own, math.hypot(1, k) / (1 - k) * part)
                # A pole's mean may lie nearer to it than any number of samples can come.
                repeats = level.moments.samples / 2**ANGLE_BITS
                if repeats > 1 and not level.sampler.integrand.sobol:
                    stuck = stuck + shape / (1 - shape) * part * repeats
        return replace(estimate, unseen=unseen, tabulated=stuck)


def _largest_part(level: Level) -> np.ndarray:
    m = level.moments
    return np.asarray((m.kurtosis > SUSPECT_KURTOSIS) * m.largest_deviation / m.samples)
