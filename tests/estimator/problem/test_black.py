"""Black's formula and its inverse, against SciPy's normal law."""

import numpy as np
from scipy import stats

from mlmc_cli.estimator.problem.black import Black


def test_prices_are_inverted_to_their_volatility_far_into_both_wings():
    generator = np.random.default_rng(1)
    volatility = np.exp(generator.uniform(np.log(0.005), np.log(2), 2000))
    deviation, scores = volatility * 3**0.5, generator.uniform(-20, 20, 2000)
    strikes, sign = 80 * np.exp(scores * deviation), np.sign(scores)
    first = deviation / 2 - scores
    calls = 80 * stats.norm.cdf(sign * first) - strikes * stats.norm.cdf(sign * (first - deviation))
    black, prices = Black(80.0, strikes, 3.0), sign * calls
    assert prices.min() < 1e-80
    np.testing.assert_allclose(black.price(volatility), prices, rtol=1e-8)
    np.testing.assert_allclose(black.volatility(prices), volatility, rtol=1e-8)


def test_a_price_on_or_beyond_a_bound_gives_0_or_infinity():
    black = Black(100.0, np.array([90.0, 90.0, 110.0, 110.0, 100.0]), 1.0)
    found = black.volatility(np.array([0.0, 90.0, -1.0, 101.0, np.nan]))
    np.testing.assert_array_equal(found, [0, np.inf, 0, np.inf, np.nan])
