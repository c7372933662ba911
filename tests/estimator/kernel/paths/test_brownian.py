"""Drawn paths have the law of Brownian motion."""

from dataclasses import replace

import numpy as np
import pytest
from single_samples import sample, sampler
from support import sde


@pytest.mark.parametrize("steps", [3, 24, 2048])
def test_sobol_paths_have_the_law_of_brownian_motion(steps):
    """∫ t dW has variance Σ t² Δt, also on odd grids and past the last Sobol dimension."""
    level = sampler(sde(0, 0, "t"), {"name": "call", "strike": -99}, smoothing="none", steps=steps)
    level = replace(level, coarse=None, integrand=replace(level.integrand, sobol=True))
    moments, expected = sample(level, range(256)), np.mean((np.arange(steps) / steps) ** 2)
    assert abs(moments.variance[0] / expected - 1) < 4 * np.sqrt(2 / moments.samples)
    assert moments.replicate_variances[0, 0] < moments.variance[0] / moments.samples / 20
