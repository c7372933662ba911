"""Every quantity is the mean of weight × 1{f > K}, or of weight × δ(f − K).

The observable f is a formula of X(T) and of the whole path, and K is a threshold.

    weight    with 1{f > K}              with δ(f − K)
    1         a probability              a density
    f − K     a call or a put
    ∂f/∂θ     its derivative in θ        a probability's derivative in θ
    a formula any other payoff
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .formula import ONE, Formula

STRIKE = "the strike"
"""A parameter that no user can declare, for a derivative in the strike."""
WEIGHT_ROW = 1
"""Of a payoff's weight, or a discount, among `Quantity.formulas`. Gates and switches follow."""


class Weight(IntEnum):
    ONE = 0
    EXCESS = 1  # f − K
    TANGENT = 2  # ∂f/∂θ
    FORMULA = 3


class Payoff(NamedTuple):
    """A weight that counts where all gates exceed the threshold; the observable is their least.

    With no gate it counts everywhere, and the observable only guides the pilots.
    """

    weight: Formula
    gates: tuple[Formula, ...] = ()
    switches: tuple[Formula, ...] = ()
    """The weight is smooth but where one of these is 0."""
    jumps: bool = False
    is_flat: bool = False
    """Whether the weight is constant between its switches."""

    @property
    def edges(self) -> tuple[Formula, ...]:
        """All that the line of y is cut at."""
        return self.gates + self.switches


class Partial(NamedTuple):
    """One derivative of a gradient."""

    names: tuple[str, ...]
    """Moved together."""
    unit: float = 1.0
    """Samples are the derivative times this change, so that all are of one size."""
    side: int = 0
    """±1 if a finite step can go that way alone."""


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
    implies_volatility: bool = False
    """Whether it is a call whose answer is Black's volatility."""
    is_curve: bool = False
    """Whether the answer is a list, even of one point."""
    has_strikes: bool = False
    """Whether that list is of an option's strikes."""
    payoff: Payoff | None = None
    order: int = 1
    """Of a sensitivity."""
    factor: float = 1.0
    """Such as a constant discount. Samples leave it out, and results are multiplied by it."""
    discount: Formula | None = None
    """A factor of f − K that is not constant. One strike alone has it inside f instead."""
    gradient: tuple[Partial, ...] = ()
    """Several derivatives on the same paths; `sensitivity` then has the names of all. Once it is
    `tiled`, the outputs are the points of each in turn."""
    formula: Formula | None = field(default=None, repr=False, compare=False)
    """If it was read from one formula, whose mean it is."""

    @property
    def formulas(self) -> tuple[Formula, ...]:
        """All that a walk evaluates."""
        if not (payoff := self.payoff):
            return (*self.observables, self.discount) if self.discount else self.observables
        return (*self.observables, payoff.weight, *payoff.edges)

    @property
    def gate_rows(self) -> range:
        """Among the formulas. A payoff's switches follow them."""
        return range(WEIGHT_ROW + 1, WEIGHT_ROW + 1 + len(self.payoff.gates if self.payoff else ()))

    def mapped(self, change: Callable[[Formula], Formula]) -> "Quantity":
        if payoff := self.payoff:
            gates, switches = (tuple(map(change, each)) for each in (payoff.gates, payoff.switches))
            payoff = payoff._replace(weight=change(payoff.weight), gates=gates, switches=switches)
        observables = tuple(map(change, self.observables))
        discount = self.discount and change(self.discount)
        return replace(self, observables=observables, payoff=payoff, discount=discount)

    @property
    def is_joint(self) -> bool:
        return len(self.observables) > 1

    @cached_property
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
    def has_a_parity(self) -> bool:
        """Whether it is a call or a put, which differ by the observable."""
        return self.weight == Weight.EXCESS and not self.discount

    @property
    def is_call(self) -> bool:
        return self.has_a_parity and self.sign > 0

    @property
    def rests_on_tangents(self) -> bool:
        """A probability or a payoff needs only the roots, and uses slopes just to find them."""
        return self.is_dirac or self.weight == Weight.TANGENT or bool(self.gradient)

    @property
    def needs_quadrature(self) -> bool:
        """Whether its integral beyond a root has no closed form."""
        return not self.payoff.is_flat if self.payoff else self.is_continuous

    @property
    def is_continuous(self) -> bool:
        """Whether what is averaged, or differentiated, has no jump even before smoothing."""
        return not self.payoff.jumps if self.payoff else self.is_weighted and not self.is_dirac

    @property
    def needs_differences(self) -> bool:
        """Whether it is a sensitivity that the observable's tangent does not give."""
        return bool(self.sensitivity and (self.order > 1 or self.payoff or self.discount))

    @property
    def deltas(self) -> int:
        """How often a jump is differentiated in it."""
        return self.order - self.is_continuous if self.sensitivity else int(self.is_dirac)

    @property
    def sits_on_roots(self) -> bool:
        """Whether mass that has no root along the direction would be lost, not just unsmoothed."""
        return self.is_dirac or bool(self.gradient and self.deltas)

    @property
    def bounds(self) -> tuple[float, float]:
        """Of its true value, less the factor. Noise can carry an estimate past them."""
        is_event = self.payoff.weight == ONE if self.payoff else self.is_probability
        if self.sensitivity or self.quantile is not None or (self.payoff and not is_event):
            return -math.inf, math.inf
        return 0.0, 1.0 if is_event else math.inf

    def at(self, thresholds: Iterable[float]) -> "Quantity":
        return replace(self, points=tuple((float(value),) for value in thresholds))

    def complement(self) -> "Quantity":
        """Of a probability, or of the one that a quantile inverts."""
        level = None if self.quantile is None else 1 - self.quantile
        return replace(self, sign=-self.sign, strict=not self.strict, quantile=level)

    def derivative(self, names: Sequence[str], order: int = 1) -> "Quantity":
        """Of 1{f > K} it is δ(f − K) ∂f/∂θ; of (f − K) 1{f > K} it is 1{f > K} ∂f/∂θ."""
        derived = replace(self, sensitivity=tuple(names), order=order)
        if self.payoff:
            return derived
        return replace(derived, weight=Weight.TANGENT, is_dirac=self.is_probability)

    def underived(self) -> "Quantity":
        weight = Weight.FORMULA if self.payoff else Weight.ONE if self.is_dirac else Weight.EXCESS
        return replace(self, weight=weight, is_dirac=False, sensitivity=(), order=1, gradient=())

    def with_gradient(self, partials: Iterable[Partial]) -> "Quantity":
        """Of a derivative, in place of its own."""
        gradient = tuple(partials)
        names = dict.fromkeys(name for partial in gradient for name in partial.names)
        return replace(self, sensitivity=tuple(names), gradient=gradient)

    def tiled(self) -> "Quantity":
        return replace(self, points=self.points * len(self.gradient))

    def by_output(self) -> list[Partial]:
        """Of a gradient that is `tiled`."""
        each = len(self.points) // len(self.gradient)
        return [partial for partial in self.gradient for _ in range(each)]
