"""Nonlinear scalar diffusions, against a finite-volume solution of the Fokker–Planck equation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import interpolate
from scipy.linalg import lapack

from .law import Member, Parameters, log_uniform, uniform

Coefficient = Callable[[np.ndarray, float], Any]
_CELLS, _STEPS = 1500, 1000  # of the coarser solution; both are doubled for extrapolation
_NEGLIGIBLE = 1e-18  # of the peak: where the domain may end

DRIFTS: dict[str, Coefficient] = {
    "a*(x - x^3)": lambda x, a: a * (x - x**3),
    "-a*x^3": lambda x, a: -a * x**3,
    "a*sin(3*x) - 0.2*x": lambda x, a: a * np.sin(3 * x) - 0.2 * x,
    "-a*tanh(3*x)": lambda x, a: -a * np.tanh(3 * x),
    "-a*max(x, 0) - 0.2*x": lambda x, a: -a * np.maximum(x, 0) - 0.2 * x,
    "-a*x/max(abs(x), 1e-12)": lambda x, a: -a * np.sign(x),
    "a*(1 - exp(x))": lambda x, a: a * (1 - np.exp(np.minimum(x, 30))),
}
DIFFUSIONS: dict[str, Coefficient] = {
    "s": lambda x, s: s + 0 * x,
    "s*(1 + 0.5*sin(x))": lambda x, s: s * (1 + 0.5 * np.sin(x)),
    "s*(1 + x^2)^0.25": lambda x, s: s * (1 + x**2) ** 0.25,
}


def _density(drift: Any, diffusion: Any, start: float, horizon: float, x: Any, steps: int) -> Any:
    """Scharfetter–Gummel fluxes keep it positive, and BDF2 damps the start's sharp edges."""
    dx, dt, variance = x[1] - x[0], horizon / steps, diffusion(x) ** 2 / 2
    faces = (x[:-1] + x[1:]) / 2
    peclet = np.clip(drift(faces) * dx / (diffusion(faces) ** 2 / 2), -500, 500) + 1e-30
    up = -peclet / np.expm1(-peclet) * variance[:-1] / dx**2
    down = peclet / np.expm1(peclet) * variance[1:] / dx**2
    leaving = np.append(up, 0) + np.append(0, down)

    def solver(weight: float) -> Callable[[Any], Any]:
        factors = lapack.dgttrf(-weight * up, 1 + weight * leaving, -weight * down)[:-1]
        return lambda right: lapack.dgttrs(*factors, right)[0]

    nearest = int(np.abs(x - start).argmin())
    offset, before = (start - x[nearest]) / dx, np.zeros_like(x)
    weights = [offset * (offset - 1) / 2, 1 - offset**2, offset * (offset + 1) / 2]
    before[nearest - 1 : nearest + 2] = np.array(weights) / dx
    now, step = solver(dt)(before), solver(2 * dt / 3)
    for _ in range(steps - 1):
        before, now = now, step((4 * now - before) / 3)
    return np.maximum(now, 1e-300)


class FokkerPlanck:
    """Two solutions, whose logarithms are extrapolated. 0 is a node, since drifts jump there."""

    def __init__(
        self, drift: Any, diffusion: Any, start: float, horizon: float, domain: tuple[float, float]
    ) -> None:
        dx = (domain[1] - domain[0]) / _CELLS
        first = math.floor(domain[0] / dx)
        x = dx * np.arange(2 * first, 2 * (first + _CELLS) + 1) / 2
        logs = []
        for nodes, steps in ((x[::2], _STEPS), (x, 2 * _STEPS)):
            pdf = _density(drift, diffusion, start, horizon, nodes, steps)
            cells = (pdf[:-1] + pdf[1:]) / 2 * (nodes[1] - nodes[0])
            tails = np.append(1e-300, cells.cumsum()), np.append(cells[::-1].cumsum()[::-1], 1e-300)
            logs.append(np.log([pdf, *tails]))
        best = (4 * logs[1][:, ::2] - logs[0]) / 3
        self._logs = interpolate.Akima1DInterpolator(x[::2], best, axis=1, extrapolate=True)

    def pdf(self, x: float) -> float:
        return math.exp(self._logs(x)[0])

    def cdf(self, x: float) -> float:
        return math.exp(self._logs(x)[1])

    def sf(self, x: float) -> float:
        return math.exp(self._logs(x)[2])


def domain_of(drift: Any, diffusion: Any, start: float, horizon: float) -> tuple[float, float]:
    """Widened until a rough solution vanishes at both ends, then cut back to where it does."""
    reach = 2.0
    while True:
        x = np.linspace(start - reach, start + reach, _CELLS + 1)
        pdf = _density(drift, diffusion, start, horizon, x, _STEPS // 5)
        alive = x[pdf > _NEGLIGIBLE * pdf.max()]
        if alive[0] > x[0] and alive[-1] < x[-1]:
            margin = (alive[-1] - alive[0]) / 10
            return min(alive[0], start) - margin, max(alive[-1], start) + margin
        reach *= 2


def draw(generator: np.random.Generator) -> Member:
    drift = list(DRIFTS)[generator.integers(len(DRIFTS))]
    diffusion = list(DIFFUSIONS)[generator.choice(3, p=[0.6, 0.2, 0.2])]
    parameters = {"a": log_uniform(generator, 0.3, 3), "s": log_uniform(generator, 0.25, 1.2)}
    start, horizon = uniform(generator, -1.5, 1.5), log_uniform(generator, 0.3, 10)
    values = parameters | {"x": start, "T": horizon}

    def equation(p: Parameters) -> tuple[Any, Any, float, float]:
        a, b = DRIFTS[drift], DIFFUSIONS[diffusion]
        return lambda x: a(x, p["a"]), lambda x: b(x, p["s"]), p["x"], p["T"]

    domain = domain_of(*equation(values))
    model = {"name": "sde", "T": horizon, "states": {"x": start}, "parameters": parameters}
    model |= {"drift": {"x": drift}, "diffusion": {"x": diffusion}}
    inset = (domain[1] - domain[0]) / 50
    support = domain[0] + inset, domain[1] - inset
    return Member(model, "x", values, lambda p: FokkerPlanck(*equation(p), domain), support)
