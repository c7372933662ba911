"""Single samples of the compiled kernel against plain NumPy, SciPy and finite differences."""

from dataclasses import replace

import numpy as np
import plain_numpy
import pytest
from scipy import integrate, optimize, stats
from support import GBM, HESTON, experiment, sde

from mlmc_cli.estimator.execution.executors import Task
from mlmc_cli.estimator.limits import LANES
from mlmc_cli.estimator.sampling.sampler import Accuracy, Integrand, LevelSampler

STEPS, BLOCK = 16, 3
EXACT = Accuracy(1e-9)


def sampler(model, quantity, scheme="euler", smoothing="numerical", accuracy=EXACT, steps=STEPS):
    problem = experiment(model, quantity).problem
    count = len(problem.quantity.observables) * (smoothing == "numerical")
    directions = tuple(map(tuple, np.eye(problem.model.drivers)[:count].tolist()))
    integrand = Integrand(
        problem.model, problem.quantity, scheme, smoothing, 7, False, directions, (0.1, 0.01)
    )
    return LevelSampler(integrand, steps, accuracy, accuracy if steps > 1 else None)


def sample(level, blocks):
    return Task(level, blocks).run()


def assert_samples_equal(level, model, value_of_path, rtol=1e-7, atol=1e-10):
    drivers, samples = level.integrand.model.drivers, np.arange(BLOCK * LANES, (BLOCK + 1) * LANES)
    paths = plain_numpy.normals(7, level.stream, samples, STEPS * drivers)
    paths = paths.reshape(LANES, STEPS, drivers) * np.sqrt(model["T"] / STEPS)
    differences, fine = sample(level, range(BLOCK, BLOCK + 1)).lanes[:, 0]
    coarse = [value_of_path(path[::2] + path[1::2]) for path in paths]
    np.testing.assert_allclose(fine, list(map(value_of_path, paths)), rtol, atol)
    np.testing.assert_allclose(fine - differences, coarse, rtol, atol)


SCHEMES = [(GBM, "euler", 110), (GBM, "milstein", 110), (HESTON, "euler", 1.05)]


@pytest.mark.parametrize(("model", "scheme", "level"), SCHEMES)
@pytest.mark.parametrize("scan", [False, True])
@pytest.mark.parametrize("name", ["digital", "density", "call", "put"])
def test_smoothed_samples(model, scheme, level, scan, name):
    def value(path):
        x = plain_numpy.along_first(model, scheme, path)
        root, slope = plain_numpy.root_and_slope(x, level)
        if name in ("call", "put"):
            end = 9 if name == "call" else -9
            return integrate.fixed_quad(
                lambda ys: [(x(y) - level) * stats.norm.pdf(y) for y in ys], root, end, n=36
            )[0]
        return stats.norm.sf(root) if name == "digital" else stats.norm.pdf(root) / slope

    quantity = {"name": name, "at" if name == "density" else "strike": level}
    accuracy = Accuracy(1e-9, 24 * (name in ("call", "put")), scan, reach=10.0)
    assert_samples_equal(
        sampler(model, quantity, scheme, accuracy=accuracy), model, value, atol=1e-8
    )


@pytest.mark.parametrize(("model", "scheme", "level"), [*SCHEMES, (HESTON | {"xi": 1}, "euler", 1)])
def test_unsmoothed_samples(model, scheme, level):
    def value(path):
        return max(plain_numpy.terminal_state(model, scheme, path)[0] - level, 0)

    call = sampler(model, {"name": "call", "strike": level}, scheme, "none")
    assert_samples_equal(call, model, value, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("key", ["x0", "v0", "rho", "zeta", "xi", "theta", "mu", "T"])
def test_sensitivities_are_finite_differences_on_the_same_path(key):
    def value(path):
        def smoothed(step):
            model = HESTON | {key: HESTON[key] + step}
            x = plain_numpy.along_first(model, "euler", path * np.sqrt(model["T"] / HESTON["T"]))
            return stats.norm.sf(plain_numpy.root_and_slope(x, 1.05)[0])

        return (smoothed(1e-7) - smoothed(-1e-7)) / 2e-7

    quantity = {"name": "digital", "strike": 1.05, "sensitivity": key}
    assert_samples_equal(sampler(HESTON, quantity), HESTON, value, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("scan", [False, True])
def test_joint_density_samples(scan):
    point = np.array([1.0, 0.05])

    def value(path):
        def gap(y):
            moved = path + (y - path.sum(axis=0)) / len(path)
            return np.array(plain_numpy.terminal_state(HESTON, "euler", moved)) - point

        root = optimize.fsolve(gap, [0.1, 0.1], xtol=1e-11)
        jacobian = [(gap(root + step) - gap(root - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
        return stats.norm.pdf(root).prod() / abs(np.linalg.det(jacobian))

    quantity, accuracy = {"name": "density", "at": point}, Accuracy(1e-9, always_scan=scan)
    assert_samples_equal(sampler(HESTON, quantity, accuracy=accuracy), HESTON, value, rtol=2e-5)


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


def test_undefined_paths_are_counted_and_never_averaged_as_nan():
    level = sampler(sde(0.05, 0, "sqrt(x)"), {"name": "digital", "strike": 1}, smoothing="none")
    moments = sample(level, range(8))
    assert 0 < moments.failures < moments.samples == 8 * LANES
    assert np.isfinite(moments.summary()).all()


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


def test_moments_keep_their_digits_beside_a_huge_mean():
    level = sampler(sde(1e9, 0, 1), {"name": "call", "strike": 0}, smoothing="none", steps=1)
    moments = sample(level, range(500)).merge(sample(level, range(500, 2000)))
    assert abs(moments.variance[0] - 1) < 4 * np.sqrt(2 / moments.samples)
    assert abs(moments.kurtosis[0] - 3) < 4 * np.sqrt(24 / moments.samples)


@pytest.mark.parametrize("steps", [3, 24, 2048])
def test_sobol_paths_have_the_law_of_brownian_motion(steps):
    """∫ t dW has variance Σ t² Δt, also on odd grids and past the last Sobol dimension."""
    level = sampler(sde(0, 0, "t"), {"name": "call", "strike": -99}, smoothing="none", steps=steps)
    level = replace(level, coarse=None, integrand=replace(level.integrand, sobol=True))
    moments, expected = sample(level, range(256)), np.mean((np.arange(steps) / steps) ** 2)
    assert abs(moments.variance[0] / expected - 1) < 4 * np.sqrt(2 / moments.samples)
    assert moments.replicate_variances[0, 0] < moments.variance[0] / moments.samples / 20
