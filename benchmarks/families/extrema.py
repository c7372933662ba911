"""Running maxima and minima, against the reflection principle, a recursion over the dates, and
Kolmogorov's backward equation."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats
from scipy.linalg import lapack

from .law import Member, Parameters, log_uniform, uniform

Crossing = Callable[[float], float]
"""The chance of reaching a height above the start."""
_BUMP = 1e-4  # of the height's scale, for a density
_CELLS, _STEPS = 600, 300  # of the coarser solution; both are doubled for extrapolation


def by_reflection(height: float, drift: float, deviation: float) -> float:
    """Of a Brownian motion whose end has this mean and deviation."""
    if height <= 0:
        return 1.0
    returned = 2 * drift * height / deviation**2 + special.log_ndtr(-(height + drift) / deviation)
    return float(special.ndtr((drift - height) / deviation) + math.exp(returned))


def on_dates(height: float, drift: float, deviation: float, dates: int) -> float:
    """The sum over the date of the first crossing, with the survivors' density on Gauss's nodes."""
    step = stats.norm(drift / dates, deviation / dates**0.5)
    lowest = min(height, drift, 0.0) - 8 * deviation
    panels = math.ceil((height - lowest) / (3 * step.std()))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = (height - lowest) / panels / 2
    x = (lowest + half * (2 * np.arange(panels)[:, None] + 1 + nodes)).ravel()
    weights = np.tile(weights, panels) * half
    moves, crossings = step.pdf(x[:, None] - x), step.sf(height - x)
    total, survivors = step.sf(height), step.pdf(x) * weights
    for _ in range(dates - 1):
        total, survivors = total + survivors @ crossings, moves @ survivors * weights
    return float(total)


def _backward(height: float, rate: float, noise: float, horizon: float, refinement: int) -> float:
    """Scharfetter–Gummel differences and BDF2. The start and the barrier are nodes."""
    depth = 5 * noise / math.sqrt(2 * rate)
    above = math.ceil(_CELLS * height / (height + depth)) * refinement
    dx, dt = height / above, horizon / (_STEPS * refinement)
    below = min(round(depth / dx / refinement), 20 * _CELLS) * refinement
    faces = dx * (np.arange(-below, above) + 1 / 2)
    peclet, spread = -2 * rate * faces * dx / noise**2, noise**2 / 2 / dx**2
    up = -spread * peclet / np.expm1(-peclet)
    down = np.append(0.0, spread * peclet[:-1] / np.expm1(peclet[:-1]))
    barrier = np.append(0 * up[1:], up[-1])

    def solver(weight: float) -> Callable[[Any], Any]:
        factors = lapack.dgttrf(-weight * down[1:], 1 + weight * (up + down), -weight * up[:-1])
        return lambda right: lapack.dgttrs(*factors[:-1], right + weight * barrier)[0]

    before, step = 0 * up, solver(2 * dt / 3)
    now = solver(dt)(before)
    for _ in range(_STEPS * refinement - 1):
        before, now = now, step((4 * now - before) / 3)
    return float(now[below])


def with_reversion(height: float, rate: float, noise: float, horizon: float) -> float:
    """Of dx = −rate x dt + noise dW from 0."""
    if height <= 0:
        return 1.0
    coarse, fine = (_backward(height, rate, noise, horizon, refinement) for refinement in (1, 2))
    return (4 * fine - coarse) / 3


class Extremum(NamedTuple):
    """`height` rises with a maximum, whose `sign` is 1, and falls with a minimum."""

    crossing: Crossing
    height: Callable[[float], float]
    sign: int
    bump: Callable[[float], float]

    def sf(self, x: float) -> float:
        crossed = self.crossing(self.height(x))
        return crossed if self.sign > 0 else 1 - crossed

    def cdf(self, x: float) -> float:
        crossed = self.crossing(self.height(x))
        return 1 - crossed if self.sign > 0 else crossed

    def pdf(self, x: float) -> float:
        below, above = (self.crossing(self.height(x + side * self.bump(x))) for side in (-1, 1))
        return abs(above - below) / (2 * self.bump(x))


def _function(sign: int) -> str:
    return "running_max" if sign > 0 else "running_min"


def _asset(generator: np.random.Generator, sign: int, dates: int) -> Member:
    values = {"x0": 100.0, "mu": uniform(generator, -0.3, 0.3)}
    values |= {"sigma": log_uniform(generator, 0.05, 0.8), "T": log_uniform(generator, 0.1, 5)}

    def law(p: Parameters) -> Extremum:
        moments = sign * (p["mu"] - p["sigma"] ** 2 / 2) * p["T"], p["sigma"] * p["T"] ** 0.5
        return Extremum(
            lambda h: on_dates(h, *moments, dates) if dates else by_reflection(h, *moments),
            lambda x: sign * math.log(x / p["x0"]),
            sign,
            lambda x: _BUMP * x * moments[1],
        )

    reach = math.exp(7 * values["sigma"] * values["T"] ** 0.5 + 0.7 * values["T"])
    observable = f"{_function(sign)}(x{f', {dates}' * bool(dates)})"
    model = {"name": "gbm"} | values
    return Member(model, observable, values, law, (100 / reach, 100 * reach), sign > 0)


def _one_state(drift: str, diffusion: str, values: Parameters) -> dict[str, Any]:
    parameters = {key: value for key, value in values.items() if key not in ("x", "T")}
    equation = {"drift": {"x": drift}, "diffusion": {"x": diffusion}, "parameters": parameters}
    return {"name": "sde", "T": values["T"], "states": {"x": values.get("x", 0)}, **equation}


def _hyperbolic(generator: np.random.Generator, sign: int) -> Member:
    """x = sinh of a Brownian motion with drift, which no scheme steps exactly."""
    values = {"x": uniform(generator, -1, 1), "m": uniform(generator, -1, 1)}
    values |= {"s": log_uniform(generator, 0.2, 0.8), "T": log_uniform(generator, 0.3, 2)}

    def law(p: Parameters) -> Extremum:
        return Extremum(
            lambda h: by_reflection(h, sign * p["m"] * p["T"], p["s"] * p["T"] ** 0.5),
            lambda x: sign * (math.asinh(x) - math.asinh(p["x"])),
            sign,
            lambda x: _BUMP * math.hypot(1, x),
        )

    model = _one_state("s^2*x/2 + m*sqrt(1 + x^2)", "s*sqrt(1 + x^2)", values)
    return Member(model, f"{_function(sign)}(x)", values, law, (-1e6, 1e6), sign > 0)


def _reverting(generator: np.random.Generator, sign: int) -> Member:
    values = {"k": log_uniform(generator, 0.5, 4), "s": log_uniform(generator, 0.2, 2)}
    values["T"] = log_uniform(generator, 0.5, 5)
    deviation = values["s"] / math.sqrt(2 * values["k"])

    def law(p: Parameters) -> Extremum:
        return Extremum(
            lambda h: with_reversion(h, p["k"], p["s"], p["T"]),
            lambda x: sign * x,
            sign,
            lambda x: 30 * _BUMP * deviation,
        )

    low, high = sorted(sign * deviation * np.array([1e-3, 8.0]))
    model = _one_state("-k*x", "s", values)
    return Member(model, f"{_function(sign)}(x)", values, law, (low, high), sign > 0)


def draw(generator: np.random.Generator) -> Member:
    sign, kind = int(generator.choice([-1, 1])), generator.integers(4)
    if kind < 2:
        return _asset(generator, sign, int(kind * generator.choice([2, 5, 12, 52])))
    return (_hyperbolic if kind == 2 else _reverting)(generator, sign)
