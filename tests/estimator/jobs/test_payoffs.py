"""Payoffs of the whole path, discounts and Greeks, end to end against exact values."""

import math

import numpy as np
import pytest
from scipy import optimize, stats
from support import CONFIGS, GBM, assert_meets, event, experiment, sde, warned

import mlmc_cli
from benchmarks.families.extrema import by_reflection, on_dates, with_reversion
from benchmarks.families.payoffs import price
from mlmc_cli import estimate

DRIFT, DEVIATION = (0.03 - 0.25**2 / 2) * 1.5, 0.25 * 1.5**0.5
DISCOUNT = math.exp(-0.03 * 1.5)


def solved(quantity, tol, model=GBM, **settings):
    return estimate(experiment(model, quantity, "auto", **settings), tol)


def touches(level, start=100):
    return by_reflection(math.log(level / start), DRIFT, DEVIATION)


def slope(function, at, h=1e-3):
    return (function(at + h) - function(at - h)) / (2 * h)


@pytest.mark.parametrize(
    ("quantity", "tol", "exact"),
    [
        (event("running_max(x) > 125"), 1e-4, touches(125)),
        (event("running_max(x) > 600"), 1e-11, touches(600)),
        (
            {"name": "density", "of": "running_max(x)", "grid": [101, 150]},
            1e-4,
            -np.array([slope(touches, k) for k in (101, 150)]),
        ),
        (
            {"name": "quantile", "of": "running_max(x)", "probability": 0.99},
            0.05,
            optimize.brentq(lambda level: touches(level) - 0.01, 101, 500),
        ),
        (
            event("running_max(x) > 125", sensitivity="gamma"),
            1e-6,
            slope(lambda a: slope(lambda b: touches(125, b), a, 0.01), 100, 0.01),
        ),
    ],
    ids=["probability", "rare", "density", "quantile", "gamma"],
)
def test_a_maximum_is_an_observable_like_any_other(quantity, tol, exact):
    result = solved(quantity, tol)
    assert_meets(result, exact)
    assert len(result.levels) == 1


def test_the_density_of_a_maximum_has_no_value_at_its_start():
    with pytest.raises(mlmc_cli.ConfigError, match="starts at 100, and the density jumps"):
        solved({"name": "density", "of": "running_max(x)", "grid": [100, 150]}, 1e-3)


@pytest.mark.parametrize("dates", [7, 500])
def test_dates_are_hit_whatever_their_number(dates):
    result = solved(
        event(f"running_max(x, {dates}) > 125"), 1e-3, base_steps=1, direction="diagonal"
    )
    assert_meets(result, on_dates(math.log(1.25), DRIFT, DEVIATION, dates))
    assert [level.steps for level in result.levels] == [dates]
    assert warned(result, f"Level 0 has {dates} time steps")


def test_a_knock_in_that_must_fall_and_then_rise():
    quantity = {
        "name": "expectation",
        "of": "max(x - 120, 0) * (running_min(x) <= 60)",
        "discount": "mu",
    }
    levels = {"a": 120, "b": 130, "low": 60, "high": 200}
    exact = price(GBM, "max(x - {a}, 0)", 2, levels)
    assert_meets(solved(quantity, exact / 100), exact)


def test_a_rare_first_passage_that_may_come_at_any_time():
    exact = with_reversion(2.5, 2, 1, 2)
    result = solved(event("running_max(x) > 2.5"), exact / 30, sde(0, "-2*x", 1, T=2))
    assert exact < 1e-4
    assert_meets(result, exact)


def test_smoothing_lifts_the_rate_of_a_barrier():
    passage = mlmc_cli.load_experiment(CONFIGS / "examples/first_passage.yaml")
    bare, smoothed = (
        mlmc_cli.convergence(
            passage.with_overrides({"smoothing": name, "levels": 7, "samples": 40_000})
        )
        for name in ("none", "numerical")
    )
    assert abs(bare.beta - 0.5) < 0.1 + 3 * bare.standard_errors["beta"]
    assert abs(smoothed.beta - 1) < 0.1 + 3 * smoothed.standard_errors["beta"]
    assert smoothed.levels[-1].variance < bare.levels[-1].variance / 50


def test_a_smooth_payoff_with_a_heavy_tail_needs_no_root_and_no_luck():
    exact = 100.0**8 * math.exp(8 * DRIFT + 32 * DEVIATION**2)
    assert_meets(solved({"name": "expectation", "of": "x^8"}, exact * 1e-6), exact)


def test_a_spike_that_fixed_quadrature_rules_all_step_over():
    spike = {"name": "expectation", "of": "exp(-((x - 1)/0.01)^2)"}
    exact = stats.norm.pdf(1, 0, (1 + 0.01**2 / 2) ** 0.5) * 0.01 * math.pi**0.5
    assert_meets(solved(spike, 1e-4, sde(0, 0, 1)), exact)


def test_level_means_that_stall_on_coarse_bridges_do_not_end_the_run():
    """Those of 4, 8 and 16 steps are alike, and each is about TOL."""
    passage = mlmc_cli.load_experiment(CONFIGS / "examples/first_passage.yaml", ["scheme=euler"])
    runs = [estimate(passage.with_overrides({"seed": seed}), 1e-3) for seed in range(1, 41)]
    errors = np.array([run.estimate for run in runs]) - by_reflection(math.log(1.2), -0.02, 0.2)
    assert (errors**2).sum() < stats.chi2.isf(1e-3, len(runs)) * 1e-3**2
    assert min(run.levels[-1].steps for run in runs) >= 64


def test_a_discount_scales_the_levels_and_the_errors():
    digital = {"name": "digital", "strike": 110}
    plain = estimate(experiment(GBM, digital), 1e-3 / DISCOUNT)
    discounted = estimate(experiment(GBM, digital | {"discount": 0.03}), 1e-3)
    assert_meets(discounted)
    assert discounted.tol == 1e-3
    for key in ("estimate", "reference", "rmse", "half_width"):
        assert getattr(discounted, key) == pytest.approx(DISCOUNT * getattr(plain, key))
    total = sum(level.weight * level.mean for level in discounted.levels)
    assert total == pytest.approx(discounted.estimate)


def black_scholes(strike=110, T=1.5, rate=0.03, sigma=0.25, x0=100):
    deviation = sigma * T**0.5
    d = (math.log(x0 / strike) + rate * T) / deviation + deviation / 2
    return x0 * stats.norm.cdf(d) - strike * math.exp(-rate * T) * stats.norm.cdf(d - deviation)


@pytest.mark.parametrize(
    ("moved", "key", "at"), [("strike", "strike", 110), ("T", "T", 1.5), ("mu", "rate", 0.03)]
)
def test_a_greek_includes_the_discount(moved, key, at):
    call = {"name": "call", "strike": 110, "discount": "mu", "sensitivity": moved}
    exact = slope(lambda value: black_scholes(**{key: value}), at, 1e-5 * at)
    result = solved(call, 1e-4)
    assert result.converged
    assert abs(result.estimate - exact) < result.half_width + 1e-7  # the difference's own error


def test_a_sensitivity_reaches_the_numbers_that_are_made_of_its_parameter():
    parameters = {"a": "0.03 - s^2/2", "s": "S/400", "S": 100}
    model = sde("log(S)", "a", "s", T="3*S/200", parameters=parameters)
    call = {"name": "call", "of": "exp(x)", "strike": 110, "discount": 0.03, "sensitivity": "S"}
    exact = slope(lambda s: black_scholes(x0=s, sigma=s / 400, T=3 * s / 200), 100)
    assert solved(call, 1e-5, model).estimate == pytest.approx(exact, abs=4e-5)


def test_a_step_in_time_at_an_uneven_time_keeps_the_scheme_exact():
    def exact(time):
        variance = 0.2**2 * time + 0.35**2 * (1 - time)
        return stats.norm.sf(math.log(1.1), -variance / 2, variance**0.5)

    model = sde(1, 0, "x*(0.2*(t <= tau) + 0.35*(t > tau))", parameters={"tau": "1/pi"})
    result = solved({"name": "digital", "strike": 1.1, "sensitivity": "tau"}, 1e-4, model)
    assert_meets(result, slope(exact, 1 / math.pi))
    assert [level.steps for level in result.levels] == [2]


def test_a_barrier_has_the_same_digits_on_any_workers_and_after_a_resume(drawn):
    barrier = mlmc_cli.load_experiment(CONFIGS / "examples/barrier.yaml", ["scheme=euler"])
    first = estimate(barrier, 0.03, execution=mlmc_cli.Execution(workers=1, checkpoint="saved"))
    assert (
        estimate(barrier, 0.03, execution=mlmc_cli.Execution(workers=3)).estimate == first.estimate
    )
    drawn.clear()
    resumed = estimate(barrier, 0.03, execution=mlmc_cli.Execution(checkpoint="saved", resume=True))
    assert (resumed.estimate, drawn) == (first.estimate, [])
    assert_meets(
        first,
        price(
            barrier.to_config()["model"],
            "max(x - {a}, 0)",
            1,
            {"a": 100, "b": 110, "low": 50, "high": 125},
        ),
    )
