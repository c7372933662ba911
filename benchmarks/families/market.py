"""Prices, densities and Greeks under Heston's model, from deep within Feller's condition to far
outside it. Their exact values come from its characteristic function."""

import math
from typing import Any

import numpy as np

import mlmc_cli
from mlmc_cli.reference import exact_value

from .law import log_uniform, uniform
from .questions import Question

_BUMP = 1e-3  # relative, of the central differences of an exact value
GREEKS = ("v0", "zeta", "theta", "xi", "rho", "x0", "T")


def heston_value(model: dict[str, Any], quantity: dict[str, Any]) -> float:
    problem = mlmc_cli.build_experiment({"model": model, "quantity": quantity}).problem
    return float(np.array(exact_value("heston", problem), float))


def draw_heston(generator: np.random.Generator) -> tuple[dict[str, Any], float]:
    """And about the deviation of its logarithm."""
    speed, level = log_uniform(generator, 0.2, 8), log_uniform(generator, 0.01, 0.2)
    feller, horizon = log_uniform(generator, 0.03, 10), log_uniform(generator, 0.05, 10)
    model: dict[str, Any] = {"name": "heston", "x0": 100, "T": horizon, "zeta": speed}
    model |= {"theta": level, "xi": float(f"{min(2 * speed * level / feller, 4) ** 0.5:.3g}")}
    model |= {"v0": float(f"{level * log_uniform(generator, 0.3, 3):.3g}")}
    model |= {"rho": uniform(generator, -0.95, 0.3), "mu": uniform(generator, -0.02, 0.05)}
    return model, math.sqrt(level * horizon)


def heston_greek(
    model: dict[str, Any], quantity: dict[str, Any], moved: str, deviation: float
) -> tuple[float, float]:
    """And its parameter's scale."""
    scale = {"rho": 1.0, "x0": 100 * deviation}.get(moved, model[moved])
    up, down = (model | {moved: model[moved] + sign * _BUMP * scale} for sign in (1, -1))
    return (heston_value(up, quantity) - heston_value(down, quantity)) / (2 * _BUMP * scale), scale


def market_question(seed: int) -> Question:
    """Strikes lie within 2.5 deviations of the money. TOL is 0.1% to 1% of the answer, or of a
    tenth of its size at the money if that is more. A Greek's is ten times that."""
    model, deviation = draw_heston(generator := np.random.default_rng(seed))
    kind = ("payoff", "probability", "density", "sensitivity")[seed % 4]
    name = {"probability": "digital", "density": "density"}.get(kind) or str(
        generator.choice(["call", "put", "digital"][: 2 + (kind == "sensitivity")])
    )
    key = "at" if name == "density" else "strike"
    quantity = {
        "name": name,
        key: round(100 * math.exp(generator.uniform(-2.5, 2.5) * deviation), 2),
    }
    exact, at_the_money = heston_value(model, quantity), heston_value(model, quantity | {key: 100})
    size = max(exact, at_the_money / 10)
    if kind == "sensitivity":
        moved = str(generator.choice(GREEKS))
        exact, scale = heston_greek(model, quantity, moved, deviation)
        quantity, size = (
            quantity | {"sensitivity": moved},
            10 * max(abs(exact), at_the_money / 20 / scale),
        )
    tol = float(f"{log_uniform(generator, 0.001, 0.01) * size:.2g}")
    config = {"model": model, "quantity": quantity, "seed": seed}
    return Question("Heston", kind, 0.5, config, tol, exact)
