"""Grids that agree only because all blow up, or all miss the same thing, are not believed."""

import math

import pytest
from scipy import stats
from support import GBM, assert_meets, density, event, experiment, sde, system, warned

import mlmc_cli
from mlmc_cli import estimate
from mlmc_cli.estimator.pilots.paths.time_features import find_time_features

OSCILLATOR = system({"x": "p", "p": "-x"}, {"x": 0, "p": 1}, 60)
SWING = stats.norm(0, math.sqrt(30 - math.sin(120) / 4))
STIFF = sde(1, "-3000*x", 50)


@pytest.mark.parametrize(
    ("quantity", "tol", "exact"),
    [
        (event("5 - x"), 1e-2, SWING.cdf(5)),
        (event("tanh(5 - x)"), 1e-2, SWING.cdf(5)),
        (density(0), 1e-3, SWING.pdf(0)),
    ],
    ids=["probability", "bounded observable", "density"],
)
def test_an_oscillator_that_coarse_grids_excite(quantity, tol, exact):
    result = estimate(experiment(OSCILLATOR, quantity), tol)
    assert_meets(result, exact)
    assert warned(result, "so the levels start finer")


def test_a_stiff_model_is_solved_and_not_refused():
    model = system({"x": "p", "p": "-50*p"}, {"x": 0, "p": 45}, 100)
    deviation = 0.9 * math.sqrt(100 - 1.5 / 50)
    assert_meets(estimate(experiment(model, event("5 - x")), 1e-2), stats.norm.cdf(5 / deviation))


@pytest.mark.parametrize("drift", ["-1e7*x", "-1e16*x^3"])
def test_a_stable_model_beyond_every_grid_has_no_estimate(drift):
    result = estimate(experiment(sde(0, drift, 1), event("x")), 1e-2)
    assert (result.converged, result.rmse, result.levels) == (False, math.inf, [])
    assert math.isnan(result.estimate)
    assert warned(result, "too stiff")


def test_a_pinned_base_that_overflows_is_kept_and_gives_no_number():
    result = estimate(experiment(STIFF, {"name": "call", "strike": 0}, base_steps=8), 1e-2)
    assert (result.config["base_steps"], result.converged) == (8, False)
    assert math.isnan(result.estimate)
    assert warned(result, "paths overflowed")
    assert warned(result, "Raise base_steps")


def test_pilots_take_no_grid_coarser_than_a_pinned_base(drawn):
    result = estimate(experiment(STIFF, event("x - 0.5"), base_steps=4096), 2e-2)
    assert_meets(result, stats.norm.sf(0.5, 0, 50 / 6000**0.5))
    assert min(task.sampler.steps for task in drawn) == 4096


def test_a_convergence_test_on_unstable_levels_says_so():
    result = mlmc_cli.convergence(experiment(OSCILLATOR, event("5 - x"), levels=3, samples=64))
    assert warned(result, "the paths blow up")


def test_a_drift_that_dwarfs_the_noise_is_resolved():
    model = GBM | {"sigma": 1e-4, "mu": 0.1, "T": 1}
    assert_meets(estimate(experiment(model, {"name": "digital", "strike": 110.517}), 1e-2))


@pytest.mark.parametrize(
    ("model", "threshold", "law"),
    [
        (sde(0, "sin(2*pi*t)^2/128", 0.05, T=128), 0.3, stats.norm(0.5, 0.05 * 128**0.5)),
        (sde(0, 0, "0.1 + sin(2*pi*t)^2", T=128), 5, stats.norm(0, (128 * 0.485) ** 0.5)),
        (sde(0, "400*exp(-((t - 0.3)/0.0005)^2)", 1), 0, stats.norm(0.2 * math.pi**0.5)),
        (sde(0, "5*(t - 0.499)/max(abs(t - 0.499), 1e-12)", 1), 0, stats.norm(0.01)),
    ],
    ids=["forcing", "volatility", "pulse", "jump beside a node"],
)
def test_what_the_coefficients_do_between_the_nodes(model, threshold, law):
    result = estimate(experiment(model, event(f"x - {threshold}")), 2e-3)
    assert_meets(result, law.sf(threshold))


@pytest.mark.parametrize("periods", [3, 64, 1000, 4096])
def test_the_steps_for_a_ripple_follow_its_period_under_a_larger_trend(periods):
    problem = experiment(sde(0, f"t + 0.01*x*sin(2*pi*{periods}*t)", 1)).problem
    assert 2 * periods <= find_time_features(problem).steps <= 16 * periods
