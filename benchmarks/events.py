"""First times, dates, walls, tables and draws: their seconds, their rates, and NumPy's Euler."""

import math
import time
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import integrate, special

import mlmc_cli

from .frontier import frontier_of, ours, seconds_at
from .measuring import interleaved, print_header, print_row, verdict
from .problems import GBM, HESTON, built, one_factor, shipped

_MOST_SECONDS, _LEAST_GAIN = 2, 20
_ASSET = GBM | {"mu": 0.03, "sigma": 0.25}
_BROWNIAN = one_factor(0, "0", "1")
_BETWEEN_WALLS = one_factor(0.2, "-0.4 - x", "0.7") | {"reflecting": {"x": [0, 1]}}
_REST, _INPUT, _LEAK, _NOISE, _THRESHOLD = -70.0, -54.0, 10.0, 0.5, -55.0
_NEURON = one_factor(_REST, f"({_INPUT} - x)/{_LEAK}", str(_NOISE), 200)
_TO_FIRE = f"first_time(x >= {_THRESHOLD})"
_MEAN_OVERSHOOT = 0.5826  # in deviations of a step (Broadie, Glasserman and Kou, 1997)


def _mean(model: dict[str, Any], of: str, **keys: Any) -> mlmc_cli.Experiment:
    return built(model, "expectation", of=of, **keys)


def _surface(points: int) -> dict[str, Any]:
    times, prices = np.linspace(0, 1, points), np.linspace(50, 160, points)
    values = 0.2 + 0.4 * np.log(prices / 115) ** 2 / (1 + times[:, None])
    table = {"at": [times.tolist(), prices.tolist()], "values": values.tolist()}
    return one_factor(100, "0", "x*vol(t, x)") | {"tables": {"vol": table}}


def _problems() -> dict[str, tuple[mlmc_cli.Experiment, float]]:
    market = HESTON | {"theta": 0.04, "zeta": 1.5, "xi": 0.5, "rho": -0.7, "T": 1.5}
    rebate = {"where": {"hit": "first_time(x <= 90)"}}
    leaky, leaving = one_factor(0, "1 - 8*x", "1", 4), "first_time(abs(x) >= 0.8*exp(-t))"
    allele = one_factor(0.1, "0.01*x*(1 - x)", "sqrt(x*(1 - x)/200)", 200)
    curve = {"at": [0, 0.5, 2, 7, 20], "values": [0.015, 0.02, 0.018, 0.027, 0.03]}
    rates = one_factor(0, "-0.1*x", "0.01", 15) | {"tables": {"curve": curve}}
    drawn = _BROWNIAN | {"states": {"x": "a"}, "drift": {"x": "b"}}
    drawn |= {"draw": {"a": "uniform(-0.2, 0.2)", "b": "normal(0.5, 0.6)"}}
    density = {"of": "first_time(x >= 1)", "grid": [0.25, 0.5, 0.9]}
    return {
        "forward start": (_mean(_ASSET, "max(x - at(x, 1/pi), 0)"), 1e-3),
        "the same under Heston": (_mean(market, "max(x/at(x, 0.5) - 1, 0)"), 3e-5),
        "cliquet": (_mean(_ASSET, "max(sum(min(x/previous(x) - 1, 0.03), 12), 0)"), 1e-5),
        "autocall": (shipped("autocall"), 1e-4),
        "rebate at a hit": (
            _mean(_ASSET, "exp(-0.05*hit)*(3*(hit < T) + max(x - 95, 0)*(hit >= T))", **rebate),
            3e-3,
        ),
        "a neuron's mean time to fire": (_mean(_NEURON, _TO_FIRE), 0.03),
        "mean decision time, closing bounds": (_mean(leaky, leaving), 1e-3),
        "which bound is first": (_mean(leaky, f"at(x, {leaving}) > 0"), 1e-3),
        "density of a first time": (built(one_factor(0, "0.8", "1"), "density", **density), 2e-3),
        "maximum drawdown": (_mean(_BROWNIAN, "running_max(running_max(x) - x) > 1.4"), 2e-3),
        "between reflecting walls": (_mean(_BETWEEN_WALLS, "x"), 3e-4),
        "an allele's fixation": (_mean(allele | {"absorbing": {"x": [0, 1]}}, "x >= 1"), 1e-3),
        "bond on a tabled curve": (_mean(rates, "1", discount="x + curve(t)"), 1e-5),
        "call on a 100 × 100 surface": (built(_surface(100), "call", strike=105), 2e-3),
        "drawn start and drift": (_mean(drawn, "running_max(x) > 1"), 1e-4),
    }


def _seconds() -> None:
    print_header("problem", "TOL", "warm seconds", f"under {_MOST_SECONDS}")
    for name, (experiment, tol) in _problems().items():
        converged = mlmc_cli.estimate(experiment, tol).converged
        (seconds,) = interleaved([partial(mlmc_cli.estimate, experiment, tol)], 2)
        print_row(
            name, f"{tol:g}", f"{seconds:.2f}", verdict(converged and seconds < _MOST_SECONDS)
        )


def _rates() -> None:
    touch = "first_time(x >= 120)"
    asked = {
        "GBM: the chance of a barrier": built(GBM, "probability", phi="running_max(x) > 120"),
        "GBM: the CDF of its first time": built(GBM, "cdf", of=touch, at=0.5),
        "GBM: the mean of that": _mean(GBM, touch),
        "OU: the mean time to leave an interval": _mean(
            one_factor(0, "0.5 - x", "1", 2), "first_time(abs(x) >= 1)"
        ),
        "OU between reflecting walls": _mean(_BETWEEN_WALLS, "x"),
    }
    print_header("", "scheme", "α", "β")
    for (name, experiment), scheme in product(asked.items(), ("euler", "milstein")):
        if scheme == "milstein" and not name.startswith("GBM"):  # the same, for a constant noise
            continue
        settings = {"scheme": scheme, "base_steps": 16, "levels": 5, "samples": 400_000}
        result = mlmc_cli.convergence(experiment.with_overrides(settings))
        cells = (
            "not resolved" if rate is None else f"{rate:.2f} ± {result.standard_errors[key]:.2f}"
            for key, rate in (("alpha", result.alpha), ("beta", result.beta))
        )
        print_row(name, scheme.title(), *cells)


def _siegert() -> float:
    """The neuron's mean time to fire."""
    limits = ((level - _INPUT) / (_NOISE * math.sqrt(_LEAK)) for level in (_REST, _THRESHOLD))
    area = integrate.quad(lambda u: special.erfcx(-u), *limits)[0]
    return float(_LEAK * math.sqrt(math.pi) * area)


def _numpy_times(dt: float, paths: int, seed: int, shift: float = 0.0) -> np.ndarray:
    """Euler's steps on the paths that are still running."""
    generator, deviation = np.random.default_rng(seed), _NOISE * math.sqrt(dt)
    x, counts = np.full(paths, _REST), []
    while x.size:
        x *= 1 - dt / _LEAK
        x += generator.normal(_INPUT * dt / _LEAK, deviation, x.size)
        running = x[x < _THRESHOLD - shift * deviation]
        counts.append(x.size - running.size)
        x = running
    return np.repeat(dt * np.arange(1, len(counts) + 1), counts)


def _plain_euler_seconds(rmse: float, exact: float) -> float:
    """From one run, by the laws of its bias, √dt, and of its work. The best split of the mean
    square error leaves the bias a half."""
    dt, paths, started = 0.01, 100_000, time.perf_counter()
    times = _numpy_times(dt, paths, 1)
    seconds, share = time.perf_counter() - started, rmse**2 / 2
    return float(seconds * (times.mean() - exact) ** 2 / share * times.var() / share / paths)


def _against_numpy() -> None:
    exact, neuron = _siegert(), _mean(_NEURON, _TO_FIRE)
    rmse = 1e-3 * exact

    def shifted(dt: float, paths: int, seed: int) -> float:
        return float(_numpy_times(dt, paths, seed, _MEAN_OVERSHOOT).mean())

    own = frontier_of([partial(ours, neuron, k * rmse) for k in (2, 1, 0.5)], exact)
    ladder = product((0.1, 0.05, 0.025), (40_000, 120_000))
    rivals = {
        "Euler, extrapolated from a coarser run": _plain_euler_seconds(rmse, exact),
        "Euler, with the threshold shifted": seconds_at(
            rmse, frontier_of([partial(shifted, *pair) for pair in ladder], exact)
        ),
    }
    print_header("a mean time to fire, to 0.1%", "NumPy", "mlmc-smooth", "gain", "target")
    for name, seconds in rivals.items():
        gain = seconds / (mine := seconds_at(rmse, own))
        target = f"{_LEAST_GAIN}×, {verdict(gain >= _LEAST_GAIN)}"
        print_row(name, f"{seconds:.3g}", f"{mine:.2g}", f"{gain:.0f}×", target)


if __name__ == "__main__":
    _seconds()
    _rates()
    _against_numpy()
