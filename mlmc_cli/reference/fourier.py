"""The law of a price at time T, by Fourier inversion of its logarithm's characteristic function."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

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


class FourierLaw(ABC):
    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def deviation(self) -> float:
        """About that of log X."""

    @abstractmethod
    def characteristic(self, u: np.ndarray) -> np.ndarray:
        """Of log(X/mean)."""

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
