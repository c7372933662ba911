"""Minima, maxima and sums of correlated lognormal assets, by quadrature over one normal."""

import math
from functools import reduce
from typing import Any

import numpy as np
from scipy import special, stats

from .law import Member, Parameters, log_uniform, uniform

_NODES = np.linspace(-14, 14, 2801)
_WEIGHTS = stats.norm.pdf(_NODES) * (_NODES[1] - _NODES[0])


def _logarithms(p: Parameters, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each asset's mean and deviation, as columns."""
    starts, sigmas = (np.array([[p[f"{k}{i + 1}"]] for i in range(count)]) for k in ("x", "sigma"))
    return np.log(starts) + (p["mu"] - sigmas**2 / 2) * p["T"], sigmas * math.sqrt(p["T"])


class Extreme:
    """Given their common factor, the assets are independent."""

    def __init__(self, p: Parameters, count: int, correlation: float, sign: int) -> None:
        means, deviations = _logarithms(p, count)
        self._means = means + deviations * math.sqrt(correlation) * _NODES
        self._deviations, self._sign = deviations * math.sqrt(1 - correlation), sign

    def _scores(self, x: float) -> np.ndarray:
        return np.asarray(self._sign * (math.log(x) - self._means) / self._deviations)

    def _tail(self, x: float, sign: int) -> Any:
        none_beyond = special.log_ndtr(self._scores(x)).sum(axis=0)
        return _WEIGHTS @ (-np.expm1(none_beyond) if sign == self._sign else np.exp(none_beyond))

    def cdf(self, x: float) -> Any:
        return self._tail(x, -1)

    def sf(self, x: float) -> Any:
        return self._tail(x, 1)

    def pdf(self, x: float) -> Any:
        within = special.log_ndtr(scores := self._scores(x))
        each = np.exp(stats.norm.logpdf(scores) + within.sum(axis=0) - within)
        return _WEIGHTS @ (each / (x * self._deviations)).sum(axis=0)


class Sum:
    """Of two. Given the difference of their normals, it rises with the sum of those."""

    def __init__(self, p: Parameters, correlation: float) -> None:
        means, deviations = _logarithms(p, 2)
        apart = math.sqrt((1 - correlation) / 2) * np.array([[1], [-1]]) * _NODES
        self._means = means + deviations * apart
        self._rates = deviations * math.sqrt((1 + correlation) / 2)

    def _root(self, x: float) -> tuple[np.ndarray, np.ndarray]:
        y = np.zeros_like(_NODES)
        for _ in range(30):  # Newton's method on a convex function
            logs = self._means + self._rates * y
            total = np.logaddexp(*logs)
            slope = (self._rates * np.exp(logs - total)).sum(axis=0)
            y -= (total - math.log(x)) / slope
        return y, x * slope

    def cdf(self, x: float) -> Any:
        return _WEIGHTS @ special.ndtr(self._root(x)[0])

    def sf(self, x: float) -> Any:
        return _WEIGHTS @ special.ndtr(-self._root(x)[0])

    def pdf(self, x: float) -> Any:
        y, slope = self._root(x)
        return _WEIGHTS @ (stats.norm.pdf(y) / slope)


def draw(generator: np.random.Generator) -> Member:
    kind = ("min", "max", "sum")[generator.integers(3)]
    count = 2 if kind == "sum" else int(generator.integers(2, 5))
    starts = [log_uniform(generator, 40, 200) for _ in range(count)]
    sigmas = [log_uniform(generator, 0.08, 0.7) for _ in range(count)]
    correlation = uniform(generator, -0.7 * (kind == "sum"), 0.9) * (generator.random() < 0.6)
    shared = {"mu": uniform(generator, -0.02, 0.08), "T": log_uniform(generator, 0.2, 4)}
    model: dict[str, Any] = {"name": "gbm", "x0": starts, "sigma": sigmas, **shared}
    if correlation:
        model["correlation"] = np.where(np.eye(count), 1.0, correlation).tolist()
    names = [f"x{i + 1}" for i in range(count)]
    values = dict(zip(names, starts, strict=True)) | shared
    values |= {f"sigma{i + 1}": sigma for i, sigma in enumerate(sigmas)}
    if kind == "sum":
        return Member(model, "x1 + x2", values, lambda p: Sum(p, correlation), (1e-4, 1e8))
    observable, sign = reduce(lambda a, b: f"{kind}({a}, {b})", names), 1 if kind == "max" else -1
    return Member(
        model, observable, values, lambda p: Extreme(p, count, correlation, sign), (1e-4, 1e8)
    )
