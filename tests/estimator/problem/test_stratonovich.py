import numpy as np
import pytest
from support import experiment, sde, system

from mlmc_cli import ConfigError
from mlmc_cli.estimator.problem.formula import evaluate


def test_the_added_drift_against_finite_differences():
    noise = {"x": ["sin(x*y)*x*y", "max(x, y)^1.5"], "y": ["erf(x)/(1 + y^2)", "2^atan(x - y)"]}
    correlation = np.array([[1, -0.4], [-0.4, 1]])
    keys = {"correlation": correlation.tolist(), "calculus": "Stratonovich"}
    model = experiment(system({"x": "y", "y": 0}, noise, 1, {"x": 1, "y": 2}, **keys)).problem.model

    def at(point):
        values = model.start | dict(zip("xy", point, strict=True))
        return np.array([evaluate(formula, values) for formula in model.coefficients])

    for point in np.random.default_rng(1).uniform(0.2, 2, (10, 2)):
        slopes = np.array([at(point + h) - at(point - h) for h in 1e-6 * np.eye(2)])[:, 2:] / 2e-6
        b = at(point)[2:].reshape(2, 2)
        gain = np.einsum("jk,lj,lik->i", correlation, b, slopes.reshape(2, 2, 2)) / 2
        np.testing.assert_allclose(at(point)[:2], np.array([point[1], 0]) + gain, 1e-6, 1e-8)


def test_a_root_may_start_at_zero():
    model = sde(0, 1, "3*sqrt(x)", nonnegative=["x"], calculus="stratonovich")
    (drift,) = experiment(model).problem.model.drift
    assert evaluate(drift, {"x": 0.0}) == pytest.approx(1 + 9 / 4)


def test_a_jump_would_need_a_local_time():
    with pytest.raises(ConfigError, match="does not jump in the states"):
        experiment(sde(0, 0, "1 + (x > 0)", calculus="stratonovich"))
