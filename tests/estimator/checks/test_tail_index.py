"""A mean that sits where no sample goes is reached by a shift or a parity, or is reported."""

import math

import numpy as np
import pytest
from scipy import stats
from support import GBM, MARKET, assert_meets, assert_says_so, experiment, sde, warned

from mlmc_cli import estimate
from mlmc_cli.estimator.checks.tail_index import pareto_shape

WILD = MARKET | {"zeta": 0.3, "xi": 1.3, "rho": 0.8, "T": 10}


def mean_of(formula):
    return {"name": "expectation", "of": formula}


@pytest.mark.parametrize("shape", [-0.3, 0, 0.3, 0.7, 1.2])
def test_the_shape_of_a_pareto_tail(shape):
    fits = [pareto_shape(stats.genpareto(shape).rvs(4096, random_state=s)) for s in range(40)]
    values, error = np.array([fit.value for fit in fits]), fits[0].error
    assert abs(values.mean() - shape) < 4 * stats.sem(values) + error / 2
    assert values.std() < 1.5 * error


def test_a_few_events_have_no_shape():
    assert not pareto_shape(np.arange(4096) < 9.0).has_no_variance


@pytest.mark.parametrize(
    ("sigma", "quantity", "exact"),
    [
        (3, mean_of("x^3"), math.exp(27)),
        (2, mean_of("x^(-4)"), math.exp(40)),
        (12, {"name": "call", "strike": 5}, 1),
        (9, mean_of("average(x, 3)"), 1),
    ],
    ids=["moment", "inverse moment", "call", "average"],
)
def test_paths_are_shifted_to_the_modes_of_a_payoff(sigma, quantity, exact):
    model = GBM | {"x0": 1, "mu": 0, "sigma": sigma, "T": 1}
    result = estimate(experiment(model, quantity, "auto"), 0.02 * exact)
    assert abs(result.estimate - exact) < 4 * result.rmse <= 4 * result.tol


def test_a_call_with_no_variance_is_sampled_as_its_put():
    assert_meets(estimate(experiment(WILD, {"name": "call", "strike": 110}, "auto"), 0.3))


def test_so_is_one_whose_samples_so_far_vary_less_than_its_put():
    model = WILD | {"rho": 0.45, "T": 5.59, "zeta": 0.2, "xi": 1.46}
    result = estimate(experiment(model, {"name": "call", "strike": 143}, "auto"), 0.3)
    assert warned(result, "sampled its put")
    assert_meets(result)


def test_a_mean_that_the_drift_fixes_is_a_check_and_no_answer():
    result = estimate(experiment(WILD, mean_of("x"), "auto"), 1)
    assert_says_so(result, 100)
    assert result.estimate < 95
    assert warned(result, "The drift alone fixes another mean")
    assert not warned(result, "smoothing fails")


@pytest.mark.parametrize("power", [0.9, 1.2])
def test_a_pole_with_no_variance_or_no_mean_has_no_known_error(power):
    result = estimate(experiment(sde(0, 0, 1), mean_of(f"abs(x)^(-{power})"), "auto"), 0.1)
    assert (result.converged, result.rmse) == (False, math.inf)
    assert warned(result, "too rare and large")


def test_a_pole_with_a_variance_converges():
    exact = 2**-0.15 * math.gamma(0.35) / math.sqrt(math.pi)
    result = estimate(experiment(sde(0, 0, 1), mean_of("abs(x)^(-0.3)"), "auto"), 2e-3)
    assert_meets(result, exact)


def test_error_bars_hold_at_a_pole_with_a_variance_that_quadrature_cannot_resolve():
    exact = 2**-0.2 * math.gamma(0.3) / math.sqrt(math.pi)
    asked = sde(0, 0, 1), mean_of("abs(x)^(-0.4)"), "auto"
    runs = [estimate(experiment(*asked, seed=seed), 0.005) for seed in range(40)]
    assert {run.config["sampler"] for run in runs} == {"random"}
    assert max(abs(run.estimate - exact) / run.rmse for run in runs) < 4


@pytest.mark.parametrize(("power", "tol"), [(0.56, 0.017), (0.77, 0.019)])
def test_error_bars_hold_at_a_pole_with_a_mean_and_no_variance(power, tol):
    exact = 2 ** (-power / 2) * math.gamma((1 - power) / 2) / math.sqrt(math.pi)
    asked = sde(0, 0, 1), mean_of(f"abs(x)^(-{power})"), "auto"
    runs = [estimate(experiment(*asked, seed=seed), tol) for seed in (1200005, 1500299, 1, 2)]
    assert max(abs(run.estimate - exact) / run.rmse for run in runs) < 4


def test_each_date_of_an_average_has_its_own_mode():
    model = GBM | {"x0": 1, "mu": 0.03, "sigma": 1.058, "T": 18}
    result = estimate(experiment(model, mean_of("average(x, 2)"), "auto", seed=1200071), 0.0079)
    assert_meets(result, (math.exp(0.27) + math.exp(0.54)) / 2)
