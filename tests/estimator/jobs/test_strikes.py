"""Prices and implied volatilities along the strikes, on shared paths."""

import math

import numpy as np
import pytest
from scipy import stats
from support import GBM, HESTON, MARKET, assert_meets, experiment, sde, system, warned

import mlmc_cli
from benchmarks.families.lists import black_volatility
from mlmc_cli import estimate

STRIKES = [130, 70, 100, 85]


def along(model, name, strikes, scheme="auto", **keys):
    return experiment(model, {"name": name, "strike": strikes, **keys}, scheme)


@pytest.mark.parametrize("scheme", ["auto", "euler"])
@pytest.mark.parametrize(("name", "tol"), [("call", 0.03), ("put", 0.03), ("digital", 1e-3)])
def test_each_strike_meets_the_tolerance_in_the_order_given(name, tol, scheme):
    result = estimate(along(MARKET | {"xi": 0.4}, name, STRIKES, scheme, discount=0.03), tol)
    assert result.pointwise.grid == STRIKES and all(result.pointwise.converged)
    singles = [along(MARKET | {"xi": 0.4}, name, strike, discount=0.03) for strike in STRIKES]
    assert_meets(result, [mlmc_cli.reference.exact_value("heston", s.problem) for s in singles])


def test_blacks_formula_takes_strikes_at_and_below_0():
    result = estimate(along(GBM, "call", [-10, 0, 1e4]), 1e-6)
    forward = 100 * math.exp(0.03 * 1.5)
    np.testing.assert_allclose(result.estimate, [forward + 10, forward, 0], atol=1e-6)


def test_many_strikes_of_an_asset_that_is_not_lognormal_go_unsmoothed():
    model, strikes = sde(100, 0, 20), np.linspace(70, 130, 12)
    result = estimate(along(model, "call", strikes, "euler"), 0.02)
    scores = (100 - strikes) / 20
    assert result.config["smoothing"] == "none"
    assert_meets(result, 20 * (scores * stats.norm.cdf(scores) + stats.norm.pdf(scores)))


@pytest.mark.parametrize("smoothing", ["auto", "none"])
def test_a_random_discount_weighs_every_strike(smoothing):
    model = system({"x": 0, "r": 0}, {"x": "0.2*x", "r": 0.3}, start={"x": 100, "r": 0.05})
    quantity = {"name": "put", "strike": [90, 110], "discount": "r"}
    asked = experiment(model | {"noise": "independent"}, quantity, "auto", smoothing=smoothing)
    strikes, bond = np.array([90, 110]), math.exp(-0.05 + 0.3**2 / 6)
    scores = np.log(strikes / 100) / 0.2 + 0.1
    exact = strikes * stats.norm.cdf(scores) - 100 * stats.norm.cdf(scores - 0.2)
    assert_meets(estimate(asked, 0.01), bond * exact)


def test_greeks_at_every_strike():
    asked = along(GBM, "call", STRIKES, sensitivity=["strike", "delta", "gamma"])
    dual, delta, gamma = estimate(asked, 1e-4)
    deviation, growth = 0.25 * 1.5**0.5, math.exp(0.03 * 1.5)
    first = np.log(100 * growth / np.array(STRIKES)) / deviation + deviation / 2
    np.testing.assert_allclose(dual.estimate, -stats.norm.cdf(first - deviation), atol=1e-4)
    np.testing.assert_allclose(delta.estimate, growth * stats.norm.cdf(first), atol=1e-4)
    np.testing.assert_allclose(
        gamma.estimate, growth * stats.norm.pdf(first) / (100 * deviation), atol=1e-4
    )


def test_convergence_gives_rates_at_every_strike():
    asked = along(GBM, "digital", [90, 120], "milstein").with_overrides(
        {"samples": 20_000, "levels": 8}
    )
    rates = mlmc_cli.convergence(asked).rates_by_point
    assert [point.at for point in rates] == [90, 120]
    assert all(abs(p.beta - 2) < 0.1 + 3 * p.standard_errors["beta"] for p in rates)


def test_a_flat_smile_stays_flat_far_into_the_wings():
    result = estimate(along(GBM, "implied_volatility", [15, 100, 104.6, 700]), 1e-6)
    assert result.converged
    np.testing.assert_allclose(result.estimate, 0.25, atol=1e-6)


def test_the_wings_of_a_smile_are_as_good_as_its_middle():
    result = estimate(along(HESTON, "implied_volatility", [0.4, 0.7, 1, 1.3, 1.7]), 3e-4)
    assert result.pointwise.tol == [3e-4] * 5
    assert_meets(result)


def test_one_strike_gives_one_number_on_the_models_own_forward():
    model = sde(1, "0.5*(2 - x)", 0.1)  # whose forward must be estimated
    mean, deviation = 2 - math.exp(-0.5), 0.1 * math.sqrt(1 - math.exp(-1))
    score = (mean - 1.45) / deviation
    call = deviation * (score * stats.norm.cdf(score) + stats.norm.pdf(score))
    result = estimate(along(model, "implied_volatility", 1.45, "euler"), 2e-4)
    assert isinstance(result.estimate, float)
    assert_meets(result, black_volatility(call, mean, 1.45, 1))


def test_a_price_of_0_gives_a_message_and_spoils_no_other_strike():
    result = estimate(along(GBM, "implied_volatility", [100, 300], of="min(x, 200)"), 1e-3)
    assert result.pointwise.converged == [True, False] and not result.converged
    assert result.estimate[1] == 0 and warned(result, "At the strike 300, the price cannot be told")


def test_a_price_above_any_volatility_is_refused():
    with pytest.raises(mlmc_cli.ConfigError, match="costs more than any volatility gives"):
        estimate(along(sde(1, 0, 10), "implied_volatility", 1), 1e-2)
    with pytest.raises(mlmc_cli.ConfigError, match="forward is -1"):
        estimate(along(sde(-1, 0, 1), "implied_volatility", 1), 1e-2)
