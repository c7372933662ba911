import numpy as np
import pytest

from mlmc_cli.estimator.results.rates import fit_slope


def test_a_slopes_error_is_its_scatter_over_repeats():
    noise = np.random.default_rng(0).normal(0, 0.1, (2000, 4))
    slopes = [fit_slope(range(4), 2 * np.arange(4) + row)[0] for row in noise]
    assert fit_slope(range(4), [0, 2, 4, 6], [0.1] * 4) == pytest.approx((2, np.std(slopes)), 0.07)
