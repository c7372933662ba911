"""Where W(T) says little about X(T), another direction is chosen, is right, and pays."""

import math

import numpy as np
import pytest
from scipy import stats
from support import (
    REVERTING,
    SETTLED,
    TWIN,
    TWINS,
    assert_meets,
    by_euler,
    density,
    experiment,
    sde,
    system,
)

import mlmc_cli
from benchmarks.families.roots import square_root_law
from benchmarks.problems import path_cases
from mlmc_cli import estimate

CASES = path_cases()
RATE = sde(0.05, "2*(0.05 - x)", "0.15*sqrt(x)", T=10, nonnegative=["x"])
RATE_LAW = square_root_law({"x": 0.05, "k": 2, "m": 0.05, "s": 0.15, "T": 10})


@pytest.mark.parametrize("name", CASES)
def test_the_answer_is_right_and_its_config_repeats_it(name):
    case = CASES[name]
    result = estimate(by_euler(case.experiment), case.tol)
    assert_meets(result, case.exact)
    assert result.config["direction"] in ("gradient", "likeliest")
    assert result.config["smoothing"] == "numerical"
    if "quantile" not in name:  # its stages each have a config of their own
        again = mlmc_cli.build_experiment(result.config)
        one_worker = mlmc_cli.Execution(workers=1)
        assert estimate(again, case.tol, execution=one_worker).estimate == result.estimate


@pytest.mark.parametrize("scheme", ["euler", "milstein", "antithetic"])
@pytest.mark.parametrize("direction", ["gradient", "likeliest"])
def test_either_can_be_pinned_with_any_scheme(direction, scheme):
    result = estimate(experiment(RATE, density(0.08), direction=direction, scheme=scheme), 0.01)
    assert_meets(result, RATE_LAW.pdf(0.08))
    assert result.config["direction"] == direction


def test_the_sum_telescopes_and_the_variance_is_a_hundredth_of_that_along_the_terminal_value():
    settings = {"base_steps": 64, "levels": 4, "samples": 20_000}
    path, terminal = (
        mlmc_cli.convergence(experiment(RATE, density(0.05), direction=direction, **settings))
        for direction in ("gradient", "diagonal")
    )
    assert max(level.consistency for level in path.levels[1:]) < 1
    assert 100 * path.levels[-1].variance_fine < terminal.levels[-1].variance_fine
    assert path.beta > 1 - 4 * path.standard_errors["beta"]


def test_sobol_points_still_pay():
    sobol, random = (
        estimate(experiment(REVERTING, density(0.5), sampler=sampler), 1e-4)
        for sampler in ("auto", "random")
    )
    assert sobol.config["sampler"] == "sobol"
    assert 2 * sobol.cost < random.cost


def test_a_sensitivity():
    model = REVERTING | {"parameters": {"s": 1}, "diffusion": {"x": "s"}}
    result = estimate(experiment(model, {"name": "digital", "strike": 3, "sensitivity": "s"}), 2e-6)
    assert_meets(result, 3 * SETTLED.pdf(3))


def test_a_nonlinear_oscillator_does_not_fold_along_the_mean_gradient():
    model = system({"x": "p", "p": "x - x^3 - p"}, {"x": 0, "p": "sqrt(2)"}, 25)
    settings = {"direction": "gradient", "base_steps": 1024, "levels": 1, "samples": 4096}
    finest = mlmc_cli.convergence(experiment(model, density(0.5), **settings)).levels[-1]
    # A fold makes the variance infinite; with the plain mean it is three times the mean's square.
    assert finest.variance_fine < 1.5 * finest.mean_fine**2


@pytest.mark.parametrize(
    ("model", "quantity", "law"),
    [
        (RATE, {"grid": [0.02, 0.03, 0.05, 0.1, 0.2]}, RATE_LAW.pdf),
        (REVERTING, {"grid": [-4, -1, 0, 2, 4.5]}, SETTLED.pdf),
        (
            TWINS,
            {"grid": [60, 110, 250], "of": "max(x1, x2)"},
            lambda x: 2 * TWIN.cdf(x) * TWIN.pdf(x),
        ),
    ],
    ids=["square root", "linear", "both assets low, or either high"],
)
def test_a_curve_through_both_tails_meets_its_tolerance_at_each_point(model, quantity, law):
    result = estimate(experiment(model, {"name": "density", **quantity}), rel_tol=0.03)
    assert_meets(result, law(np.array(quantity["grid"])))


def test_the_cost_of_a_tail_grows_no_faster_than_the_logarithm_of_its_rarity():
    costs = {}
    for tail in (1e-3, 1e-12):
        for side in (-1, 1):
            phi = f"{side}*x - {SETTLED.isf(tail)}"
            result = estimate(experiment(REVERTING, {"name": "probability", "phi": phi}), tail / 50)
            assert_meets(result, tail)
            costs[tail, side] = result.total_cost
    growth = math.log(1e-12) / math.log(1e-3)
    assert all(costs[1e-12, side] < 1.25 * growth * costs[1e-3, side] for side in (-1, 1))


@pytest.mark.parametrize("level", [1e-12, 1 - 1e-12])
def test_quantiles_on_both_sides_alike(level):
    quantity = {"name": "quantile", "probability": level}
    assert_meets(estimate(experiment(REVERTING, quantity), 5e-3), SETTLED.ppf(level))


def test_a_probability_within_rounding_of_one():
    result = estimate(experiment(REVERTING, {"name": "cdf", "at": 4.8}), 2e-13)
    assert_meets(result, stats.norm.cdf(4.8 * 2**0.5))
    total = math.fsum(level.weight * level.mean for level in result.levels)
    assert total == pytest.approx(result.estimate, abs=1e-15)
