"""Payoffs with kinks, jumps and barriers, and their Greeks, by quadrature over the density of the
paths that survive. Bonds and corridors under a square-root state follow from its Laplace transform.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import stats

from .law import Parameters, log_uniform, uniform
from .questions import Question

_BUMP = 1e-3  # of a parameter's scale, for the differences of an exact value
_IMAGES = np.arange(-30, 31)[:, None]

Payoff = Callable[[np.ndarray, float, float], np.ndarray]
Pricer = Callable[[Parameters], float]
PAYOFFS: dict[str, Payoff] = {
    "max(x - {a}, 0)": lambda x, a, b: np.maximum(x - a, 0),
    "({a} < x < {b})": lambda x, a, b: 1.0 * ((a < x) & (x < b)),
    "(x - {a})*(x > {b})": lambda x, a, b: (x - a) * (x > b),
    "(max({a} - x, 0) + max(x - {b}, 0))": lambda x, a, b: np.maximum(np.maximum(a - x, x - b), 0),
    "min(abs(log(x/{a})), log({b}/{a}))": lambda x, a, b: np.minimum(
        abs(np.log(x / a)), np.log(b / a)
    ),
    "(x/{b})^3": lambda x, a, b: (x / b) ** 3,
}
BARRIERS = (
    "",
    "*(running_max(x) < {high})",
    "*(running_min(x) <= {low})",
    "*(running_min(x) > {low})*(running_max(x) < {high})",
)


def _density(z: np.ndarray, p: Parameters, barrier: int, low: float, high: float) -> np.ndarray:
    """Of z = log x(T) on the paths that the barrier lets count, by the method of images."""
    start, deviation = math.log(p["x0"]), p["sigma"] * p["T"] ** 0.5
    drift = (p["mu"] - p["sigma"] ** 2 / 2) * p["T"]

    def from_(source: Any) -> Any:
        tilt = (z - start - drift / 2) * drift / deviation**2
        return np.exp(stats.norm.logpdf(z, source, deviation) + tilt)

    if barrier == 3:
        shifts = 2 * _IMAGES * (high - low)
        images = (from_(start + shifts) - from_(2 * low - start + shifts)).sum(axis=0)
        return np.asarray(images * (low < z) * (z < high))
    knocked_out = (z < high) * (from_(start) - from_(2 * high - start))
    knocked_in = np.where(z < low, from_(start), from_(2 * low - start))
    return np.asarray((from_(start), knocked_out, knocked_in)[barrier])


def price(p: Parameters, payoff: str, barrier: int, levels: Parameters) -> float:
    """Discounted at the rate mu."""
    logs = {key: math.log(level) for key, level in levels.items()}
    kinks = [*logs.values(), 2 * logs["a"] - logs["b"]]
    around = math.log(p["x0"]) + p["sigma"] * p["T"] ** 0.5 * np.arange(-16, 21)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    total = 0.0
    for start, stop in pairwise(sorted([*kinks, *around])):
        z = start + (stop - start) * (nodes + 1) / 2
        density = _density(z, p, barrier, logs["low"], logs["high"])
        total += (
            (stop - start)
            / 2
            * weights
            @ (density * PAYOFFS[payoff](np.exp(z), levels["a"], levels["b"]))
        )
    return math.exp(-p["mu"] * p["T"]) * total


def draw_under_gbm(generator: np.random.Generator) -> tuple[Parameters, Any, Pricer]:
    """The model's numbers, the quantity, and its price for any such numbers."""
    values = {"x0": 100.0, "mu": uniform(generator, -0.05, 0.1)}
    values |= {"sigma": log_uniform(generator, 0.1, 0.6), "T": log_uniform(generator, 0.1, 3)}
    deviation, barrier = (
        values["sigma"] * values["T"] ** 0.5,
        int(generator.integers(len(BARRIERS))),
    )
    low, high = -generator.uniform(0.3, 3.5), generator.uniform(0.5, 3.5)
    a, b = np.sort(generator.uniform(low if barrier else -5, high if barrier else 5, 2))
    scores = {"a": a, "b": b + 0.05, "low": low, "high": high + 0.1}
    levels = {key: round(100 * math.exp(z * deviation), 2) for key, z in scores.items()}
    payoff = str(generator.choice(list(PAYOFFS)))
    quantity = {"of": (payoff + BARRIERS[barrier]).format(**levels), "discount": "mu"}
    return values, quantity, lambda p: price(p, payoff, barrier, levels)


def greek_under_gbm(greek: str, values: Parameters, pricer: Pricer) -> tuple[float, float]:
    """And the size that its tolerance is a share of."""
    key, deviation = (
        {"delta": "x0", "gamma": "x0", "vega": "sigma"}.get(greek, greek),
        values["sigma"] * values["T"] ** 0.5,
    )
    scale = {"x0": 100 * deviation, "mu": deviation / values["T"]}.get(key, values[key])
    up, exact, down = (pricer(values | {key: values[key] + h * scale}) for h in (_BUMP, 0, -_BUMP))
    change = (
        (up - 2 * exact + down) / _BUMP**2 / scale
        if greek == "gamma"
        else (up - down) / (2 * _BUMP)
    )
    return change / scale, 5 * max(abs(change), abs(exact) / scale ** (greek == "gamma")) / scale


def _under_gbm(generator: np.random.Generator, is_greek: bool) -> tuple[Any, Any, float, float]:
    values, quantity, pricer = draw_under_gbm(generator)
    if not is_greek:
        return {"name": "gbm"} | values, quantity, pricer(values), abs(pricer(values))
    greek = str(generator.choice(["delta", "gamma", "vega", "T", "mu"]))
    exact, size = greek_under_gbm(greek, values, pricer)
    return {"name": "gbm"} | values, quantity | {"sensitivity": greek}, exact, size


def laplace_transform(u: Any, p: Parameters) -> Any:
    """E[exp(−u ∫v dt)] for Heston's variance."""
    root = np.sqrt(p["zeta"] ** 2 + 2 * u * p["xi"] ** 2)
    faded = np.exp(-root * p["T"])
    divisor = (root + p["zeta"]) + (root - p["zeta"]) * faded
    level = np.log(2 * root / divisor) + (p["zeta"] - root) * p["T"] / 2
    power = 2 * p["zeta"] * p["theta"] / p["xi"] ** 2
    return np.exp(power * level - 2 * u * (1 - faded) / divisor * p["v0"])


def no_touch(p: Parameters, low: float, high: float) -> float:
    """With ρ = 0 and no drift, the logarithm is a Brownian motion on the variance's clock."""
    width, start = math.log(high / low), math.log(p["x0"] / low)
    counts = np.arange(1, 20_001)
    waves = counts * math.pi / width
    shares = 2 / width * waves * (1 - (-1.0) ** counts * math.exp(-width / 2)) / (waves**2 + 1 / 4)
    terms = shares * np.sin(waves * start) * laplace_transform((waves**2 + 1 / 4) / 2, p)
    return float(math.exp(start / 2) * terms.sum())


def _under_heston(generator: np.random.Generator) -> tuple[Any, Any, float, float]:
    values = {
        "x0": 100.0,
        "zeta": log_uniform(generator, 0.3, 5),
        "T": log_uniform(generator, 0.2, 5),
    }
    values |= {key: log_uniform(generator, 0.02, 0.1) for key in ("v0", "theta")}
    feller = log_uniform(generator, 0.1, 5)
    values["xi"] = round(math.sqrt(2 * values["zeta"] * values["theta"] / feller), 3)
    model = {"name": "heston", "rho": 0} | values
    if generator.random() < 0.5:
        exact = float(laplace_transform(multiple := log_uniform(generator, 0.5, 20), values))
        return model, {"of": "1", "discount": f"{multiple}*v"}, exact, exact / 3
    deviation = math.sqrt(values["theta"] * values["T"])
    low, high = (
        round(100 * math.exp(s * generator.uniform(0.8, 2.5) * deviation)) for s in (-1, 1)
    )
    exact = no_touch(values, low, high)
    return model, {"of": f"(running_min(x) > {low})*(running_max(x) < {high})"}, exact, 2 * exact


def payoff_question(seed: int) -> Question:
    """TOL is 0.1% to 1% of a price. A Greek's is five times that of itself, or of the price over
    the parameter's scale if that is more."""
    generator, is_greek = np.random.default_rng(seed), seed % 4 == 1
    drawn = _under_heston(generator) if seed % 4 == 3 else _under_gbm(generator, is_greek)
    model, quantity, exact, size = drawn
    tol = float(f"{log_uniform(generator, 0.001, 0.01) * size:.2g}")
    config = {"model": model, "quantity": {"name": "expectation"} | quantity, "seed": seed}
    return Question("payoffs", "sensitivity" if is_greek else "payoff", 0.5, config, tol, exact)
