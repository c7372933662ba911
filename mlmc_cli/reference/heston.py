"""Heston's model at time T, by Fourier inversion of the characteristic function of log X."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..estimator.problem.model import Model
from .lognormal import Lognormal

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_MOST_PANELS = 20_000
_KEPT_PANELS = 4  # sets of them, which may take megabytes each
_MOST_STRIDES = 24  # by half again each, which reaches past the last panel

Transform = Callable[[np.ndarray], np.ndarray]


def _panels(transform: Transform, width: float, deviation: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes, and the transform there times their weights; NaN if it decays too slowly.

    They shrink towards 0, where heavy tails put singularities near the axis.
    """
    ends = 4 / deviation * 1.5 ** np.arange(_MOST_STRIDES)
    ends = ends[ends <= _MOST_PANELS * width]
    peak, *sizes = np.abs(transform(np.append(1 / deviation, ends)))
    end = next((end for end, size in zip(ends, sizes, strict=True) if size <= 1e-15 * peak), None)
    if end is None:
        return np.zeros(1), np.full(1, math.nan)
    edges = width * np.concatenate([[0], 2.0 ** np.arange(-24, 0), np.arange(1, end / width + 1)])
    halves = np.diff(edges)[:, None] / 2
    u = edges[:-1, None] + halves * (1 + _NODES)
    return u, halves * _WEIGHTS * transform(u)


@dataclass(frozen=True)
class Heston:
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

    @cached_property
    def deviation(self) -> float:
        """The root of the expected integrated variance."""
        memory = -math.expm1(-self.zeta * self.T) / self.zeta if self.zeta else self.T
        return math.sqrt(self.theta * self.T + (self.v0 - self.theta) * memory)

    def characteristic(self, u: np.ndarray) -> np.ndarray:
        """Of log(X/mean), in the form with no branch cut and no cancellation at small xi."""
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

    @cached_property
    def _known(self) -> dict[tuple[object, float], tuple[np.ndarray, np.ndarray]]:
        return {}

    def _at(self, x: float, kind: object, transform: Transform) -> float:
        """(1/π) ∫₀^∞ Re exp(−iu log(x/mean)) transform(u) du.

        Panels scale with 1/deviation, so a short maturity is as accurate as a long one. Their
        width changes in steps, so that the points of a curve share them.
        """
        log_ratio = math.log(x / self.mean)
        width = 3 / self.deviation / math.ceil(max(abs(log_ratio) / self.deviation, 1.0))
        if (kind, width) not in self._known:
            if len(self._known) > _KEPT_PANELS:
                self._known.clear()
            self._known[kind, width] = _panels(transform, width, self.deviation)
        u, weighted = self._known[kind, width]
        return float((np.exp(-1j * u * log_ratio) * weighted).real.sum() / math.pi)

    def survival(self, x: float) -> float:
        return (
            0.5 + self._at(x, "tail", lambda u: self.characteristic(u) / (1j * u)) if x > 0 else 1.0
        )

    def cdf(self, x: float) -> float:
        return 1 - self.survival(x)

    def density(self, x: float) -> float:
        return self._at(x, "density", self.characteristic) / x if x > 0 else 0.0

    def call(self, strike: float) -> float:
        """Lewis's formula."""
        if strike <= 0:
            return self.mean - strike
        integral = self._at(
            strike, "call", lambda u: self.characteristic(u - 0.5j) / (u * u + 0.25)
        )
        return self.mean - math.sqrt(self.mean * strike) * integral

    def put(self, strike: float) -> float:
        return self.call(strike) - self.mean + strike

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
    law = _heston(x0=model.states["x"], v0=model.states["v"], T=model.horizon, **model.parameters)
    return [law if law.xi and law.deviation else Lognormal(law.mean, law.deviation)]


def joint_density(model: Model, point: Sequence[float]) -> float:
    (law,) = marginals(model)
    return law.joint_density(*point) if isinstance(law, Heston) else math.nan
