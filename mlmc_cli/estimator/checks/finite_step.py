"""A derivative that rests on tangents, against a finite step of the value on the same paths.

A tangent misses a jump, hides its mean in rare paths where the value is steep, and loses its digits
where large terms cancel. A step that the paths feel does none of that.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..limits import LANES
from ..sampling.moments import Moments
from ..sampling.sampler import Integrand, LevelSampler
from ..sampling.strictness import Cause, stricter
from .check import Check, Claim, Evidence

_TYPICAL_STEPS = 16  # a tangent's faults are those of every grid with more than a few steps
_SOUND = 4  # across the step, the variance of a sound tangent changes about this much at most
_NOISIER = 100  # a ratio of variances that neither this nor chance explains


@dataclass(frozen=True, eq=False)
class FiniteStep(Check):
    integrand: Integrand
    """The run's own as a difference, with its outputs repeated at twice the bump."""

    def samplers(self, claim: Claim, closely: bool) -> list[LevelSampler]:
        level = next((s for s in claim.samplers if s.steps >= _TYPICAL_STEPS), claim.samplers[-1])
        own = stricter(replace(level, coarse=None, pilot=True), [Cause.NEWTON, Cause.LAGUERRE])
        scales = tuple(scale / 2**closely for scale in self.integrand.scales)
        return [own, replace(own, integrand=replace(self.integrand, scales=scales))]

    def weigh(self, claim: Claim, runs: list[Moments], closely: bool) -> Evidence:
        tangents, (narrow, wide) = runs[0].lane_means, np.split(runs[1].lane_means, 2)
        bias = (wide - narrow) / (2**2 - 1)  # Richardson's, for a difference of second order
        gaps = narrow - bias - tangents
        error = gaps.std(axis=1) / np.sqrt(LANES - 1)
        doubt = runs[1].failures / runs[1].samples * np.abs(claim.value)
        value = claim.value + gaps.mean(axis=1)
        # A step is a mean of tangents, so it varies no more than they do, once all are seen.
        of_tangents, of_the_step = runs[0].variance, runs[1].variance[: value.size]

        def is_noisier(factor: float) -> bool:
            return bool((of_the_step > np.maximum(factor * of_tangents, claim.tolerance**2)).any())

        return Evidence(
            claim,
            value,
            error,
            np.abs(bias.mean(axis=1)) + doubt,
            is_paired=True,
            refutes=is_noisier(_NOISIER),
            variance=np.maximum(of_the_step, of_tangents),
            is_odd=is_noisier(_SOUND),
        )
