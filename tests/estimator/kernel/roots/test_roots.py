"""Roots and tails in cases that can be worked out by hand."""

import numpy as np
import pytest
from scipy import stats
from single_samples import EXACT, sample, sampler
from support import sde

from mlmc_cli.estimator.sampling.sampler import Accuracy


def one_step(quantity, accuracy=EXACT):
    """With one step of Brownian motion itself, X(T) is y."""
    return sample(sampler(sde(0, 0, 1), quantity, accuracy=accuracy, steps=1), range(1))


def test_eight_laguerre_points_err_by_under_a_millionth_for_any_root():
    grid = np.linspace(-7.5, 7.5, 601)
    cdf = one_step({"name": "cdf", "grid": grid}, Accuracy(1e-9, laguerre_points=8)).mean
    assert 0 < np.abs(cdf - stats.norm.cdf(grid)).max() < 1e-6


@pytest.mark.parametrize(("strike", "expected"), [(-50, 1), (50, 0)])
def test_no_root_is_an_ordinary_outcome(strike, expected):
    moments = one_step({"name": "digital", "strike": strike})
    assert (moments.mean[0], moments.failures) == (expected, 0)


@pytest.mark.parametrize("gap", [1, 1e-2, 1e-5])
def test_a_close_pair_of_roots_is_found(gap):
    moments = one_step(
        {"name": "probability", "phi": f"(x - 0.3) * (0.3 + {gap} - x)"},
        Accuracy(1e-9, always_scan=True),
    )
    expected = stats.norm.cdf(0.3 + gap) - stats.norm.cdf(0.3)
    assert moments.mean[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("steepness", [1, 10, 100, 0.1, 0.01])
@pytest.mark.parametrize("tip", [0.05, 0.3, 0.5, 0.9])
def test_both_roots_beside_a_kink_are_found_however_lopsided_it_is(tip, steepness):
    depth, quantity = 1e-3, {"name": "density", "of": f"max({tip} - x, {steepness}*(x - {tip}))"}
    moments = one_step(quantity | {"at": depth}, Accuracy(1e-9, always_scan=True))
    expected = stats.norm.pdf(tip - depth) + stats.norm.pdf(tip + depth / steepness) / steepness
    assert moments.mean[0] == pytest.approx(expected, rel=1e-6)


def test_joint_roots_are_summed_when_scanning():
    model = {"name": "sde", "T": 1, "states": {"x": 0, "y": 0.5}, "drift": {"x": 0, "y": 0}}
    model["diffusion"] = {"x": [1, 0], "y": [0, "y"]}
    # One Milstein step gives y = (1 + w)²/4, which is 1 at w = 1 and w = −3, with slope ±1.
    accuracy = Accuracy(1e-9, always_scan=True)
    level = sampler(
        model, {"name": "density", "at": [0, 1]}, "milstein", accuracy=accuracy, steps=1
    )
    expected = stats.norm.pdf(0) * stats.norm.pdf([1, -3]).sum()
    assert sample(level, range(1)).mean[0] == pytest.approx(expected, rel=1e-7)
