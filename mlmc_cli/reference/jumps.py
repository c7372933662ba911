"""Merton's, Kou's and Bates's models at time T."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..estimator.problem.model import Model
from . import heston, lognormal
from .fourier import FourierLaw
from .lognormal import Lognormal

_DEVIATIONS, _FURTHER = 12, 60  # of the count, and more jumps; a call's terms peak later too


@dataclass(frozen=True)
class Mixture:
    """Given the number of normal jumps, the price is lognormal. Its tails keep their digits."""

    parts: tuple[tuple[float, Lognormal], ...]
    mean: float
    deviation: float

    def _sum(self, of: Callable[[Lognormal, float], float], x: float) -> float:
        return math.fsum(chance * of(law, x) for chance, law in self.parts)

    def survival(self, x: float) -> float:
        return self._sum(Lognormal.survival, x)

    def cdf(self, x: float) -> float:
        return self._sum(Lognormal.cdf, x)

    def density(self, x: float) -> float:
        return self._sum(Lognormal.density, x)

    def call(self, strike: float) -> float:
        return self._sum(Lognormal.call, strike)

    def put(self, strike: float) -> float:
        return self._sum(Lognormal.put, strike)


@lru_cache(maxsize=8)
def _mixture(plain: Lognormal, count: float, mean: float, sigma: float) -> Mixture:
    growth = mean + sigma**2 / 2
    most = count * max(math.exp(growth), 1.0)
    parts = []
    for n in range(round(most + _DEVIATIONS * math.sqrt(most)) + _FURTHER if count else 1):
        if chance := math.exp((n and n * math.log(count)) - count - math.lgamma(n + 1)):
            level = plain.mean * math.exp(n * growth - count * math.expm1(growth))
            parts.append((chance, Lognormal(level, math.hypot(plain.deviation, sigma * n**0.5))))
    deviation = math.sqrt(plain.deviation**2 + count * (mean**2 + sigma**2))
    return Mixture(tuple(parts), plain.mean, deviation)


@dataclass(frozen=True)
class _WithJumps(FourierLaw):
    plain: FourierLaw | Lognormal
    count: float
    of_a_jump: Callable[[np.ndarray], np.ndarray]
    """Its characteristic function."""
    size: float
    """Its root mean square."""

    @property
    def mean(self) -> float:
        return self.plain.mean

    @property
    def deviation(self) -> float:
        """One jump counts however rare it is, since the integral must resolve it."""
        return math.hypot(self.plain.deviation, self.size * max(self.count, 1.0) ** 0.5)

    def characteristic(self, u: np.ndarray) -> np.ndarray:
        compensated = self.of_a_jump(u) - 1 - 1j * u * (self.of_a_jump(np.array(-1j)) - 1)
        return np.asarray(self.plain.characteristic(u) * np.exp(self.count * compensated))


def _normal_jumps(model: Model) -> tuple[float, float, float]:
    numbers = model.parameters
    return numbers["jump_rate"] * model.horizon, numbers["jump_mean"], numbers["jump_sigma"]


def merton(model: Model) -> list[Mixture]:
    return [_mixture(*lognormal.marginals(model), *_normal_jumps(model))]


def bates(model: Model) -> list[Mixture | FourierLaw]:
    (plain,), (count, mean, sigma) = heston.marginals(model), _normal_jumps(model)
    if isinstance(plain, Lognormal):
        return [_mixture(plain, count, mean, sigma)]

    def of_a_jump(u: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(1j * u * mean - (sigma * u) ** 2 / 2))

    return [_WithJumps(plain, count, of_a_jump, math.hypot(mean, sigma))]


def kou(model: Model) -> list[FourierLaw]:
    rate, p, up, down = (model.parameters[key] for key in ("jump_rate", "p", "eta1", "eta2"))

    def of_a_jump(u: np.ndarray) -> np.ndarray:
        return p * up / (up - 1j * u) + (1 - p) * down / (down + 1j * u)

    size = math.sqrt(2) / min(up, down)
    return [_WithJumps(lognormal.marginals(model)[0], rate * model.horizon, of_a_jump, size)]
