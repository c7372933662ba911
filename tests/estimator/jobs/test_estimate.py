"""Every kind of problem and method against its closed form."""

import math

import numpy as np
import pytest
from scipy import stats
from support import (
    CONFIGS,
    GBM,
    HESTON,
    PAIR,
    SPREAD,
    TEXTBOOK,
    assert_meets,
    experiment,
    sde,
)

import mlmc_cli
from mlmc_cli import estimate
from mlmc_cli.config.scalars import as_list

LAW = stats.lognorm(0.25 * 1.5**0.5, scale=100 * math.exp((0.03 - 0.25**2 / 2) * 1.5))


@pytest.mark.parametrize("model", [GBM | {"x0": 1}, HESTON], ids=["gbm", "heston"])
@pytest.mark.parametrize(
    "quantity",
    [
        {"name": "digital", "strike": 1.1},
        {"name": "density", "at": 0.9},
        {"name": "call", "strike": 0.8},
        {"name": "put", "strike": 0.9},
        {"name": "cdf", "grid": [0.8, 1.3, 1.0]},
        {"name": "density", "grid": {"start": 0.8, "stop": 1.2, "points": 5}},
        {"name": "quantile", "probability": 0.02},
        {"name": "digital", "strike": 1.2, "sensitivity": "x0"},
        {"name": "put", "strike": 1.0, "sensitivity": "T"},
    ],
    ids=lambda quantity: "-".join(quantity),
)
def test_quantities(model, quantity):
    assert_meets(estimate(experiment(model, quantity), rel_tol=2e-3))


@pytest.mark.parametrize(
    "settings",
    [
        TEXTBOOK,
        TEXTBOOK | {"TOL_Newton": [1e-2, 1e-4], "M_Lag": [8, 12]},
        TEXTBOOK | {"scheme": "milstein", "smoothing": "none"},
        {"scheme": "antithetic"},
        {"smoothing": "last_step"},
        {"smoothing": "last_step", "scheme": "milstein"},
        {"sampler": "sobol", "base_steps": 3},
        {"estimator": "mc"},
        {"estimator": "mc", "smoothing": "none"},
    ],
    ids=str,
)
def test_methods(settings):
    result = estimate(experiment(**settings), 5e-4)
    assert_meets(result)
    assert (len(result.levels) == 1) == (settings.get("estimator") == "mc")


@pytest.mark.parametrize(
    ("phi", "exact"),
    [
        ("4.5 - log(x)", LAW.cdf(math.exp(4.5))),
        ("(x - 80)*(120 - x)", LAW.cdf(120) - LAW.cdf(80)),
        ("0.01 - (x - 105)^2", LAW.cdf(105.1) - LAW.cdf(104.9)),
        ("(x - 70)*(x - 100)*(x - 130)", LAW.cdf(100) - LAW.cdf(70) + LAW.sf(130)),
        (
            "sin(x/4)",
            sum(LAW.cdf(4 * math.pi * (k + 1)) - LAW.cdf(4 * math.pi * k) for k in range(0, 99, 2)),
        ),
    ],
)
def test_probabilities_of_formulas(phi, exact):
    assert_meets(
        estimate(experiment(GBM, {"name": "probability", "phi": phi}), rel_tol=2e-3), exact
    )


def test_a_density_sums_over_its_roots():
    quantity = {"name": "density", "of": "(x - 100)^2", "at": 400}
    assert_meets(estimate(experiment(GBM, quantity), rel_tol=1e-3), LAW.pdf([80, 120]).sum() / 40)


def test_gbm_as_formulas_gives_the_built_ins_digits():
    model = sde(100, "mu*x", "sigma*x", T=1.5, parameters={"mu": 0.03, "sigma": 0.25})
    ours, built_in = (estimate(experiment(m), 1e-4) for m in (model, GBM))
    assert (ours.estimate, ours.cost) == (built_in.estimate, built_in.cost)


def test_correlated_states_with_a_time_dependent_drift():
    model = {"name": "sde", "T": 1, "states": {"a": 0, "b": 0}, "drift": {"a": "2*t", "b": 0}}
    model |= {"diffusion": {"a": [1, 0], "b": [0, 2]}, "correlation": [[1, -0.6], [-0.6, 1]]}
    result = estimate(experiment(model, {"name": "cdf", "of": "a + b", "at": 2}), 1e-4)
    assert_meets(result, stats.norm.cdf(2, 1, math.sqrt(5 - 2.4)))


@pytest.mark.parametrize("scheme", ["euler", "milstein"])
def test_an_exchange_option_has_margrabes_price(scheme):
    forward, deviation = 100 * math.exp(0.03 * 1.5), 0.25 * math.sqrt(1.2 * 1.5)
    result = estimate(experiment(PAIR, SPREAD | {"name": "call"}, scheme=scheme), 2e-2)
    assert_meets(result, forward * (2 * stats.norm.cdf(deviation / 2) - 1))


def test_twenty_assets():
    correlation = 0.3 + 0.7 * np.eye(20)
    model = GBM | {"x0": [1] * 20, "mu": 0, "T": 1, "correlation": correlation}
    phi = " + ".join(f"log(x{i + 1})" for i in range(20))
    result = estimate(experiment(model, {"name": "probability", "phi": phi}), 2e-3)
    assert_meets(result, stats.norm.sf(0, -10 * 0.25**2, 0.25 * math.sqrt(correlation.sum())))


@pytest.mark.parametrize(
    ("model", "point"),
    [
        (HESTON, [1, 0.05]),
        (GBM | {"x0": [1] * 8, "correlation": 0.2 + 0.8 * np.eye(8)}, [1] * 8),
        (GBM | {"x0": [1] * 3, "correlation": 0.5 + 0.5 * np.eye(3)}, [1, 1.2]),
    ],
)
def test_joint_densities(model, point):
    assert_meets(estimate(experiment(model, {"name": "density", "at": point}), rel_tol=5e-3))


def test_the_kernel_baseline_counts_its_bandwidth_in_the_bias():
    quantity = {"name": "density", "at": 100}
    assert_meets(estimate(experiment(GBM, quantity, smoothing="kernel"), rel_tol=1e-2))
    wide = estimate(experiment(GBM, quantity, smoothing="kernel", bandwidth=0.5), rel_tol=1e-2)
    assert not wide.converged
    assert abs(wide.estimate - wide.reference) < wide.half_width
    assert any("Lower bandwidth" in warning for warning in wide.warnings)


@pytest.mark.parametrize(
    "path", sorted(CONFIGS.glob("examples/*.yaml")), ids=lambda path: path.stem
)
def test_every_example_runs_all_jobs(path):
    example = mlmc_cli.load_experiment(path, ["levels=4", "samples=500"])
    # Complexity takes Euler's steps, whose tangents in Heston's variance are slow to converge.
    example = example.with_overrides(["scheme=splitting"] * bool(example.listed))
    for result in as_list(mlmc_cli.complexity(example, example.tolerances[:2])):
        loose, tight = result.runs
        assert loose.converged and tight.converged
        gap = np.abs(np.array(loose.estimate) - tight.estimate).max()
        assert gap < 4 * math.hypot(loose.tol, tight.tol)
    if example.quantity.name == "quantile":
        with pytest.raises(mlmc_cli.ConfigError, match="no levels to test"):
            mlmc_cli.convergence(example)
    else:
        for result in as_list(mlmc_cli.convergence(example)):
            assert [level.samples for level in result.levels] == [500] * 5
