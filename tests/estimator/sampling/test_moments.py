"""Moments merge to what the samples themselves give."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from single_samples import sample, sampler
from support import HESTON, sde


@pytest.mark.parametrize("sobol", [False, True])
@pytest.mark.parametrize("first", [0, 2**18 - 5])
def test_samples_do_not_depend_on_how_blocks_are_cut(sobol, first):
    level = sampler(HESTON, {"name": "cdf", "grid": [0.9, 1.1]})
    level = replace(level, integrand=replace(level.integrand, sobol=sobol))
    singles = np.array(
        [sample(level, range(b, b + 1)).lane_means for b in range(first, first + 11)]
    )
    samples = singles.transpose(1, 0, 2).reshape(2, -1)
    whole = sample(level, range(first, first + 11))
    merged = sample(level, range(first, first + 3)).merge(
        sample(level, range(first + 3, first + 11))
    )
    for moments in (whole, merged):
        np.testing.assert_allclose(moments.lane_means, singles.mean(axis=0), atol=1e-16)
        np.testing.assert_allclose(moments.variance, samples.var(axis=1, ddof=1), rtol=1e-12)
        np.testing.assert_allclose(moments.kurtosis, stats.kurtosis(samples, 1, False), rtol=1e-11)
        skewness = stats.skew(singles.mean(axis=0), axis=1)
        np.testing.assert_allclose(moments.replicate_skewness[0], skewness, rtol=1e-9)


def test_moments_keep_their_digits_beside_a_huge_mean():
    level = sampler(sde(1e9, 0, 1), {"name": "call", "strike": 0}, smoothing="none", steps=1)
    moments = sample(level, range(500)).merge(sample(level, range(500, 2000)))
    assert abs(moments.variance[0] - 1) < 4 * np.sqrt(2 / moments.samples)
    assert abs(moments.kurtosis[0] - 3) < 4 * np.sqrt(24 / moments.samples)
