"""Averages of an Ornstein–Uhlenbeck state and geometric ones of an asset, by their normal laws;
and a call on an arithmetic one."""

import math
from typing import Any

import numpy as np
from scipy import stats

from .law import Member, Parameters, log_uniform, uniform


def normal_law_of_average(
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


def asian_call(p: Parameters, strike: float, dates: int) -> float:
    """Discounted at mu. The logarithm of the sum over the last k dates, per unit of the price
    before them, is a return plus log(1 + exp(that of k − 1)). Its density is carried on a grid."""
    step = stats.norm(
        (p["mu"] - p["sigma"] ** 2 / 2) * p["T"] / dates, p["sigma"] * (p["T"] / dates) ** 0.5
    )
    reach, spacing = 8 * p["sigma"] * p["T"] ** 0.5, step.std() / 1.5
    y = np.arange(-reach, math.log(dates) + reach, spacing)
    sums = 1 + np.exp(y)
    moves, masses = step.pdf(y[:, None] - np.log(sums)) * spacing, step.pdf(y) * spacing
    for _ in range(dates - 2):
        masses = moves @ masses
    forwards = p["x0"] * sums / dates * math.exp(p["mu"] * p["T"] / dates)
    d = np.log(forwards / strike) / step.std() + step.std() / 2
    calls = forwards * stats.norm.cdf(d) - strike * stats.norm.cdf(d - step.std())
    return float(math.exp(-p["mu"] * p["T"]) * masses @ calls)


def draw(generator: np.random.Generator) -> Member:
    dates, horizon = int(generator.choice([0, 0, 3, 12, 250])), log_uniform(generator, 0.2, 8)
    counted = f", {dates}" * bool(dates)
    if generator.random() < 0.5:
        values = {"x0": 100.0, "mu": uniform(generator, -0.1, 0.2), "T": horizon}
        values["sigma"] = log_uniform(generator, 0.05, 0.8)

        def lognormal(p: Parameters) -> Any:
            growth = p["mu"] - p["sigma"] ** 2 / 2
            law = normal_law_of_average(math.log(p["x0"]), growth, 0.0, p["sigma"], p["T"], dates)
            return stats.lognorm(law.std(), scale=math.exp(law.mean()))

        observable = f"exp(average(log(x){counted}))"
        return Member({"name": "gbm"} | values, observable, values, lognormal, (1e-6, 1e10))
    parameters = {"k": log_uniform(generator, 0.2, 5), "s": log_uniform(generator, 0.1, 2)}
    parameters["a"], start = uniform(generator, -1, 1), uniform(generator, -1, 1)
    model = {"name": "sde", "T": horizon, "states": {"x": start}, "parameters": parameters}
    model |= {"drift": {"x": "a - k*x"}, "diffusion": {"x": "s"}}

    def normal(p: Parameters) -> Any:
        return normal_law_of_average(p["x"], p["a"], p["k"], p["s"], p["T"], dates)

    values = parameters | {"x": start, "T": horizon}
    return Member(model, f"average(x{counted})", values, normal, (-100, 100))
