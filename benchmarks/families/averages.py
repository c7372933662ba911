"""Averages of an Ornstein–Uhlenbeck state, and geometric ones of an asset, by normal laws."""

import math
from typing import Any

import numpy as np
from scipy import stats

from .law import Member, Parameters, log_uniform, uniform


def _normal_law(
    start: float, drift: float, rate: float, noise: float, time: float, dates: int
) -> Any:
    """Of the average of dx = (drift − rate x) dt + noise dW; with no dates, over all times."""

    def lasting(t: Any) -> Any:
        return -np.expm1(-rate * t) / rate if rate else t

    # The average is ∫ kernel(u) (drift du + noise dW), taken by Gauss's rule between the dates.
    nodes, weights = np.polynomial.legendre.leggauss(40)
    periods = dates or 1
    u = (time / periods * (np.arange(periods)[:, None] + (nodes + 1) / 2)).ravel()
    du = np.tile(weights, periods) * time / periods / 2

    def kernel(at: Any) -> Any:
        if not dates:
            return lasting(time - at) / time
        ahead = np.linspace(0, time, dates + 1)[1:, None] - at
        return ((ahead > 0) * np.exp(-rate * np.abs(ahead))).mean(axis=0)

    mean = start * kernel(np.zeros(1))[0] + drift * kernel(u) @ du
    return stats.norm(mean, noise * math.sqrt(kernel(u) ** 2 @ du))


def draw(generator: np.random.Generator) -> Member:
    dates, horizon = int(generator.choice([0, 0, 3, 12, 250])), log_uniform(generator, 0.2, 8)
    counted = f", {dates}" * bool(dates)
    if generator.random() < 0.5:
        values = {"x0": 100.0, "mu": uniform(generator, -0.1, 0.2), "T": horizon}
        values["sigma"] = log_uniform(generator, 0.05, 0.8)

        def lognormal(p: Parameters) -> Any:
            growth = p["mu"] - p["sigma"] ** 2 / 2
            law = _normal_law(math.log(p["x0"]), growth, 0.0, p["sigma"], p["T"], dates)
            return stats.lognorm(law.std(), scale=math.exp(law.mean()))

        observable = f"exp(average(log(x){counted}))"
        return Member({"name": "gbm"} | values, observable, values, lognormal, (1e-6, 1e10))
    parameters = {"k": log_uniform(generator, 0.2, 5), "s": log_uniform(generator, 0.1, 2)}
    parameters["a"], start = uniform(generator, -1, 1), uniform(generator, -1, 1)
    model = {"name": "sde", "T": horizon, "states": {"x": start}, "parameters": parameters}
    model |= {"drift": {"x": "a - k*x"}, "diffusion": {"x": "s"}}

    def normal(p: Parameters) -> Any:
        return _normal_law(p["x"], p["a"], p["k"], p["s"], p["T"], dates)

    values = parameters | {"x": start, "T": horizon}
    return Member(model, f"average(x{counted})", values, normal, (-100, 100))
