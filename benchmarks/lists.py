"""Many Greeks or strikes in one run against the dearest of them alone, on one thread.

Sobol points come in powers of 2, so each time is a mean over several seeds.
"""

import math
import statistics
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import QuantLib as ql

import mlmc_cli
from mlmc_cli.config.scalars import as_list
from mlmc_cli.estimator.execution.task import Task
from mlmc_cli.estimator.problem.problem import Problem
from mlmc_cli.estimator.sampling.sampler import Accuracy, Integrand, LevelSampler

from .measuring import interleaved, print_header, print_row, verdict

_SEEDS, _LIST_TARGET, _PATH_TARGET = range(1, 7), 3, 4
_HESTON: dict[str, Any] = {"name": "heston", "x0": 100, "v0": 0.04, "zeta": 1.5, "theta": 0.04}
_HESTON |= {"xi": 0.3, "rho": -0.7, "T": 1}
_MARKET = _HESTON | {"v0": 0.03, "theta": 0.05, "xi": 0.8}
_GREEKS = ["x0", "v0", "zeta", "theta", "xi", "rho", "T"]
_CALL = {"name": "call", "strike": 100}
_ONE_THREAD = mlmc_cli.Execution(workers=1)


def _basket(assets: int) -> dict[str, Any]:
    model: dict[str, Any] = {"name": "gbm", "x0": np.linspace(90, 111, assets).tolist(), "T": 1}
    model["sigma"] = np.linspace(0.15, 0.36, assets).tolist()
    return model | {"correlation": np.where(np.eye(assets), 1.0, 0.4).tolist()}


def _run(model: Any, quantity: Any, tol: float, seed: int) -> list[mlmc_cli.EstimateResult]:
    config = {"model": model, "quantity": quantity, "seed": seed}
    results = as_list(mlmc_cli.estimate(config, tol, execution=_ONE_THREAD))
    assert all(result.converged for result in results)
    return results


def _mean_seconds(model: Any, quantities: Sequence[Any], tol: float) -> list[float]:
    """By quantity, taken in turns, after a run that compiles."""
    for quantity in quantities:
        _run(model, quantity, tol, 0)
    turns = (
        interleaved([partial(_run, model, quantity, tol, seed) for quantity in quantities], 1)
        for seed in _SEEDS
    )
    return list(map(statistics.fmean, zip(*turns, strict=True)))


def _against_the_dearest() -> None:
    basket = _CALL | {"of": f"({'*'.join(f'x{i}' for i in range(1, 9))})^(1/8)"}
    sixteen = [f"{stem}{i}" for stem in ("x", "sigma") for i in range(1, 9)]
    strikes, some = np.linspace(70, 130, 50).tolist(), [70, 85, 100, 115, 130]
    asian = _CALL | {"of": "average(x, 12)"}
    gbm = {"name": "gbm", "x0": 100, "sigma": 0.2, "T": 1}
    rows: list[tuple[str, Any, Any, str, Any, Any, Sequence[float]]] = [
        ("7 Heston Greeks", _HESTON, _CALL, "sensitivity", _GREEKS, _GREEKS, (0.1, 0.03, 0.01)),
        ("16 basket Greeks", _basket(8), basket, "sensitivity", sixteen, sixteen, (3e-3, 1e-4)),
        ("50 Heston strikes", _HESTON, _CALL, "strike", strikes, some, (3e-3, 1e-3)),
        ("the same, with ξ = 0.8", _MARKET, _CALL, "strike", strikes, some, (3e-3, 1e-3)),
        ("7 Greeks, with ξ = 0.8", _MARKET, _CALL, "sensitivity", _GREEKS, _GREEKS, (0.3,)),
        ("50 strikes of an Asian call", gbm, asian, "strike", strikes, some, (3e-4,)),
    ]
    print_header("seconds", "TOL", "together", "the dearest alone", "ratio", "target", "")
    for title, model, quantity, key, values, alone, tolerances in rows:
        for tol in tolerances:
            quantities = [quantity | {key: each} for each in (values, *alone)]
            together, *singles = _mean_seconds(model, quantities, tol)
            ratio = together / max(singles)
            cells = f"{together:.2f}", f"{max(singles):.2f}", f"{ratio:.1f}", _LIST_TARGET
            print_row(title, f"{tol:g}", *cells, verdict(ratio <= _LIST_TARGET))


def _path_sampler(problem: Problem, experiment: mlmc_cli.Experiment, steps: int) -> LevelSampler:
    scheme = experiment.method.stepper.fitted(problem)
    problem = scheme.with_its_noise(problem)
    if problem.quantity.gradient:
        problem = replace(problem, quantity=problem.quantity.tiled())
    direction = (problem.model.motions**-0.5,) * problem.model.motions
    integrand = Integrand(problem, scheme, experiment.method.smoother, 1, directions=(direction,))
    return LevelSampler(integrand, steps, Accuracy(1e-3, 8 * integrand.uses_quadrature))


def _per_path() -> None:
    """`all` runs the value alone, so a path of each is charged to it."""
    kinds = {
        "call, 1 exact step": ("call", "tailored", 1),
        "call, 32 Euler steps": ("call", "euler", 32),
        "digital, 32 Euler steps": ("digital", "euler", 32),
    }
    print_header("assets", "derivatives", *kinds, "target", "")
    for assets in (2, 4, 8, 16, 32, 64):
        ratios = []
        for name, scheme, steps in kinds.values():
            quantity = {"name": name, "strike": 100, "weights": [1 / assets] * assets}
            config = {"model": _basket(assets), "quantity": quantity | {"sensitivity": "all"}}
            experiment = mlmc_cli.build_experiment(config | {"scheme": scheme})
            assert experiment.gradient
            blocks = range(max(8192 // (assets * steps), 8))
            problems = experiment.problem, experiment.gradient
            tasks = [Task(_path_sampler(each, experiment, steps), blocks).run for each in problems]
            value, gradient = interleaved(tasks, 9)
            ratios.append(1 + gradient / value)
        cells = (f"{ratio:.1f}" for ratio in ratios)
        print_row(
            assets, 3 * assets + 1, *cells, _PATH_TARGET, verdict(max(ratios) <= _PATH_TARGET)
        )


def _quantlib_price(values: dict[str, Any], seed: int, samples: int, steps: int) -> float:
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, days))
    numbers = (values[key] for key in ("v0", "zeta", "theta", "xi", "rho"))
    process = ql.HestonProcess(flat, flat, ql.QuoteHandle(ql.SimpleQuote(values["x0"])), *numbers)
    expiry = ql.EuropeanExercise(today + round(365 * values["T"]))
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, 100), expiry)
    option.setPricingEngine(
        ql.MCEuropeanHestonEngine(
            process, "lowdiscrepancy", steps, requiredSamples=samples, seed=seed
        )
    )
    return float(option.NPV())


def _bump_and_revalue(samples: int, steps: int) -> np.ndarray:
    """Central differences of 1% on common Sobol points; T moves by four days."""
    greeks = []
    for name in _GREEKS:
        bump = 4 / 365 if name == "T" else 0.01 * abs(_HESTON[name])
        up, down = (
            _quantlib_price(_HESTON | {name: _HESTON[name] + h}, 1, samples, steps)
            for h in (bump, -bump)
        )
        greeks.append((up - down) / (2 * bump))
    return np.array(greeks)


def _against_quantlib() -> None:
    print_header("7 Heston Greeks", "seconds", "largest error")
    quantity = _CALL | {"sensitivity": _GREEKS}
    for tol in (0.1, 0.03):
        (seconds,), runs = (
            _mean_seconds(_HESTON, [quantity], tol),
            [_run(_HESTON, quantity, tol, seed) for seed in _SEEDS],
        )
        exact = np.array([result.reference for result in runs[0]], float)
        errors = np.array([[result.estimate for result in run] for run in runs], float) - exact
        largest = math.sqrt((errors**2).mean(axis=0).max())
        print_row(f"mlmc-smooth, TOL {tol:g}", f"{seconds:.2f}", f"{largest:.2g}")
    for samples, steps in ((2**13, 8), (2**15, 16), (2**17, 16)):
        started = time.perf_counter()
        largest = np.abs(_bump_and_revalue(samples, steps) - exact).max()
        title = f"QuantLib, bump and revalue, {samples:,} Sobol paths of {steps} steps"
        print_row(title, f"{time.perf_counter() - started:.2f}", f"{largest:.2g}")


if __name__ == "__main__":
    _against_the_dearest()
    _per_path()
    _against_quantlib()
