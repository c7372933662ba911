"""Single samples of the compiled kernel against plain NumPy, SciPy and finite differences."""

import numpy as np
import plain_numpy
import pytest
from scipy import integrate, optimize, stats
from single_samples import assert_samples_equal, sample, sampler
from support import GBM, HESTON, sde

from mlmc_cli.estimator.limits import LANES
from mlmc_cli.estimator.sampling.sampler import Accuracy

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
    assert_samples_equal(sampler(model, quantity, scheme, accuracy=accuracy), value, atol=1e-8)


@pytest.mark.parametrize(("model", "scheme", "level"), [*SCHEMES, (HESTON | {"xi": 1}, "euler", 1)])
def test_unsmoothed_samples(model, scheme, level):
    def value(path):
        return max(plain_numpy.terminal_state(model, scheme, path)[0] - level, 0)

    call = sampler(model, {"name": "call", "strike": level}, scheme, "none")
    assert_samples_equal(call, value, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("key", ["x0", "v0", "rho", "zeta", "xi", "theta", "mu", "T"])
def test_sensitivities_are_finite_differences_on_the_same_path(key):
    def value(path):
        def smoothed(step):
            model = HESTON | {key: HESTON[key] + step}
            x = plain_numpy.along_first(model, "euler", path * np.sqrt(model["T"] / HESTON["T"]))
            return stats.norm.sf(plain_numpy.root_and_slope(x, 1.05)[0])

        return (smoothed(1e-7) - smoothed(-1e-7)) / 2e-7

    quantity = {"name": "digital", "strike": 1.05, "sensitivity": key}
    assert_samples_equal(sampler(HESTON, quantity), value, rtol=1e-5, atol=1e-6)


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
    assert_samples_equal(sampler(HESTON, quantity, accuracy=accuracy), value, rtol=2e-5)


def test_undefined_paths_are_counted_and_never_averaged_as_nan():
    level = sampler(sde(0.05, 0, "sqrt(x)"), {"name": "digital", "strike": 1}, smoothing="none")
    moments = sample(level, range(8))
    assert 0 < moments.failures < moments.samples == 8 * LANES
    assert np.isfinite(moments.summary()).all()
