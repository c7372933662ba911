"""One level of an estimator, with its samples so far."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..rounding import NONZERO
from ..sampling.moments import Moments
from ..sampling.sampler import LevelSampler

CONSISTENCY_ERRORS = 3
"""Standard errors of a telescoping gap that are very rarely chance, by Giles's convention."""
_SOLVER_ROUNDING = 1e-10  # relative; a warm and a cold root solve may differ by this much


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
        if (integrand := self.sampler.integrand).sobol:
            # For an indicator, all scramblings may count the same number of hits, which would
            # claim an error of 0. So add what one sample more or less would change.
            # One exact, smoothed step counts no hits, and its error falls faster than that.
            is_continuous = integrand.is_exact and integrand.dimension
            return m.replicate_variances + (0.0 if is_continuous else random / m.samples)
        return random

    @cached_property
    def standard_error(self) -> np.ndarray:
        return np.sqrt(self.variances_of_means[0])

    def telescoping_gap(self, below: "Level") -> tuple[np.ndarray, np.ndarray]:
        """Between its coarse mean and the fine mean of the level below, and a standard error."""
        gap = self.moments.mean_fine - self.moments.mean - below.moments.mean_fine
        error = np.sqrt([*self.variances_of_means, below.variances_of_means[1]]).sum(axis=0)
        return np.abs(gap), error + _SOLVER_ROUNDING * np.abs(self.moments.mean_fine) + NONZERO
