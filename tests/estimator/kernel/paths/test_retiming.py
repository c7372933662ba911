"""Noise on a variance's clock keeps each path's law, and brings fine and coarse together."""

from dataclasses import replace

import numpy as np
import pytest
from single_samples import sample
from support import HYBRID, MARKET, assert_meets, experiment, system

import mlmc_cli
from mlmc_cli.estimator.problem.schemes import SCHEMES
from mlmc_cli.estimator.sampling.importance import ImportanceSampling
from mlmc_cli.estimator.sampling.sampler import Accuracy, Integrand, LevelSampler
from mlmc_cli.estimator.smoothing import SMOOTHINGS

DIGITAL, CALL = ({"name": name, "strike": 100} for name in ("digital", "call"))
FLAT, SKEWED = "(sin(x)^2 + cos(x)^2)", "(1 - 0.3*tanh(x/50 - 2))"


def local(leverage, rho=-0.7):
    """The market's Heston model, with a leverage that makes each step's noise matter."""
    noise = {"x": f"{leverage}*sqrt(v)*x", "v": "0.8*sqrt(v)"}
    model = system({"x": 0, "v": "1.5*(0.05 - v)"}, noise, 1, {"x": 100, "v": 0.03})
    return model | {"noise": "independent", "correlation": [[1, rho], [rho, 1]]}


def level(model, quantity, steps, **settings):
    problem = experiment(model, quantity).problem
    scheme = SCHEMES["tailored"].fitted(problem)
    problem = scheme.with_its_noise(problem)
    own = np.linalg.inv(problem.model.correlation_root())[:, 0]
    direction = {"directions": (tuple((own / np.linalg.norm(own)).tolist()),)}
    integrand = Integrand(problem, scheme, SMOOTHINGS["numerical"], 7, **direction | settings)
    return LevelSampler(integrand, steps, Accuracy(), Accuracy())


@pytest.mark.parametrize("steps", [2, 16, 22])
def test_a_flat_leverage_gives_the_samples_of_noise_that_is_added_at_once(steps):
    pairs = (
        level(local(FLAT, 0), DIGITAL, steps, is_retimed=True),
        level(MARKET | {"rho": 0}, DIGITAL, steps),
    )
    stepped, summed = (sample(each, range(1)).lanes for each in pairs)
    np.testing.assert_allclose(stepped, summed, atol=1e-9)


@pytest.mark.parametrize(
    "line", [None, [[3, 0, 0], [2, 0, 0], [1, 0, 0]]], ids=["terminal", "in time"]
)
def test_both_paths_keep_their_means(line):
    """Of what reads the whole path, on a grid that is no power of 2."""
    asked = DIGITAL | {"of": "average(x, 3)"}
    along = line and {
        "directions": (),
        "importance": ImportanceSampling(lines=(np.array(line) / 14**0.5,)),
    }
    plain = level(local(SKEWED, 0), asked, 12, **along or {})
    retimed = replace(plain, integrand=replace(plain.integrand, is_retimed=True, seed=8))
    a, b = (sample(each, range(4000)) for each in (plain, retimed))
    assert abs(a.mean - b.mean) < 4 * np.sqrt((a.variance + b.variance) / a.samples)
    assert abs(a.mean_fine - b.mean_fine) < 4 * np.sqrt(
        (a.variance_fine + b.variance_fine) / a.samples
    )
    assert b.variance < a.variance / 2


def test_corrections_under_local_stochastic_volatility_fall_at_the_rate_2():
    settings = {"levels": 7, "samples": 10_000}
    result = mlmc_cli.convergence(experiment(local(SKEWED), DIGITAL, "tailored", **settings))
    assert abs(result.beta - 2) < 0.1 + 3 * result.standard_errors["beta"]
    assert max(each.consistency or 0 for each in result.levels) < 1


@pytest.mark.parametrize("asked", [CALL, CALL | {"sensitivity": "x"}])
def test_a_flat_leverage_gives_hestons_answers(asked, drawn):
    exact = mlmc_cli.estimate(
        experiment(
            MARKET, CALL | {"sensitivity": "x0"} if "sensitivity" in asked else CALL, "auto"
        ),
        0.1,
    ).reference
    drawn.clear()
    assert_meets(mlmc_cli.estimate(experiment(local(FLAT), asked, "auto"), exact / 1000), exact)
    assert all(task.sampler.integrand.is_retimed for task in drawn if not task.sampler.pilot)


@pytest.mark.parametrize(("noise", "pays"), [(0.005, True), (0.5, False)])
def test_a_rates_noise_is_retimed_only_if_the_asset_gains_more_than_it_loses(noise, pays, drawn):
    model = HYBRID | {"diffusion": HYBRID["diffusion"] | {"r": noise}}
    price = {"name": "call", "strike": 0, "weights": [1, -1, 0, 0]}
    mlmc_cli.estimate(experiment(model, price, "tailored"), 1e-2)
    assert {task.sampler.integrand.is_retimed for task in drawn if not task.sampler.pilot} == {pays}
