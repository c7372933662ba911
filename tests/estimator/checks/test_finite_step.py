"""Derivatives at the edges: a bump is one that paths feel, and tangents are held against it."""

import math

import pytest
from scipy import integrate, stats
from support import MARKET, assert_meets, assert_says_so, event, experiment, sde, system, warned

import mlmc_cli
from benchmarks.families.edges import edge_question
from benchmarks.families.market import heston_value
from benchmarks.families.questions import question
from mlmc_cli import estimate
from mlmc_cli.estimator.pilots.paths import bumps

FROM_ZERO = sde(0, "0.05 - 2*x", "0.4*sqrt(x)", nonnegative=["x"])
CALL_AT_ZERO = {"name": "call", "strike": 0, "sensitivity": "delta"}  # its mean is linear in x


@pytest.mark.parametrize("rate", [0, 0.1 + 0.2 - 0.3, -1e-13, 1e-9])
@pytest.mark.parametrize("smoothing", ["numerical", "smoothed_difference"])
def test_a_parameter_that_is_zero_up_to_rounding(rate, smoothing):
    model = sde(2, "-k*x", 1, parameters={"k": rate})
    case = experiment(model, event("x - 1", sensitivity="k"), "auto", smoothing=smoothing)
    assert_meets(estimate(case, 2e-3), -1.5 * stats.norm.pdf(1))


def test_a_start_on_its_bound_is_bumped_one_way():
    result = estimate(experiment(FROM_ZERO, CALL_AT_ZERO, "auto"), 5e-3)
    assert_meets(result, math.exp(-2))
    assert result.config["smoothing"] == "smoothed_difference"


def test_a_second_derivative_from_one_side():
    model = sde(0, 1, "0.1*x", nonnegative=["x"])
    quantity = {"name": "expectation", "of": "x^2", "sensitivity": "gamma"}
    assert_meets(estimate(experiment(model, quantity, "auto"), 1e-2), 2 * math.exp(0.01))


def test_a_calibration_that_ended_on_a_bound():
    calm, call = MARKET | {"xi": 1e-5}, {"name": "call", "strike": 90}
    near, far = (heston_value(calm | {"xi": xi}, call) for xi in (1e-3, 2e-3))
    result = estimate(experiment(calm, call | {"sensitivity": "xi"}, "auto"), 0.15)
    assert abs(result.estimate - (far - near) / 1e-3) < 4 * result.rmse <= 4 * result.tol


def test_a_reversion_of_exactly_zero():
    model = sde(0.5, "k*(1 - x)", "sqrt(x)", parameters={"k": 0})
    assert_meets(
        estimate(experiment(model, CALL_AT_ZERO | {"sensitivity": "k"}, "auto"), 2e-2), 0.5
    )


def test_a_volatility_of_exactly_zero_moves_up_alone():
    call = {"name": "call", "strike": 1, "sensitivity": "s"}
    result = estimate(experiment(sde(1, 0, "s", parameters={"s": 0}), call, "auto"), 1e-2)
    assert_meets(result, stats.norm.pdf(0))


def test_tangents_that_miss_the_mean_give_way_to_a_finite_step(monkeypatch):
    monkeypatch.setattr(bumps, "_NEAR", -0.01)  # so that no pilot sees the bound
    result = estimate(experiment(FROM_ZERO, CALL_AT_ZERO, "auto"), 5e-3)
    assert_meets(result, math.exp(-2))
    assert warned(result, "a finite step gives another derivative")


def test_pinned_tangents_that_miss_the_mean_say_so():
    result = estimate(experiment(FROM_ZERO, CALL_AT_ZERO, "auto", smoothing="numerical"), 5e-3)
    assert_says_so(result, math.exp(-2))
    assert warned(result, "a finite step gives another derivative")


def test_the_bias_of_a_bump_that_is_wider_than_the_way_to_a_bound():
    def survives(start):  # above the strike, by Schroder's formula for CEV
        unit = (0.874 * 0.27) ** 2 * 2.03
        return stats.ncx2.cdf(start**0.54 / unit, 1 / 0.27, 0.0229**0.54 / unit)

    model = sde(0.00108, 0, "0.874*x^0.73", nonnegative=["x"]) | {"T": 2.03}
    quantity = {"name": "digital", "strike": 0.0229, "sensitivity": "delta"}
    result = estimate(experiment(model, quantity, "auto"), 0.11)
    assert abs(result.estimate - (survives(0.001081) - survives(0.001079)) / 2e-6) < 2 * result.rmse


def test_a_bump_of_the_horizon_is_finer_than_a_fast_forcing():
    model = sde(0, "0.2*sin(375*t)^2", 0.125) | {"T": 0.77}
    mean, deviation = 0.1 * (0.77 - math.sin(750 * 0.77) / 750), 0.125 * math.sqrt(0.77)
    exact = stats.norm.pdf(0) / deviation * 0.2 * math.sin(375 * 0.77) ** 2
    case = experiment(model, event(f"x - {mean}", sensitivity="T"), "auto")
    assert_meets(estimate(case, 3e-3), exact)


def test_a_bump_keeps_the_units_of_a_tiny_state_whose_pilot_paths_are_all_absorbed():
    asked = edge_question(1600136)
    assert asked.family == "absorbed" and asked.config["model"]["states"]["x"] < 1e-5
    result = estimate(mlmc_cli.build_experiment(asked.config), asked.tol)
    assert abs(result.estimate - asked.exact) < 4 * result.rmse <= 4 * asked.tol


def test_tangents_that_vary_less_than_a_step_have_missed_the_paths_between_two_wells():
    # Nearly every path forgets its start. A few lie on a watershed, and carry the whole delta.
    asked = question(2000125)
    result = estimate(mlmc_cli.build_experiment(asked.config | {"seed": 3}), 1.4e-3)
    assert "a finite step gives another derivative" in " ".join(result.warnings)
    assert abs(result.estimate - asked.exact) < 3 * result.rmse < abs(asked.exact)


@pytest.mark.parametrize("smoothing", ["auto", "smoothed_difference"])
def test_a_bump_of_the_horizon_does_not_lose_itself_in_a_settled_law(smoothing):
    def above(horizon):
        return stats.chi2.sf(0.114 / (-math.expm1(-18 * horizon) / 72), 4 * 1.5)

    model = sde(0, "1.5 - 18*x", "sqrt(x)", nonnegative=["x"]) | {"T": 0.275}
    case = experiment(model, event("x - 0.114", sensitivity="T"), "auto", smoothing=smoothing)
    assert_meets(estimate(case, 0.015), (above(0.2751) - above(0.2749)) / 2e-4)


@pytest.mark.parametrize("name", ["k", "T"])
@pytest.mark.parametrize("smoothing", ["auto", "smoothed_difference"])
def test_a_bump_does_not_average_over_the_faint_ripple_of_an_oscillator(name, smoothing):
    def above(k, T):
        variance = (T / 2 - math.sin(2 * k**0.5 * T) / (4 * k**0.5)) / k
        return stats.norm.sf(0.02 / variance**0.5)

    numbers = {"k": 1820, "T": 2.18}
    up, down = (above(**numbers | {name: numbers[name] + h}) for h in (1e-6, -1e-6))
    model = system({"x": "v", "v": "-k*x"}, {"x": [0], "v": [1]}, 2.18, parameters={"k": 1820})
    case = experiment(model, event("x - 0.02", sensitivity=name), "auto", smoothing=smoothing)
    assert_meets(estimate(case, rel_tol=0.02), (up - down) / 2e-6)


@pytest.mark.parametrize(
    ("rate", "sigma", "strike"), [(85.45, 1, -0.587), (14.1 / 0.165, 0.46, -0.27)]
)
def test_a_bump_does_not_average_over_a_ripple_in_the_noise(rate, sigma, strike):
    def above(w):
        variance = integrate.quad(lambda t: (1 + 0.0767 * math.sin(w * t)) ** 2, 0, 0.165)[0]
        return stats.norm.sf(strike / (sigma * variance**0.5))

    model = sde(0, 0, f"{sigma}*(1 + 0.0767*sin(w*t))", parameters={"w": rate}) | {"T": 0.165}
    case = experiment(model, event(f"x - {strike}", sensitivity="w"), "auto", seed=11)
    assert_meets(estimate(case, 2e-6), (above(rate + 0.01) - above(rate - 0.01)) / 0.02)


@pytest.mark.parametrize(
    ("shape", "value", "slope"),
    [("min(a, 1.5)", 0.7, 1), ("sin(a)", math.sin(0.7), math.cos(0.7)), ("max(a, 2) + a", 2.7, 1)],
)
def test_a_bump_stops_where_a_faint_effect_on_the_noise_bends(shape, value, slope):
    model, sigma = sde(0, 0, f"1 + 0.05*({shape})", parameters={"a": 0.7}), 1 + 0.05 * value
    case = experiment(model, event("x - 1", sensitivity="a"), "auto")
    assert_meets(estimate(case, 2e-4), stats.norm.pdf(1 / sigma) * 0.05 * slope / sigma**2)


def test_a_start_on_a_jump_of_a_restoring_force_keeps_its_bump():
    model = system({"x": "v", "v": "1 - 2*(x > 0) - 0.3*v"}, {"x": [0], "v": [1]}, 3)
    settings = {"smoothing": "difference", "base_steps": 8, "levels": 2, "samples": 4000}
    case = experiment(model, event("x - 0.3", sensitivity="delta"), **settings)
    # A difference of indicators has a variance near the derivative over the bump.
    assert 0 < mlmc_cli.convergence(case).levels[0].variance < 100


@pytest.mark.parametrize("seed", [3600235, 4, 7, 10])
def test_a_run_grows_to_meet_the_rare_tangents_that_a_step_has_seen(seed):
    def put(start):
        scale = 0.444**2 * -math.expm1(-1.26 * 0.888) / (4 * 1.26)
        law = stats.ncx2(4 * 1.26 * 0.0257 / 0.444**2, start * math.exp(-1.26 * 0.888) / scale)
        return integrate.quad(lambda x: law.cdf(x / scale), 0, 0.0096, epsabs=1e-13)[0]

    model = sde(0.000453, "k*(m - x)", "s*sqrt(x)", nonnegative=["x"], T=0.888)
    model["parameters"] = {"k": 1.26, "m": 0.0257, "s": 0.444}
    quantity = {"name": "put", "strike": 0.0096, "sensitivity": "x"}
    result = estimate(experiment(model, quantity, "auto", seed=seed), 5e-3)
    assert abs(result.estimate - (put(5e-4) - put(4e-4)) / 1e-4) < 4 * result.rmse
    assert result.levels[0].kurtosis > 100  # the ordinary tangents have 3, and a mean of 0
