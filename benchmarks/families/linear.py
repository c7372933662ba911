"""Linear systems of any stiffness, damping, forcing and horizon. Their laws are normal."""

import math
from typing import Any

import numpy as np
from scipy import linalg, stats

from .law import Law, Member, Parameters, log_uniform, uniform

_FORCING = "f*sin(w*t)^2"


def covariance_at(drift: Any, noise: Any, horizon: float) -> Any:
    """Van Loan's exponential on a step short enough for it, then doubled: it would overflow on a
    stiff system's whole horizon."""
    drift, noise, size = np.array(drift, float), np.array(noise, float), len(drift)
    doublings = max(math.ceil(math.log2(np.abs(drift).sum() * horizon + 1)), 0)
    blocks = np.block([[-drift, noise @ noise.T], [0 * drift, drift.T]])
    exponential = linalg.expm(blocks * horizon / 2**doublings)
    step = exponential[size:, size:].T
    covariance = step @ exponential[:size, size:]
    for _ in range(doublings):
        covariance, step = covariance + step @ covariance @ step.T, step @ step
    return covariance


def normal_law(drift: Any, noise: Any, start: Any, p: Parameters, horizon: float) -> Law:
    """Of the first state, where the last is forced."""
    size = len(start)
    # sin² is (1 − cos)/2, and 1, cos and sin solve a linear system too.
    whole = linalg.block_diag(drift, 0, [[0, -2 * p["w"]], [2 * p["w"], 0]])
    whole[size - 1, size : size + 2] = p["f"] / 2, -p["f"] / 2
    mean = (linalg.expm(whole * horizon) @ [*start, 1, 1, 0])[0]
    return stats.norm(mean, math.sqrt(covariance_at(drift, noise, horizon)[0, 0]))


def _reverting(generator: np.random.Generator, horizon: float) -> tuple[Any, ...]:
    parameters = {"k": log_uniform(generator, 0.01 / horizon, 1e4 / horizon)}
    return parameters, {"x": "-k*x"}, {"x": ["s"]}, lambda p: ([[-p["k"]]], [[p["s"]]])


def _oscillator(generator: np.random.Generator, horizon: float) -> tuple[Any, ...]:
    frequency = log_uniform(generator, 0.3 / horizon, 200 / horizon)
    ratio = log_uniform(generator, 0.003, 10) * (generator.random() < 0.8)
    parameters = {"k": float(f"{frequency**2:.3g}"), "c": float(f"{2 * ratio * frequency:.3g}")}

    def matrices(p: Parameters) -> tuple[Any, Any]:
        return [[0, 1], [-p["k"], -p["c"]]], [[0], [p["s"]]]

    return parameters, {"x": "v", "v": "-k*x - c*v"}, {"x": ["0"], "v": ["s"]}, matrices


def _slow_and_fast(generator: np.random.Generator, horizon: float) -> tuple[Any, ...]:
    slow, fast = (log_uniform(generator, low / horizon, 100 * low / horizon) for low in (0.1, 10))
    parameters = {"k": slow, "c": fast, "r": log_uniform(generator, 0.01, 1)}
    drift = {"x": "-k*x + c*v", "v": "-c*v"}

    def matrices(p: Parameters) -> tuple[Any, Any]:
        return [[-p["k"], p["c"]], [0, -p["c"]]], [[p["r"], 0], [0, p["s"]]]

    return parameters, drift, {"x": ["r", "0"], "v": ["0", "s"]}, matrices


def draw(generator: np.random.Generator) -> Member:
    is_dyadic = generator.random() < 0.3  # the forcing then has its zeros on the grids' nodes
    horizon = float(2 ** generator.integers(8)) if is_dyadic else log_uniform(generator, 0.1, 200)
    kind = (_reverting, _oscillator, _oscillator, _slow_and_fast)[generator.integers(4)]
    parameters, drift, diffusion, matrices = kind(generator, horizon)
    periods = int(2 ** generator.integers(10)) if is_dyadic else log_uniform(generator, 0.3, 300)
    parameters |= {"s": log_uniform(generator, 0.05, 5), "f": 0.0, "w": math.pi * periods / horizon}

    def law(p: Parameters, start: Any = None) -> Any:
        start = [p[name] for name in drift] if start is None else start
        drift_matrix, noise = matrices(p)
        return normal_law(drift_matrix, noise, start, p, p["T"])

    # The start and the forcing move the mean by a few deviations.
    rest, fixed = [0.0] * len(drift), parameters | {"T": horizon}
    deviation, per_force = law(fixed, rest).std(), law(fixed | {"f": 1.0}, rest).mean()
    states = dict.fromkeys(drift, 0.0) | {
        "x": float(f"{uniform(generator, -5, 5) * deviation:.3g}")
    }
    if is_dyadic or generator.random() < 0.3:
        size = max(abs(per_force), law(fixed | {"f": 1.0, "w": 1.3 / horizon}, rest).mean())
        parameters["f"] = float(f"{uniform(generator, 0.2, 3) * deviation / size:.3g}")
        drift[list(drift)[-1]] += f" + {_FORCING}"
    model = {"name": "sde", "T": horizon, "states": states, "parameters": parameters}
    values = parameters | states | {"T": horizon}
    support = tuple(law(values).mean() + side * 7 * deviation for side in (-1, 1))

    def moved(p: Parameters) -> Any:
        return law(values | p)

    named = {name: values[name] for name in ("x", "s", "k", "T")}
    return Member(model | {"drift": drift, "diffusion": diffusion}, "x", named, moved, support)
