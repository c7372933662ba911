"""Jumps: beside vectorised NumPy codes at equal RMSE, beside Heston, and their rates."""

import math
import time
from functools import partial
from typing import Any

import numpy as np

import mlmc_cli

from .frontier import frontier_of, ours, seconds_at
from .measuring import interleaved, print_header, print_row, verdict
from .problems import built, one_factor

_LEAST_GAIN, _MOST_RATIO = 10, 2
_CHUNK, _CHUNKS = 1 << 14, 200  # paths at a time, which stay in cache
_MERTON: dict[str, Any] = {"name": "merton", "x0": 100, "sigma": 0.2, "T": 1}
_LOGNORMAL = {"jump_rate": 1, "jump_mean": -0.1, "jump_sigma": 0.15}
_KOU: dict[str, Any] = {"name": "kou", "x0": 100, "mu": 0.05, "sigma": 0.2, "T": 1}
_KOU |= {"jump_rate": 3, "p": 0.3, "eta1": 50, "eta2": 25}
_STRIKE, _BARRIER = 105, 120
_UP_AND_IN = f"max(x - 100, 0)*(running_max(x) >= {_BARRIER})"
_UP_AND_IN_PRICE = 10.05307 * math.exp(0.05)  # Kou and Wang (2004), undiscounted


def _merton_digital(generator: np.random.Generator) -> np.ndarray:
    """One count and one normal a path, since normal jumps add up to one."""
    rate, mean, sigma = _LOGNORMAL.values()
    counts, variance = generator.poisson(rate, _CHUNK), _MERTON["sigma"] ** 2
    drift = -variance / 2 - rate * math.expm1(mean + sigma**2 / 2)
    ends = generator.standard_normal(_CHUNK) * np.sqrt(variance + counts * sigma**2) + counts * mean
    return np.asarray(ends > math.log(_STRIKE / 100) - drift, float)


def _kou_barrier(generator: np.random.Generator) -> np.ndarray:
    """From jump to jump, on the paths that have not ended, each with its chance to stay below."""
    rate, p, up, down, sigma = (_KOU[key] for key in ("jump_rate", "p", "eta1", "eta2", "sigma"))
    drift = _KOU["mu"] - sigma**2 / 2 - rate * (p / (up - 1) - (1 - p) / (down + 1))
    height, payoffs = math.log(_BARRIER / 100), []
    x, left, below = np.zeros(_CHUNK), np.ones(_CHUNK), np.ones(_CHUNK)
    while x.size:
        gap = generator.exponential(1 / rate, x.size)
        dt = np.minimum(gap, left)
        end = x + drift * dt + sigma * np.sqrt(dt) * generator.standard_normal(x.size)
        room = np.maximum(height - x, 0) * np.maximum(height - end, 0)
        below *= -np.expm1(-2 / sigma**2 * room / dt)
        goes_on = gap < left
        payoffs.append(100 * np.maximum(np.expm1(end[~goes_on]), 0) * (1 - below[~goes_on]))
        x, left, below = end[goes_on], (left - gap)[goes_on], below[goes_on]
        x += generator.exponential(size=x.size) / np.where(generator.random(x.size) < p, up, -down)
    return np.concatenate(payoffs)


def _against_numpy() -> None:
    """Those codes have no bias, so their time at an RMSE follows from their variance."""
    digital = built(_MERTON | _LOGNORMAL, "digital", strike=_STRIKE)
    contests = {
        "Merton digital": (
            digital,
            _merton_digital,
            float(np.array(mlmc_cli.estimate(digital, 0.1).reference)),
            (1e-4, 1e-5),
        ),
        "Kou up-and-in call": (
            built(_KOU, "expectation", of=_UP_AND_IN),
            _kou_barrier,
            _UP_AND_IN_PRICE,
            (1e-2, 3e-3),
        ),
    }
    print_header("seconds on one thread", "RMSE", "NumPy", "mlmc-smooth", "gain", "target")
    for name, (experiment, sample, exact, errors) in contests.items():
        generator, started = np.random.default_rng(1), time.perf_counter()
        moments = [
            (chunk.mean(), chunk @ chunk / _CHUNK) for chunk in map(sample, [generator] * _CHUNKS)
        ]
        per_path, (mean, square) = (
            (time.perf_counter() - started) / _CHUNKS / _CHUNK,
            np.mean(moments, axis=0),
        )
        variance = square - mean**2
        assert abs(mean - exact) < 4 * math.sqrt(variance / _CHUNKS / _CHUNK), name
        for rmse in errors:
            own = frontier_of([partial(ours, experiment, k * rmse) for k in (3, 1.5, 0.75)], exact)
            theirs, mine = per_path * variance / rmse**2, seconds_at(rmse, own)
            target = f"{_LEAST_GAIN}×, {verdict(theirs >= _LEAST_GAIN * mine)}"
            print_row(
                name, f"{rmse:g}", f"{theirs:.3g}", f"{mine:.2g}", f"{theirs / mine:.0f}×", target
            )


def _against_heston() -> None:
    calm = {
        "x0": 100,
        "mu": 0.0319,
        "T": 5,
        "v0": 0.008836,
        "zeta": 3.99,
        "theta": 0.014,
        "xi": 0.27,
        "rho": -0.79,
    }
    market = {"x0": 100, "v0": 0.03, "zeta": 1.5, "theta": 0.05, "xi": 0.8, "rho": -0.7, "T": 1}
    jumps = {"jump_rate": 0.11, "jump_mean": -0.139, "jump_sigma": 0.15}
    rows = [
        ("five years, ξ = 0.27", calm, 6e-3),
        ("one year, ξ = 0.8", market, 1e-2),
        ("the same", market, 2e-3),
    ]
    print_header("a call, on one thread", "TOL", "Heston", "Bates", "ratio", "target")
    for name, numbers, tol in rows:
        pair = ({"name": "heston"}, {"name": "bates", **jumps})
        calls = [built(own | numbers, "call", strike=100) for own in pair]
        seconds = interleaved([partial(_on_seeds, call, tol) for call in calls], 3)
        ratio, cells = seconds[1] / seconds[0], (f"{each / 8:.2g}" for each in seconds)
        print_row(
            name,
            f"{tol:g}",
            *cells,
            f"{ratio:.1f}",
            f"{_MOST_RATIO}, {verdict(ratio <= _MOST_RATIO)}",
        )


def _on_seeds(experiment: mlmc_cli.Experiment, tol: float) -> None:
    for seed in range(1, 9):
        ours(experiment, tol, seed)


def _rates() -> None:
    local = one_factor(1, "0.05*x", "0.3*sqrt(1 + x^2)")
    loss: dict[str, Any] = {"draw": {"J": "normal(-0.2, 0.2)"}, "to": {"x": "x + J"}}
    models = {
        "no jumps": local,
        "at a constant rate": local | {"jumps": [loss | {"rate": 2}]},
        "at given times": local | {"jumps": [loss | {"at": [0.3, 0.7]}]},
        "at a rate that reads the state": local | {"jumps": [loss | {"rate": "2/(1 + x^2)"}]},
    }
    print_header("a call", "β, Euler", "β, Milstein")
    for name, model in models.items():
        settings = (
            {"scheme": s, "base_steps": 16, "levels": 5, "samples": 400_000}
            for s in ("euler", "milstein")
        )
        tests = (
            mlmc_cli.convergence(built(model, "call", strike=1).with_overrides(own))
            for own in settings
        )
        print_row(
            name, *(f"{test.beta:.2f} ± {test.standard_errors['beta']:.2f}" for test in tests)
        )


if __name__ == "__main__":
    _against_numpy()
    _against_heston()
    _rates()
