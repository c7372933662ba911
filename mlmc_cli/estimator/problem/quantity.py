"""Every quantity is the mean of weight × 1{f > K}, or of weight × δ(f − K).

The observable f is a formula of X(T), and K is a threshold.

    weight    with 1{f > K}              with δ(f − K)
    1         a probability              a density
    f − K     a call or a put
    ∂f/∂θ     its derivative in θ        a probability's derivative in θ
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from .formula import Formula


class Weight(IntEnum):
    ONE = 0
    EXCESS = 1  # f − K
    TANGENT = 2  # ∂f/∂θ


@dataclass(frozen=True)
class Quantity:
    observables: tuple[Formula, ...]
    points: tuple[tuple[float, ...], ...] = ()
    """One output each, with a threshold for every observable."""
    weight: Weight = Weight.ONE
    is_dirac: bool = False
    """δ(f − K). It exists only when smoothed, and has infinite variance where f′ is 0."""
    sign: float = 1.0
    """−1 turns "above the threshold" into "below": a CDF or a put."""
    strict: bool = False
    """Whether a tie with the threshold is outside the event."""
    sensitivity: tuple[str, ...] = ()
    """θ: parameters, initial states or T, moved together."""
    quantile: float | None = None
    """The probability at which it is to be inverted."""
    is_curve: bool = False
    """Whether the answer is a list, even of one point."""

    @property
    def is_joint(self) -> bool:
        return len(self.observables) > 1

    @property
    def thresholds(self) -> np.ndarray:
        """The points times the sign, shaped (output, observable)."""
        return self.sign * np.array(self.points).reshape(-1, len(self.observables))

    @property
    def is_weighted(self) -> bool:
        return self.weight != Weight.ONE

    @property
    def is_probability(self) -> bool:
        return not self.is_weighted and not self.is_dirac

    @property
    def is_density(self) -> bool:
        return not self.is_weighted and self.is_dirac

    @property
    def is_payoff(self) -> bool:
        return self.is_weighted and not self.sensitivity

    @property
    def rests_on_tangents(self) -> bool:
        """A probability or a payoff needs only the roots, and uses slopes just to find them."""
        return self.is_dirac or self.weight == Weight.TANGENT

    @property
    def needs_quadrature(self) -> bool:
        """Whether its integral beyond a root has no closed form."""
        return self.is_weighted and not self.is_dirac

    @property
    def bounds(self) -> tuple[float, float]:
        """Of its true value. Noise can carry an estimate past them."""
        if self.sensitivity or self.quantile is not None:
            return -math.inf, math.inf
        return 0.0, 1.0 if self.is_probability else math.inf

    def at(self, thresholds: Iterable[float]) -> "Quantity":
        return replace(self, points=tuple((float(value),) for value in thresholds))

    def complement(self) -> "Quantity":
        """Of a probability, or of the one that a quantile inverts."""
        level = None if self.quantile is None else 1 - self.quantile
        return replace(self, sign=-self.sign, strict=not self.strict, quantile=level)

    def derivative(self, names: Sequence[str]) -> "Quantity":
        """Of 1{f > K} it is δ(f − K) ∂f/∂θ; of (f − K) 1{f > K} it is 1{f > K} ∂f/∂θ."""
        return replace(
            self, weight=Weight.TANGENT, is_dirac=self.is_probability, sensitivity=tuple(names)
        )

    def underived(self) -> "Quantity":
        weight = Weight.ONE if self.is_dirac else Weight.EXCESS
        return replace(self, weight=weight, is_dirac=False, sensitivity=())
