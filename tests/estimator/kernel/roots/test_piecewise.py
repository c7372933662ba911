"""A payoff with several kinks and jumps, sample by sample against SciPy's quadrature."""

from itertools import pairwise

import numpy as np
import plain_numpy
import pytest
from scipy import integrate, optimize, stats
from single_samples import assert_samples_equal, sampler
from support import GBM

from mlmc_cli.estimator.sampling.sampler import Accuracy

LEVELS = 70, 90, 100, 110, 150


def mean_over_y(payoff):
    def mean(path):
        end = plain_numpy.along_first(GBM, "euler", path)
        cuts = [optimize.brentq(lambda y, k=k: end(y) - k, -8, 8, xtol=1e-13) for k in LEVELS]
        pieces = pairwise([-12, *cuts, 12])
        rule = integrate.fixed_quad
        return sum(
            rule(lambda y: payoff(np.vectorize(end)(y)) * stats.norm.pdf(y), *ends, n=24)[0]
            for ends in pieces
        )

    return mean


@pytest.mark.parametrize("always_scan", [False, True], ids=["newton", "scan"])
def test_gates_and_switches(always_scan):
    """The first gate rises, the second falls, and outside them the logarithm is undefined."""
    text = "(x > 70) * max(150 - x, 0) * (abs(x - 100) + 5*(x > 110)) * log(max(x, 90)*(160 - x))"

    def payoff(x):
        weight = (abs(x - 100) + 5 * (x > 110)) * np.log(np.maximum(x, 90) * abs(160 - x))
        return (x > 70) * np.maximum(150 - x, 0) * weight

    accuracy = Accuracy(1e-9, 16, always_scan)
    level = sampler(GBM, {"name": "expectation", "of": text}, accuracy=accuracy)
    assert_samples_equal(level, mean_over_y(payoff))


def test_a_switch_with_two_roots():
    level = sampler(
        GBM,
        {"name": "expectation", "of": "3 + ((x - 100)^2 > 100)"},
        accuracy=Accuracy(always_scan=True),
    )
    assert_samples_equal(level, mean_over_y(lambda x: 3 + (abs(x - 100) > 10)))
