"""Single samples of the baselines and of the probe against plain NumPy."""

from dataclasses import replace

import numpy as np
import plain_numpy
import pytest
from scipy import stats
from single_samples import STEPS, assert_samples_equal, paths_and_samples, sampler
from support import GBM, HESTON

from mlmc_cli.estimator.smoothing.probe import Probe


@pytest.mark.parametrize("scheme", ["euler", "milstein"])
def test_last_step_samples(scheme):
    dt = GBM["T"] / STEPS

    def beyond_strike(x, step, known=0.0):
        mean = x * (1 + GBM["mu"] * step + GBM["sigma"] * known)
        return stats.norm.sf(110, mean, x * GBM["sigma"] * dt**0.5)

    def before_last(path):
        horizon = GBM["T"] * (1 - 1 / len(path))
        return plain_numpy.terminal_state(GBM | {"T": horizon}, scheme, path[:-1])[0]

    level = sampler(GBM, {"name": "digital", "strike": 110}, scheme, "last_step")
    paths, differences, fine = paths_and_samples(level)
    coarse = [beyond_strike(before_last(p[::2] + p[1::2]), 2 * dt, p[-2, 0]) for p in paths]
    np.testing.assert_allclose(fine, [beyond_strike(before_last(p), dt) for p in paths], atol=1e-8)
    np.testing.assert_allclose(fine - differences, coarse, atol=1e-8)


def test_kernel_density_samples():
    point = [1.0, 0.05]
    level = sampler(HESTON, {"name": "density", "at": point}, smoothing="kernel")

    def value(path):
        ends = plain_numpy.terminal_state(HESTON, "euler", path)
        return stats.norm.pdf(ends, point, level.integrand.scales).prod()

    assert_samples_equal(level, value, rtol=1e-6)


@pytest.mark.parametrize("driver", [0, 1])
def test_the_probe_gives_gradients_in_the_terminal_values(driver):
    def slope(path):
        step = 1e-6 * np.eye(2)[driver] * HESTON["T"] ** 0.5 / len(path)
        up, down = (plain_numpy.terminal_state(HESTON, "euler", path + s)[0] for s in (step, -step))
        return (up - down) / 2e-6

    level = sampler(HESTON, {"name": "digital", "strike": 1}, smoothing="none")
    probe = replace(level, integrand=replace(level.integrand, smoothing=Probe()))
    assert_samples_equal(probe, slope, atol=1e-8, output=1 + driver)
