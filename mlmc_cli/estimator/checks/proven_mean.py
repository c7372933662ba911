"""A mean that the drift alone fixes. Samples fall short of it if it sits where none goes."""

from dataclasses import dataclass

import numpy as np

from ..sampling.moments import Moments
from ..sampling.sampler import LevelSampler
from .check import Check, Claim, Evidence


@dataclass(frozen=True)
class ProvenMean(Check):
    mean: float

    def samplers(self, claim: Claim, closely: bool) -> list[LevelSampler]:
        return []

    def weigh(self, claim: Claim, runs: list[Moments], closely: bool) -> Evidence:
        none = np.zeros_like(claim.value)
        return Evidence(claim, none + self.mean, none, none)
