"""Heston's model at time T."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..estimator.problem.model import Model
from .fourier import FourierLaw
from .lognormal import Lognormal


@dataclass(frozen=True)
class Heston(FourierLaw):
    x0: float
    v0: float
    mu: float
    rho: float
    zeta: float
    xi: float
    theta: float
    T: float

    @property
    def mean(self) -> float:
        return self.x0 * math.exp(self.mu * self.T)

    @property
    def deviation(self) -> float:
        """The root of the expected integrated variance."""
        memory = -math.expm1(-self.zeta * self.T) / self.zeta if self.zeta else self.T
        return math.sqrt(self.theta * self.T + (self.v0 - self.theta) * memory)

    def characteristic(self, u: np.ndarray) -> np.ndarray:
        """In the form with no branch cut and no cancellation at small xi."""
        exponent, pull = u * (u + 1j), self.zeta - 1j * self.rho * self.xi * u
        root = np.sqrt(pull**2 + self.xi**2 * exponent)
        limit, growth = -exponent / (pull + root), -np.expm1(-root * self.T)
        excess = self.xi**2 * limit * growth / (2 * root)
        # NumPy's complex logarithm is slow near 1, and its log1p loses digits there.
        real, imaginary = excess.real, excess.imag
        modulus = np.log1p(real * (2 + real) + imaginary**2) / 2
        logarithm = modulus + 1j * np.arctan2(imaginary, 1 + real)
        log_over_excess = np.divide(logarithm, excess, np.ones_like(excess), where=excess != 0)
        level = limit * (self.T - growth / root * log_over_excess)
        loading = -exponent * growth / (2 * root * (1 + excess))
        return np.asarray(np.exp(self.zeta * self.theta * level + self.v0 * loading))

    def joint_density(self, x: float, v: float) -> float:
        """Given v(T), log X is normal in the integrated variance, whose transform is known."""
        from scipy.special import ive

        if x <= 0 or v <= 0:
            return 0.0
        zeta, xi, rho, v0, horizon = self.zeta, self.xi, self.rho, self.v0, self.T
        order, feed = 2 * zeta * self.theta / xi**2 - 1, zeta * self.theta * horizon

        def transform(u: np.ndarray) -> np.ndarray:
            rate = u * u * (1 - rho**2) / 2 - 1j * u * (rho * zeta / xi - 0.5)
            root = np.sqrt(zeta**2 + 2 * xi**2 * rate)
            decay = np.exp(-root * horizon)
            # Continuous in u, unlike the principal logarithm that the Bessel function takes.
            log_front = np.log(2 * root / xi**2) - root * horizon / 2 - np.log(1 - decay)
            log_z = log_front + math.log(2 * math.sqrt(v0 * v))
            z = np.exp(log_z)
            exponent = zeta * (feed + v0 - v) - (v0 + v) * root * (1 + decay) / (1 - decay)
            exponent = exponent / xi**2 + 1j * u * rho / xi * (v - v0 - feed) + log_front
            exponent += order * (math.log(v / v0) / 2 + log_z - np.log(z)) + np.abs(z.real)
            return np.asarray(np.exp(exponent) * ive(order, z))

        return self._at(x, v, transform) / x


_heston = lru_cache(maxsize=8)(Heston)  # so that each of a curve's points finds the same one


def marginals(model: Model) -> list[Heston | Lognormal]:
    """Of the asset alone. It is lognormal if the variance has no noise."""
    numbers = (model.parameters[key] for key in ("mu", "rho", "zeta", "xi", "theta"))
    law = _heston(model.states["x"], model.states["v"], *numbers, model.horizon)
    return [law if law.xi and law.deviation else Lognormal(law.mean, law.deviation)]


def joint_density(model: Model, point: Sequence[float]) -> float:
    (law,) = marginals(model)
    return law.joint_density(*point) if isinstance(law, Heston) else math.nan
