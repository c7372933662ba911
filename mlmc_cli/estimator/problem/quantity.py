"""Every quantity is a function of observables, formulas of X(T), and of thresholds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from .formula import ZERO, Formula, name, number


class Kind(IntEnum):
    """What is averaged, for an observable f and a threshold K."""

    PROBABILITY = 0  # 1{f > K}
    DENSITY = 1  # δ(f − K)
    PAYOFF = 2  # (f − K)⁺
    PROBABILITY_DERIVATIVE = 3
    PAYOFF_DERIVATIVE = 4


@dataclass(frozen=True)
class Quantity:
    kind: Kind
    observables: tuple[Formula, ...]
    points: tuple[tuple[float, ...], ...]
    """One output each, with a threshold for every observable."""
    sign: float = 1.0
    """−1 turns "above the threshold" into "below": a CDF or a put."""
    strict: bool = False
    sensitivity: tuple[str, ...] = ()
    """Parameters, initial states or T, moved together."""
    quantile: float | None = None
    """The probability at which the CDF is to be inverted."""
    is_curve: bool = False
    """Whether the answer is a list, even of one point."""

    @property
    def is_joint(self) -> bool:
        return len(self.observables) > 1

    @property
    def divides_by_slope(self) -> bool:
        """Such a quantity exists only when smoothed, and has infinite variance at a fold."""
        return self.kind in (Kind.DENSITY, Kind.PROBABILITY_DERIVATIVE)

    @property
    def needs_quadrature(self) -> bool:
        return self.kind in (Kind.PAYOFF, Kind.PAYOFF_DERIVATIVE)

    def at(self, thresholds: Iterable[float]) -> "Quantity":
        return replace(self, points=tuple((float(value),) for value in thresholds))

    def derivative(self, names: Sequence[str]) -> "Quantity":
        kind = Kind.PAYOFF_DERIVATIVE if self.kind == Kind.PAYOFF else Kind.PROBABILITY_DERIVATIVE
        return replace(self, kind=kind, sensitivity=tuple(names))


def weighted_sum(states: Sequence[str], weights: Sequence[float] | None) -> Formula:
    """The first state if there are no weights."""
    if weights is None:
        return name(states[0])
    pairs = zip(states, weights, strict=True)
    terms = tuple(Formula("mul", (number(w), name(state))) for state, w in pairs if w)
    return Formula("add", terms) if terms else ZERO


def digital(observable: Formula, strike: float) -> Quantity:
    return Quantity(Kind.PROBABILITY, (observable,), ((strike,),), strict=True)


def probability(phi: Formula) -> Quantity:
    return Quantity(Kind.PROBABILITY, (phi,), ((0.0,),))


def cdf(observable: Formula, grid: Sequence[float]) -> Quantity:
    return Quantity(Kind.PROBABILITY, (observable,), (), sign=-1.0).at(grid)


def quantile(observable: Formula, level: float) -> Quantity:
    return replace(cdf(observable, [0.0]), quantile=level)


def density(observable: Formula, grid: Sequence[float]) -> Quantity:
    return Quantity(Kind.DENSITY, (observable,), ()).at(grid)


def joint_density(states: Sequence[str], point: Sequence[float]) -> Quantity:
    return Quantity(Kind.DENSITY, tuple(map(name, states[: len(point)])), (tuple(point),))


def call(observable: Formula, strike: float) -> Quantity:
    return Quantity(Kind.PAYOFF, (observable,), ((strike,),), strict=True)


def put(observable: Formula, strike: float) -> Quantity:
    return replace(call(observable, strike), sign=-1.0)
