"""One level of an estimator, with its samples so far."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..limits import LANES
from ..rounding import NONZERO
from ..sampling.moments import Moments
from ..sampling.sampler import LevelSampler

CONSISTENCY_ERRORS = 3
"""Standard errors of a telescoping gap that are very rarely chance, by Giles's convention."""
_SOLVER_ROUNDING = 1e-10  # relative; a warm and a cold root solve may differ by this much
_FAR = 4  # standard errors, out to which an error bar is to hold


def _widening(skewness: np.ndarray) -> np.ndarray:
    """By which skewed replicates move that quantile of Student's t (Johnson, 1978)."""
    return np.asarray(1 + np.abs(skewness) * (2 * _FAR + 1 / _FAR) / (6 * LANES**0.5))


@dataclass(frozen=True)
class Level:
    index: int
    sampler: LevelSampler
    moments: Moments

    @cached_property
    def variances_of_means(self) -> np.ndarray:
        """Of the mean and of the fine mean."""
        m = self.moments
        random = np.array([m.variance, m.variance_fine]) / m.samples
        if not (integrand := self.sampler.integrand).sobol:
            return random
        if integrand.is_exact and integrand.dimension:
            # In so few dimensions a scrambling's error is that of its outermost point, and skewed.
            return m.replicate_variances * _widening(m.replicate_skewness) ** 2
        # For an indicator, all scramblings may count the same number of hits, which would claim
        # an error of 0. So add what one sample more or less would change.
        return m.replicate_variances + random / m.samples

    @cached_property
    def standard_error(self) -> np.ndarray:
        return np.sqrt(self.variances_of_means[0])

    def telescoping_gap(self, below: "Level") -> tuple[np.ndarray, np.ndarray]:
        """Between its coarse mean and the fine mean of the level below, and a standard error."""
        gap = self.moments.mean_fine - self.moments.mean - below.moments.mean_fine
        error = np.sqrt([*self.variances_of_means, below.variances_of_means[1]]).sum(axis=0)
        return np.abs(gap), error + _SOLVER_ROUNDING * np.abs(self.moments.mean_fine) + NONZERO
