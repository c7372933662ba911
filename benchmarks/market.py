"""Heston calls with calibrated parameters, beside PyFENG's three best engines, all on one thread.

Each engine gets the settings that suit it, found with the exact value in hand. Its cost at an RMSE
follows from its measured bias, variance and time per path. Ours is the whole run at a TOL.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyfeng

import mlmc_cli

from .measuring import print_header, print_row, verdict
from .problems import LONG_DATED, MARKET, built

_CASES = {"market": (MARKET, 2e-3, 10), "long-dated": (LONG_DATED, 1e-2, 3)}  # TOL, target
_SEEDS = range(1, 41)
_PATHS = 20_000  # in a batch, which then stays in cache and is fastest per path
_BATCHES = 150
_ENGINES = {
    "QE": (pyfeng.HestonMcAndersen2008, [{"steps": n} for n in (8, 16, 32)]),
    "Poisson, time steps": (pyfeng.HestonMcChoiKwok2023PoisTd, [{"steps": n} for n in (4, 8, 32)]),
    "Poisson, gamma series": (
        pyfeng.HestonMcChoiKwok2023PoisGe,
        [{"steps": 1, "kk": terms} for terms in (0, 1, 4, 6, 8)],
    ),
}


class Measured(NamedTuple):
    squared_bias: float
    """Less two of its standard errors, which gives the engine the benefit of the doubt."""
    variance: float
    seconds: float
    """Both of one batch."""

    def seconds_at(self, rmse: float) -> float:
        room = rmse**2 - self.squared_bias
        return self.seconds * self.variance / room if room > 0 else math.inf


def _price(engine: Any, model: dict[str, Any], settings: dict[str, int], seed: int) -> float:
    pricer = engine(
        model["v0"], vov=model["xi"], rho=model["rho"], mr=model["zeta"], theta=model["theta"]
    )
    more = {key: value for key, value in settings.items() if key != "steps"}
    pricer.configure(n_path=_PATHS, dt=model["T"] / settings["steps"], rn_seed=seed, **more)
    return float(pricer.price(100, model["x0"], model["T"]))


def _measure(price: Callable[[int], float], exact: float) -> Measured:
    started = time.perf_counter()
    errors = np.array([price(seed) for seed in range(_BATCHES)]) - exact
    seconds, variance = (time.perf_counter() - started) / _BATCHES, float(errors.var(ddof=1))
    bias = max(abs(errors.mean()) - 2 * math.sqrt(variance / _BATCHES), 0.0)
    return Measured(bias**2, variance, seconds)


def _ours(model: dict[str, Any], tol: float) -> tuple[float, float, float]:
    """The exact value, the achieved RMSE, and the seconds of a run."""
    call, execution = built(model, "call", strike=100), mlmc_cli.Execution(workers=1)
    seeded = [call.with_overrides({"seed": seed}) for seed in _SEEDS]
    exact = float(np.array(mlmc_cli.estimate(call, tol, execution=execution).reference))
    started = time.perf_counter()
    errors = [mlmc_cli.estimate(each, tol, execution=execution).estimate for each in seeded]
    seconds = (time.perf_counter() - started) / len(seeded)
    return exact, math.sqrt(np.mean((np.array(errors) - exact) ** 2)), seconds


def main() -> None:
    print_header("call", "achieved RMSE", "mlmc-smooth", *_ENGINES, "gain", "target", "")
    for name, (model, tol, target) in _CASES.items():
        exact, rmse, seconds = _ours(model, tol)
        theirs = [
            min(_measure(partial(_price, engine, model, s), exact).seconds_at(rmse) for s in ladder)
            for engine, ladder in _ENGINES.values()
        ]
        times = (
            f"{each:.2g} s" if each < math.inf else "too biased" for each in (seconds, *theirs)
        )
        gain = min(theirs) / seconds
        print_row(
            name, f"{rmse:.1e}", *times, f"{gain:.1f}×", f"{target}×", verdict(gain >= target)
        )


if __name__ == "__main__":
    main()
