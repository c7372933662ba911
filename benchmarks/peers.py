"""Seconds against achieved RMSE, beside QuantLib, QMCPy and plain NumPy, all on one thread."""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import qmcpy
import QuantLib as ql
from matplotlib.figure import Figure

import mlmc_cli
from mlmc_cli.report.figures import save_figure
from mlmc_cli.report.figures.style import house_style

from . import numpy_mlmc
from .frontier import Point, Run, frontier_of, in_words, ours
from .measuring import print_header, print_row
from .problems import DEFAULTS, HESTON, shipped

_FIGURE = Path("docs/peers")
_MARKS = {
    "mlmc-smooth": ("#0072B2", "o"),
    "mlmc-smooth, Euler": ("#009E73", "^"),
    "NumPy MLMC": ("#D55E00", "s"),
    "NumPy MLMC, smoothed": ("#CC79A7", "D"),
    "QMCPy CubMLQMC": ("#000000", "v"),
    "QuantLib, pseudo-random": ("#E69F00", "X"),
    "QuantLib, Sobol": ("#882255", "P"),
}
_LEAST_SHOWN = 1e-7  # an RMSE; an exact answer is drawn as a level line down to it


def _qmcpy(tol: float, first_points: int, seed: int) -> Any:
    """One time step on level 0, which is exact for GBM and far faster than its default.

    With too few first points its scramblings can all agree, and it stops early.
    """
    option = qmcpy.FinancialOption(
        qmcpy.DigitalNetB2(replications=8, seed=seed),
        option="DIGITAL",
        volatility=numpy_mlmc.SIGMA,
        start_price=100,
        strike_price=100,
        d_coarsest=1,
        digital_payout=1,
    )
    with warnings.catch_warnings(action="ignore"):  # it takes the logarithm of its zero differences
        return qmcpy.CubMLQMC(option, rmse_tol=tol, n_init=first_points).integrate()[0]


def _quantlib(points: str, steps: int, samples: int, seed: int) -> Any:
    """Andersen's QE scheme. Its Sobol points ignore the seed, so that varies their number."""
    today = ql.Settings.instance().evaluationDate
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    parameters = (HESTON[key] for key in ("v0", "zeta", "theta", "xi", "rho"))
    process = ql.HestonProcess(flat, flat, ql.QuoteHandle(ql.SimpleQuote(100)), *parameters)
    call = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(today + 365)
    )
    count = round(samples * (0.75 + seed / 32))
    call.setPricingEngine(
        ql.MCEuropeanHestonEngine(
            process,
            points,
            steps,
            antitheticVariate=points == "pr",
            requiredSamples=count,
            seed=seed,
        )
    )
    return call.NPV()


def _contests() -> dict[str, tuple[mlmc_cli.Experiment, Sequence[float], dict[str, Sequence[Run]]]]:
    digital, call = shipped("gbm_digital", DEFAULTS), shipped("heston_call")
    euler_digital, euler_call = (each.with_overrides(["scheme=euler"]) for each in (digital, call))
    tight, loose = (1e-3, 2e-4, 3e-5, 1e-5, 3e-6), (3e-2, 1e-2, 3e-3, 1e-3)
    sizes = ((4, 2**11), (4, 2**13), (8, 2**13), (8, 2**15), (16, 2**15), (8, 2**17), (16, 2**17))
    gbm: dict[str, Sequence[Run]] = {
        "mlmc-smooth": [partial(ours, digital, 1e-6)],
        "mlmc-smooth, Euler": [partial(ours, euler_digital, tol) for tol in tight],
        "NumPy MLMC": [
            partial(numpy_mlmc.estimate, numpy_mlmc.indicator, t) for t in (4e-3, 2e-3, 7e-4)
        ],
        "NumPy MLMC, smoothed": [
            partial(numpy_mlmc.estimate, numpy_mlmc.smoothed, tol) for tol in (2e-3, 5e-4, 1.5e-4)
        ],
        "QMCPy CubMLQMC": [partial(_qmcpy, 2.0**-bits, 2**bits) for bits in range(8, 18, 2)],
    }
    heston: dict[str, Sequence[Run]] = {
        "mlmc-smooth": [partial(ours, call, tol) for tol in (*loose, 3e-4)],
        "mlmc-smooth, Euler": [partial(ours, euler_call, tol) for tol in loose],
        "QuantLib, pseudo-random": [
            partial(_quantlib, "pr", *size) for size in (*sizes[1:5], (16, 2**16))
        ],
        "QuantLib, Sobol": [partial(_quantlib, "ld", *size) for size in sizes],
    }
    return {
        "GBM digital": (digital, (1e-3, 2e-4, 1e-5), gbm),
        "Heston call": (call, (2e-2, 5e-3, 1e-3), heston),
    }


def main() -> None:
    with house_style():
        figure = Figure(figsize=(7.5, 4.4), layout="constrained")
        for axes, (title, contest) in zip(figure.subplots(1, 2), _contests().items(), strict=True):
            experiment, errors, entrants = contest
            exact = float(np.array(mlmc_cli.estimate(experiment, 0.1).reference))
            print_header(f"{title}: seconds at RMSE", *(f"{rmse:.0e}" for rmse in errors))
            for name, runs in entrants.items():
                frontier, (colour, marker) = frontier_of(runs, exact), _MARKS[name]
                print_row(name, *(in_words(rmse, frontier) for rmse in errors))
                if frontier[-1].rmse < _LEAST_SHOWN:
                    frontier = [Point(e, frontier[-1].seconds) for e in (errors[0], _LEAST_SHOWN)]
                axes.loglog(*zip(*frontier, strict=True), color=colour, marker=marker, label=name)
            axes.set(title=title, xlabel="achieved RMSE", ylabel="seconds, one thread")
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), title=title, frameon=True)
        save_figure(figure, _FIGURE, kinds=("png",))


if __name__ == "__main__":
    main()
