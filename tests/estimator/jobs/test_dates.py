"""Values on dates, and functions of the path within each other."""

import math

import numpy as np
import pytest
from scipy import stats
from support import GBM, MARKET, assert_meets, event, sde, warned

import mlmc_cli
from mlmc_cli.reference import exact_value

DATE = 1 / math.pi


def solved(model, of, tol, **keys):
    quantity = {"name": "expectation", "of": of, **keys} if isinstance(of, str) else of
    return mlmc_cli.estimate({"model": model, "quantity": quantity}, tol, max_seconds=60)


def forward_start(x0=100, mu=0.03, sigma=0.25, T=1.5):
    d = (mu / sigma + sigma / 2) * (T - DATE) ** 0.5
    below = stats.norm.cdf(d - sigma * (T - DATE) ** 0.5)
    return x0 * (math.exp(mu * T) * stats.norm.cdf(d) - math.exp(mu * DATE) * below)


def test_a_forward_start_and_all_its_greeks_are_exact_on_an_uneven_date():
    value, *greeks = solved(GBM, "max(x - at(x, 1/pi), 0)", 2e-3, sensitivity="all")
    assert_meets(value, forward_start())
    for key, result in zip(("x0", "mu", "sigma", "T"), greeks, strict=True):
        up, down = (forward_start(**{key: GBM[key] + bump}) for bump in (1e-5, -1e-5))
        assert_meets(result, (up - down) / 2e-5)
        assert result.adjoint
        assert len(result.levels) == 1


def test_a_square_root_state_stays_exact_on_a_date_that_moves():
    def tail(date):
        scale = -0.64 * math.expm1(-1.5 * date) / 6
        return stats.ncx2.sf(0.05 / scale, 6 * 0.3 / 0.64, 0.1 * math.exp(-1.5 * date) / scale)

    model = sde(0.1, "1.5*(0.3 - x)", "0.8*sqrt(x)", parameters={"d": DATE})
    value, slope = solved(model, event("at(x, d) > 0.05", sensitivity=[None, "d"]), 3e-4)
    assert_meets(value, tail(DATE))
    assert_meets(slope, (tail(DATE + 1e-5) - tail(DATE - 1e-5)) / 2e-5)
    assert len(value.levels) == len(slope.levels) == 1


def test_heston_on_an_uneven_date_has_the_law_of_that_horizon():
    call = {"name": "call", "strike": 100}
    ended = mlmc_cli.build_experiment({"model": MARKET | {"T": DATE}, "quantity": call})
    result = solved(MARKET, call | {"of": "at(x, 1/pi)"}, 5e-3)
    assert_meets(result, exact_value("heston", ended.problem))
    assert result.stepping["x"].startswith("conditionally Gaussian")


def test_ten_years_of_business_days():
    days = [round(day / 365, 6) for day in range(1, 3651) if day % 7 not in (0, 6)]
    result = solved(GBM | {"T": 10}, "sum(log(x/previous(x))^2, days)", 3e-4, where={"days": days})
    gaps = np.diff([0, *days])
    assert_meets(result, 0.0625 * days[-1] + (0.03 - 0.0625 / 2) ** 2 * gaps @ gaps)


@pytest.mark.parametrize(
    ("of", "exact"),
    [
        ("sum(1 + 0*x, [0, 0.5]) + at(x + 2, 0)", 4),
        ("sum(x*previous(previous(x)), 4)", 1 / 4 + 2 / 4),
        ("average(x^2, [0.1, 0.7])", 0.4),
        ("at(average(x), 0.6)^2", 0.2),
        ("at(running_max(x), 0.3)", (0.6 / math.pi) ** 0.5),
        ("running_max(running_max(x) - x)", (math.pi / 2) ** 0.5),
        ("running_max((x - at(x, 0.25))*(t > 0.25))", (1.5 / math.pi) ** 0.5),
    ],
)
def test_functions_of_a_brownian_path(of, exact):
    result = solved(sde(0, 0, 1), of, 4e-3)
    assert_meets(result, exact)
    assert not warned(result, "look ahead")


def test_a_function_that_would_look_ahead_says_what_it_does():
    assert warned(solved(sde(0, 0, 1), "running_max(x - at(x, 0.25))", 0.1), "cannot look ahead")
