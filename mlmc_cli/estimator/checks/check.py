"""What a check is asked, and what it answers."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..rounding import PATH_ROUNDING
from ..sampling.moments import Moments
from ..sampling.sampler import LevelSampler

_CHANCE_ERRORS = 4.0  # standard errors that a gap must exceed; a curve is granted more
_IMMATERIAL = 0.05  # of TOL; roots that carry less are ignored on purpose


class Claim(NamedTuple):
    """What the levels say so far. Arrays are by output."""

    value: np.ndarray
    standard_error: np.ndarray
    bias: np.ndarray
    tolerance: np.ndarray
    samplers: list[LevelSampler]
    work: float


class Evidence(NamedTuple):
    """What a check makes of the answer."""

    claim: Claim
    value: np.ndarray
    standard_error: np.ndarray
    bias: np.ndarray
    """As much as it may have."""
    is_paired: bool = False
    """Whether it measures the gap itself, which is then free of the claim's own errors."""
    refutes: bool = False
    """Whether it shows the claim's error bar to be false, whatever the gap."""
    variance: np.ndarray | float = 0.0
    """That it saw in samples like the run's own."""
    is_odd: bool = False
    """Whether it deserves a closer look, though it may dispute nothing yet."""

    @property
    def gap(self) -> np.ndarray:
        return np.asarray(np.abs(self.value - self.claim.value))

    def margin(self, errors: float) -> np.ndarray:
        """The gap that known biases and so many standard errors explain."""
        claim, counts = self.claim, not self.is_paired
        slack = _IMMATERIAL * claim.tolerance + PATH_ROUNDING * np.abs(claim.value)
        noise = np.hypot(self.standard_error, counts * claim.standard_error)
        return np.asarray(errors * noise + self.bias + (claim.bias if counts else 0.0) + slack)

    @property
    def resolution(self) -> np.ndarray:
        """It would not notice a smaller fault."""
        return self.margin(math.sqrt(_CHANCE_ERRORS**2 + 2 * math.log(self.value.size)))

    @property
    def disputes(self) -> bool:
        return self.refutes or bool((self.gap > self.resolution).any())


class Check(ABC):
    """A gap is looked at again more `closely` before it counts, so that chance seldom stands."""

    @abstractmethod
    def samplers(self, claim: Claim, closely: bool) -> list[LevelSampler] | None:
        """None if it would cost far more than the run."""

    @abstractmethod
    def weigh(self, claim: Claim, runs: list[Moments], closely: bool) -> Evidence:
        """From the same number of blocks of each of its samplers."""
