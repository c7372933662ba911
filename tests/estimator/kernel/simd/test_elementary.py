import numpy as np
import pytest
from compiled import compiled
from scipy import stats

from mlmc_cli.estimator.kernel.simd import elementary, normal
from mlmc_cli.estimator.kernel.simd.memory import rows
from mlmc_cli.estimator.kernel.simd.values import WIDTH

COUNT = 500 * WIDTH
WIDE, UNIT = np.linspace(-36, 36, COUNT), np.geomspace(2.0**-53, 0.5, COUNT // 2, endpoint=False)


def _apply(words, count, function):
    for row in range(count):
        rows(words.a)[row] = function(rows(words.a)[row])


def across_lanes(function, values):
    out = np.array(values, float)
    compiled(_apply, function)(out.size // WIDTH, out)
    return out


@pytest.mark.parametrize(
    ("ours", "theirs", "values", "error"),
    [
        (elementary.exp, np.exp, 19 * WIDE, 1e-15),
        (elementary.log, np.log, np.geomspace(1e-300, 1e300, COUNT), 1e-15),
        (elementary.sinh, np.sinh, WIDE / 4, 2e-15),
        (elementary.cosh, np.cosh, WIDE, 2e-15),
        (elementary.sin, np.sin, 1e4 * WIDE, 1e-15),
        (elementary.cos, np.cos, WIDE, 1e-15),
        (elementary.tanh, np.tanh, WIDE, 2e-15),
        (lambda x: elementary.power(x, 3.0), lambda x: x**3, WIDE, 1e-14),
        (normal.upper_tail, lambda y: stats.norm.sf(abs(y)), WIDE, 2e-12),
        (normal.quantile, stats.norm.ppf, np.concatenate([UNIT, 1 - UNIT]), 1e-10),
    ],
)
def test_accuracy(ours, theirs, values, error):
    np.testing.assert_allclose(across_lanes(ours, values), theirs(values), rtol=error)


def test_undefined_values_stay_undefined():
    values = np.resize([np.nan, -1, 0, np.inf], WIDTH)
    np.testing.assert_equal(
        across_lanes(elementary.log, values)[:4], [np.nan, np.nan, -np.inf, np.inf]
    )
    np.testing.assert_equal(across_lanes(elementary.sin, values)[[0, 2, 3]], [np.nan, 0, np.nan])
    np.testing.assert_equal(across_lanes(elementary.exp, values)[[0, 2, 3]], [np.nan, 1, np.inf])
