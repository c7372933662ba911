"""Tables as run-time data, and numbers that are drawn for each path."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, interpolate, stats
from support import GBM, assert_meets, cli, digits, event, experiment, sde, write_config

import mlmc_cli
from mlmc_cli.estimator.kernel.compilation import cache
from mlmc_cli.estimator.kernel.tracer import Tracer
from mlmc_cli.estimator.problem.formula import evaluate
from mlmc_cli.estimator.problem.schemes import SCHEMES

MEAN = {"name": "expectation"}


def surface(rows, columns, seed):
    generator = np.random.default_rng(seed)
    at = [np.sort(generator.uniform(-1, 1, count)).tolist() for count in (rows, columns)]
    return {"at": at, "values": generator.uniform(size=(rows, columns)).tolist()}


def traced(table, ends):
    """f(x/2, x) after one step, with its slope."""
    model = sde(0, 0, 1, tables={"f": table})
    problem = experiment(model, {"name": "cdf", "of": "-f(x/2, x)", "at": 0}).problem
    trace = Tracer(problem, SCHEMES["euler"])(ends.reshape(1, 1, -1), 1.0, np.zeros((1, 1)), 0.0, 0)
    in_numpy = -evaluate(problem.quantity.observables[0], {"x": ends})
    return trace.values[0], trace.gradient.ravel(), in_numpy


def test_a_table_is_bilinear_and_flat_beyond_its_points_and_any_other_compiles_nothing():
    ends, loaded = np.linspace(-2.5, 2.5, Tracer.lanes), []
    for table in (surface(2, 3, 1), surface(100, 100, 2), surface(7, 64, 3)):
        between = interpolate.RegularGridInterpolator(table["at"], table["values"])

        def exact(x, between=between):
            pairs = zip((x / 2, x), between.grid, strict=True)
            return between(np.transpose([np.clip(v, axis[0], axis[-1]) for v, axis in pairs]))

        values, slopes, in_numpy = traced(table, ends)
        np.testing.assert_allclose([values, in_numpy], [exact(ends)] * 2, 1e-12)
        np.testing.assert_allclose(
            slopes, (exact(ends + 1e-8) - exact(ends - 1e-8)) / 2e-8, 1e-5, 1e-6
        )
        loaded.append(len(cache._loaded))
    assert len(set(loaded)) == 1


def test_a_named_model_takes_a_curve_for_its_discount():
    curve = {"at": [0.2, 0.5, 1], "values": [0.01, 0.05, 0.02]}
    quantity = MEAN | {"discount": "r(t)"}
    result = mlmc_cli.estimate(
        {"model": GBM | {"tables": {"r": curve}}, "quantity": quantity}, 1e-3
    )
    rate = integrate.quad(np.interp, 0, 1.5, tuple(curve.values()), points=curve["at"])[0]
    assert_meets(result, 100 * np.exp(0.045 - rate))


def test_results_and_checkpoints_hold_a_files_numbers():
    Path("folder").mkdir()
    Path("folder/f.csv").write_text("t,f\n0,1\n1,3\n")
    config = write_config(
        "folder/case.yaml", sde(0, "f(t)", 1, tables={"f": {"file": "f.csv"}}), MEAN
    )
    words = "estimate", config, "--tol", 1e-2, "--no-plot"
    assert cli(*words).exit_code == 0
    stored = json.loads(Path("results/case/estimate.json").read_text())
    assert stored["config"]["model"]["tables"] == {"f": {"at": [0, 1], "values": [1, 3]}}
    Path("folder/f.csv").write_text("t,f\n0,1\n1,4\n")
    assert "belongs to another problem" in " ".join(cli(*words, "--resume").stderr.split())
    assert_meets(mlmc_cli.estimate(stored["config"], 1e-2), 2)


def test_a_sweep_over_files():
    for name, end in (("a", 3), ("b", 5)):
        Path(f"{name}.csv").write_text(f"0,1\n1,{end}\n")
    model = sde(0, "f(t)", 1, tables={"f": {"file": "a.csv"}})
    config = write_config(
        model=model, quantity=MEAN, sweep={"model.tables.f.file": ["a.csv", "b.csv"]}
    )
    run = cli("estimate", config, "--tol", 1e-2)
    assert "b.csv" in run.stdout
    for result, exact in zip(mlmc_cli.load_results("results/case/sweep.json"), (2, 3), strict=True):
        assert_meets(result, exact)


def test_a_drawn_start_and_drift_with_greeks_in_their_laws():
    laws = {"a": "normal(c, s)", "m": "normal(0, 1)"}
    model = sde("a", "m", 1, parameters={"s": 0.5, "c": 0.2}, draw=laws)
    quantity = event("x > 0", sensitivity=[None, "x0", "c", "s", "T"])
    peak = stats.norm.pdf(0.2 / 1.5) / 1.5
    exact = stats.norm.cdf(0.2 / 1.5), peak, peak, -peak * 0.1 / 2.25, -peak * 0.3 / 2.25
    results = mlmc_cli.estimate({"model": model, "quantity": quantity}, 3e-4)
    for result, value in zip(results, exact, strict=True):
        assert_meets(result, value)


@pytest.mark.parametrize("settings", [{}, {"scheme": "euler", "direction": "gradient"}])
def test_a_named_models_key_may_be_made_of_a_draw(settings):
    model = GBM | {"sigma": "0.1 + w", "mu": "sigma^2/2", "draw": {"w": "exponential(0.1)"}}
    result = mlmc_cli.estimate({"model": model, "quantity": event("x > 130"), **settings}, 1e-3)
    chance = stats.expon(0.1, 0.1).expect(lambda s: stats.norm.sf(np.log(1.3) / s / 1.5**0.5))
    assert_meets(result, chance)
    assert result.reference is None


def test_the_start_in_a_quantity_is_the_paths_own():
    model = sde("a", 0, 1, draw={"a": "uniform(-1, 1)"})
    assert_meets(
        mlmc_cli.estimate({"model": model, "quantity": MEAN | {"of": "x*x0"}}, 2e-3), 1 / 3
    )


def test_an_ensemble_draws_too():
    model = sde("a", "-x", 1, draw={"a": "normal(0, 2)"})
    config = {"model": model, "quantity": event("x > 3"), "sampler": "ensemble"}
    deviation = np.sqrt(4 * np.exp(-2) + (1 - np.exp(-2)) / 2)
    assert_meets(mlmc_cli.estimate(config, 1e-4), stats.norm.sf(3 / deviation))


EVERYTHING = {
    "model": sde(
        "a",
        "f(x)",
        1,
        draw={"a": "uniform(0, 0.2)"},
        reflecting={"x": [0, None]},
        tables={"f": {"at": [0, 1], "values": [0.5, 1]}},
    ),
    "quantity": {"name": "cdf", "of": "first_time(x >= 1)", "grid": [0.4, 0.7]},
}


def test_all_of_it_has_the_same_digits_on_any_workers_and_after_a_resume(drawn):
    def run(**keys):
        result = mlmc_cli.estimate(EVERYTHING, 5e-3, execution=mlmc_cli.Execution(**keys))
        mlmc_cli.save_result(result, "result.json")
        return digits(json.loads(Path("result.json").read_text()))

    first = run(workers=1, checkpoint="saved")
    assert run(workers=3) == first
    drawn.clear()
    assert run(checkpoint="saved", resume=True) == first
    assert all(task.sampler.pilot for task in drawn)
