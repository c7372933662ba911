"""A quantile from three points of a CDF, against laws whose quantiles are known."""

import numpy as np
import pytest
from scipy import stats

from mlmc_cli.estimator.jobs.quantile import _Stencil


@pytest.mark.parametrize(
    ("law", "level", "centre", "width"),
    [
        (stats.norm(), 0.9, 1.0, 0.5),
        (stats.laplace(), 0.99, 3.0, 1.5),
        (stats.laplace(), 0.9965, 6.2, 6.2),  # the last point is past the CDF's floor
    ],
)
def test_the_bound_on_interpolation_holds(law, level, centre, width):
    cdf = law.cdf(centre + width * np.array([-1, 0, 1])).round(4)
    offset, bound = _Stencil(level, width, width / 8, 1.0).invert(cdf)
    assert abs(centre + offset * width - law.ppf(level)) <= (bound + 1e-3) * width <= width / 2
