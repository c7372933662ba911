"""Each sample of a backward pass, against a finite step of the value's sample on the same path."""

from dataclasses import replace

import numpy as np
import pytest
from single_samples import sample
from support import GBM, HESTON, MARKET, PAIR, experiment, sde, system

from mlmc_cli.estimator.sampling.sampler import Accuracy, Integrand, LevelSampler

BUMP = 1e-5
CALL = {"name": "call", "strike": 105, "discount": "mu"}
LOCAL = sde(1, "k*(1 - x) + 0.1*sin(3*t)", "s*(1 + 0.3*tanh(x))", parameters={"k": 0.8, "s": 0.3})
RATES = system({"x": "r*x", "r": "-r"}, {"x": "0.2*x", "r": 0.1}, start={"x": 1, "r": 0.05})


def mean_of(formula):
    return {"name": "expectation", "of": formula}


def samples(asked, problem):
    """Of the correction and of the fine path, shaped (kind, output, lane)."""
    scheme = asked.method.stepper.fitted(problem)
    problem = scheme.with_its_noise(problem)
    if problem.quantity.gradient:
        problem = replace(problem, quantity=problem.quantity.tiled())
    direction = tuple(np.eye(problem.model.motions)[0].tolist())
    integrand = Integrand(problem, scheme, asked.method.smoother, 7, directions=(direction,))
    accuracy = Accuracy(1e-9, 48 * integrand.uses_quadrature, reach=10.0)
    moments = sample(LevelSampler(integrand, 8, accuracy, accuracy), range(1))
    assert not moments.failures
    return problem.quantity.factor * moments.lanes


@pytest.mark.parametrize(
    ("model", "quantity", "scheme"),
    [
        (GBM, CALL, "milstein"),
        (GBM, {"name": "put", "strike": [90, 120], "discount": "mu"}, "tailored"),
        (GBM, {"name": "digital", "strike": [90, 120], "discount": "mu"}, "euler"),
        (GBM, mean_of("x^2"), "euler"),
        (GBM, mean_of("(x - 90)*(100 < x < 130)"), "tailored"),
        (GBM, mean_of("x*(x > 110) + 3*(2*x > 220) + abs(x - 95)"), "tailored"),
        (GBM, mean_of("max(x - 100, 0)*(running_max(x) < 140)"), "tailored"),
        (GBM, CALL | {"of": "average(x, 4)"}, "tailored"),
        (PAIR, {"name": "digital", "strike": 0, "weights": [1, -0.5]}, "euler"),
        (HESTON, {"name": "call", "strike": 1.05}, "splitting"),
        (HESTON, {"name": "digital", "strike": 1.05}, "antithetic"),
        (MARKET | {"xi": 0.3}, {"name": "digital", "strike": 95}, "tailored"),
        (LOCAL, {"name": "probability", "phi": "0.1 - (x - 1)^2"}, "milstein"),
        (
            RATES,
            {"name": "call", "strike": [0.9, 1.1], "discount": "r"},
            "euler",
        ),
    ],
)
def test_every_derivative_is_that_of_the_values_sample(model, quantity, scheme):
    asked = experiment(model, quantity | {"sensitivity": "all"}, scheme)
    gradient = asked.gradient
    partials, found = gradient.quantity.gradient, samples(asked, gradient)
    assert len(partials) == len(asked.listed) - 1
    for (names, _, _), own in zip(partials, np.split(found, len(partials), axis=1), strict=True):
        alone, step = gradient.along(names), BUMP * gradient.along(names).parameter_size
        value = replace(alone, quantity=alone.quantity.underived())
        up, down = (samples(asked, value.at(alone.bumped(h))) for h in (step, -step))
        slopes = (up - down) / (2 * step)
        # The running maximum has kinks along y, where quadrature is far less exact.
        tolerance = 2e-2 if gradient.bridged else 2e-4
        size = np.abs(slopes[1]).max() + 1e-7 * np.abs(up).max() / step
        np.testing.assert_allclose(own, slopes, atol=tolerance * size, err_msg=str(names))
