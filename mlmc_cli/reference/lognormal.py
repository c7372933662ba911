"""Geometric Brownian motion at time T."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..estimator.problem.model import Model


def _normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


@dataclass(frozen=True)
class Lognormal:
    mean: float
    deviation: float
    """Of log X."""

    def characteristic(self, u: np.ndarray) -> np.ndarray:
        """Of log(X/mean)."""
        return np.asarray(np.exp(-(self.deviation**2) * u * (u + 1j) / 2))

    def score(self, x: float) -> float:
        if x <= 0 or self.deviation == 0:
            return math.inf if x >= self.mean else -math.inf
        return math.log(x / self.mean) / self.deviation + self.deviation / 2

    def survival(self, x: float) -> float:
        return _normal_cdf(-self.score(x))

    def cdf(self, x: float) -> float:
        return _normal_cdf(self.score(x))

    def density(self, x: float) -> float:
        peak = math.exp(-(self.score(x) ** 2) / 2)
        return peak and peak / (x * self.deviation * math.sqrt(2 * math.pi))

    def call(self, strike: float) -> float:
        tilted = _normal_cdf(self.deviation - self.score(strike))
        return self.mean * tilted - strike * self.survival(strike)

    def put(self, strike: float) -> float:
        tilted = _normal_cdf(self.score(strike) - self.deviation)
        return strike * self.cdf(strike) - self.mean * tilted


def marginals(model: Model) -> list[Lognormal]:
    values, horizon = model.start, model.horizon
    return [
        Lognormal(
            values[f"x{i}"] * math.exp(values[f"mu{i}"] * horizon),
            values[f"sigma{i}"] * math.sqrt(horizon),
        )
        for i in (state.removeprefix("x") for state in model.states)
    ]


def joint_density(model: Model, point: Sequence[float]) -> float:
    """Of the first assets."""
    if min(point) <= 0:
        return 0.0
    pairs = list(zip(marginals(model), point, strict=False))
    correlation = model.correlation_matrix()[: len(point), : len(point)]
    scores = np.array([law.score(x) for law, x in pairs])
    exponent = -scores @ np.linalg.solve(correlation, scores) / 2
    scale = math.prod(x * law.deviation * math.sqrt(2 * math.pi) for law, x in pairs)
    return math.exp(exponent) / (scale * math.sqrt(np.linalg.det(correlation)))
