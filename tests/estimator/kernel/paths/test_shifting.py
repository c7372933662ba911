"""Any line and any tilts leave the mean of every grid as it is."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from single_samples import sample, sampler
from support import density, event, system

from mlmc_cli.estimator.kernel.paths.sobol import bridge_splits, splits_by_importance
from mlmc_cli.estimator.sampling.importance import ImportanceSampling, on_grid

MODEL = system({"x": "y - 2*x", "y": "-y"}, {"x": [0.3, 0], "y": [0, 1]})
MODEL["correlation"] = [[1, 0.5], [0.5, 1]]
STEPS, LEVEL = 12, 0.4


def euler_gradient(steps):
    """X(T) is this vector times the independent standard normals."""
    step, root = np.eye(2) + np.array([[-2, 1], [0, -1]]) / steps, np.sqrt([1.5, 0.5])
    mixing = np.array([[1, 1], [1, -1]]) @ np.diag(root) @ np.array([[1, 1], [1, -1]]) / 2
    ends = [np.linalg.matrix_power(step, steps - 1 - n)[0] * [0.3, 1] for n in range(steps)]
    return np.array(ends) @ mixing / steps**0.5


def shifted(quantity, smoothing, importance, sobol=False):
    level = sampler(MODEL, quantity, smoothing=smoothing, steps=STEPS)
    integrand = replace(level.integrand, directions=(), importance=importance, sobol=sobol)
    return replace(level, integrand=integrand)


def test_along_the_gradient_of_a_linear_model_every_sample_is_exact():
    gradient = euler_gradient(STEPS)
    moments = sample(
        shifted(density(LEVEL), "numerical", ImportanceSampling((gradient,))), range(1)
    )
    exact = stats.norm.pdf(LEVEL, 0, np.linalg.norm(gradient))
    np.testing.assert_allclose(moments.lanes[1, 0], exact, rtol=1e-9)


def test_the_coarse_path_is_smoothed_along_its_own_grids_line():
    gradient = euler_gradient(STEPS // 2)
    moments = sample(
        shifted(density(LEVEL), "numerical", ImportanceSampling((gradient,))), range(1)
    )
    exact = stats.norm.pdf(LEVEL, 0, np.linalg.norm(gradient))
    np.testing.assert_allclose(moments.lanes[1, 0] - moments.lanes[0, 0], exact, rtol=1e-9)


@pytest.mark.parametrize("sobol", [False, True], ids=["random", "sobol"])
@pytest.mark.parametrize("smoothing", ["numerical", "none"])
@pytest.mark.parametrize("usual", [0.0, 1.0])
def test_fine_and_coarse_means_are_those_of_their_grids(usual, smoothing, sobol):
    generator = np.random.default_rng(3)
    lines = (generator.uniform(-0.3, 1, (5, 2)),) if smoothing == "numerical" else ()
    tilts = (np.zeros((5, 2)), *generator.standard_normal((2, 5, 2)) / 2)
    importance = ImportanceSampling(lines, tilts, (0.2, 0.5, 0.3), (usual,))
    m = sample(shifted(event(f"x - {LEVEL}"), smoothing, importance, sobol), range(4096))
    fine, coarse = (
        stats.norm.sf(LEVEL, 0, np.linalg.norm(euler_gradient(n))) for n in (STEPS, STEPS // 2)
    )
    errors = np.sqrt(m.replicate_variances[:, 0])
    assert abs(m.mean_fine[0] - fine) < 4 * errors[1]
    assert abs(m.mean[0] - (fine - coarse)) < 4 * errors[0] < abs(fine - coarse) / 2


@pytest.mark.parametrize("steps", [1, 3, 12, 17, 48])
def test_a_path_vector_ends_at_the_same_value_on_every_grid(steps):
    vector = np.random.default_rng(0).standard_normal((12, 2))
    ends = on_grid(vector, steps).sum(axis=0) / steps**0.5
    np.testing.assert_allclose(ends, vector.sum(axis=0) / 12**0.5)


def test_a_smooth_path_vector_stays_smooth_on_a_finer_grid():
    def wave(steps):
        return np.diff(np.cos(np.linspace(0, 5, steps + 1)))[:, None] * steps**0.5

    straight = np.repeat(wave(32), 8, axis=0) / 8**0.5
    errors = [np.linalg.norm(each - wave(256)) for each in (on_grid(wave(32), 256), straight)]
    assert 10 * errors[0] < errors[1]


@pytest.mark.parametrize("steps", [1, 2, 13, 100])
def test_a_bridge_in_order_of_importance_halves_no_interval_before_it_is_drawn(steps):
    splits = splits_by_importance(np.exp(np.linspace(-30, 0, steps)))
    assert sorted(map(tuple, splits)) == sorted(map(tuple, bridge_splits(steps)))
    nodes = {0, steps}
    for first, middle, share, _ in splits:
        assert {first, first + round((middle - first) / share)} <= nodes
        nodes.add(middle)
    assert steps < 100 or splits[:4, 1].tolist() == [50, 75, 87, 93]


def test_a_direction_keeps_its_jumps_at_the_dates():
    stairs = np.repeat([[3.0, 1], [2, 0], [1, 5]], 2, axis=0)
    np.testing.assert_allclose(on_grid(stairs, 24, periods=3), np.repeat(stairs, 4, axis=0) / 2)
