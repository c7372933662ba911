"""Square-root processes on both sides of Feller's condition, and CEV with absorption at zero."""

import math
from typing import Any

import numpy as np
from scipy import stats

from .law import Member, Parameters, log_uniform, uniform

_SUPPORT = 1e-300, 1e6


def square_root_law(p: Parameters) -> Any:
    scale = p["s"] ** 2 * -math.expm1(-p["k"] * p["T"]) / (4 * p["k"])
    freedom, shift = 4 * p["k"] * p["m"] / p["s"] ** 2, p["x"] * math.exp(-p["k"] * p["T"]) / scale
    return stats.ncx2(freedom, shift, scale=scale)


class Cev:
    """dx = s x^b dW with b < 1, by its squared Bessel process (Schroder, 1989). With b = ½ it may
    also have a constant drift of −a."""

    def __init__(self, p: Parameters, exponent: float) -> None:
        self._power, self._unit = 2 * (1 - exponent), (p["s"] * (1 - exponent)) ** 2 * p["T"]
        self._start, self._freedom = (
            self._bessel(p["x"]),
            1 / (1 - exponent) + 4 * p.get("a", 0) / p["s"] ** 2,
        )

    def _bessel(self, x: float) -> float:
        return float(x**self._power / self._unit)

    def cdf(self, x: float) -> Any:
        return stats.ncx2.sf(self._start, self._freedom, self._bessel(x))

    def sf(self, x: float) -> Any:
        return stats.ncx2.cdf(self._start, self._freedom, self._bessel(x))

    def pdf(self, x: float) -> Any:
        bessel = self._bessel(x)
        return stats.ncx2.pdf(self._start, self._freedom + 2, bessel) * self._power * bessel / x


def state_model(values: Parameters, drift: str, diffusion: str) -> dict[str, Any]:
    parameters = {name: value for name, value in values.items() if name not in ("x", "T")}
    model = {"name": "sde", "T": values["T"], "states": {"x": values["x"]}, "nonnegative": ["x"]}
    return model | {"parameters": parameters, "drift": {"x": drift}, "diffusion": {"x": diffusion}}


def draw(generator: np.random.Generator) -> Member:
    horizon = log_uniform(generator, 0.25, 10)
    if generator.random() < 0.5:
        speed, level = log_uniform(generator, 0.2, 5), log_uniform(generator, 0.01, 0.1)
        feller, start = log_uniform(generator, 0.3, 30), level * log_uniform(generator, 0.3, 3)
        values = {"k": speed, "m": level, "s": float(f"{(2 * speed * level / feller) ** 0.5:.3g}")}
        values |= {"x": float(f"{start:.3g}"), "T": horizon}
        model = state_model(values, "k*(m - x)", "s*sqrt(x)")
        return Member(model, "x", values, square_root_law, _SUPPORT)
    exponent, start = uniform(generator, 0.5, 0.9), log_uniform(generator, 0.05, 100)
    volatility = log_uniform(generator, 0.1, 1) / math.sqrt(horizon) * start ** (1 - exponent)
    values = {"s": float(f"{volatility:.3g}"), "x": start, "T": horizon}
    model = state_model(values | {"b": exponent}, "0", "s*x^b")
    return Member(model, "x", values, lambda p: Cev(p, exponent), _SUPPORT)
