"""Means that the drift alone fixes, and the control variates that they give."""

import math

import numpy as np
import pytest
from support import GBM, MARKET, MERTON, assert_meets, experiment

import mlmc_cli
from benchmarks.families.averages import asian_call
from mlmc_cli.estimator.problem.schemes import SCHEMES

MU, HORIZON = GBM["mu"], GBM["T"]
ASIAN = {"name": "call", "strike": 100, "of": "average(x, 12)"}


def proven(formula, model=GBM):
    problem = experiment(model, {"name": "call", "strike": [1], "of": formula}).problem
    return SCHEMES["tailored"].fitted(problem).true_mean(problem)


def at(*times):
    return 100 * np.exp(MU * np.array(times))


@pytest.mark.parametrize(
    ("formula", "mean"),
    [
        ("average(x, 3)", at(0.5, 1, 1.5).mean()),
        ("average(x)", 100 * math.expm1(MU * HORIZON) / (MU * HORIZON)),
        ("average(x, [0, 0.1, 1.234])", at(0, 0.1, 1.234).mean()),
        ("x - 2*average(x + 1, 2)", at(1.5)[0] - 2 * (at(0.75, 1.5).mean() + 1)),
        ("sum(x, [0.3, 1])", at(0.3, 1).sum()),
        ("x*sum(1, 4)", 4 * at(1.5)[0]),
        ("at(x, 0.7)", at(0.7)[0]),
    ],
)
def test_sums_and_integrals_of_an_asset(formula, mean):
    assert proven(formula) == pytest.approx(mean, rel=1e-12)


@pytest.mark.parametrize(
    "formula",
    ["average(x^2)", "x*average(x)", "running_max(x)", "average(t*x)", "average(average(x))"],
)
def test_nothing_else_is_proven(formula):
    assert proven(formula) is None


@pytest.mark.parametrize("model", [MERTON, MARKET | {"mu": 0.05}])
def test_an_average_under_jumps_or_a_variance_is_that_of_its_samples(model):
    asked = {"name": "expectation", "of": "average(x, 4)"}
    result = mlmc_cli.convergence(experiment(model, asked, "tailored", levels=2, samples=100_000))
    assert abs(result.estimate - proven(asked["of"], model)) < 4 * result.standard_error


def test_an_asian_call_is_controlled_by_its_average(drawn):
    result = mlmc_cli.estimate(experiment(GBM, ASIAN, "auto"), 1e-4)
    assert_meets(result, asian_call(GBM, 100, 12) * math.exp(MU * HORIZON))
    assert all(task.sampler.integrand.control for task in drawn if not task.sampler.pilot)
