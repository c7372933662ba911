"""Integrals, averages and extrema against plain NumPy, and the law of a coarse path."""

from dataclasses import replace

import numpy as np
import pytest
from single_samples import sample
from support import GBM, MARKET, experiment

from mlmc_cli.estimator.kernel.tracer import Tracer
from mlmc_cli.estimator.problem.quantity import Quantity
from mlmc_cli.estimator.problem.schemes import SCHEMES
from mlmc_cli.estimator.sampling.sampler import Accuracy, Integrand, LevelSampler
from mlmc_cli.estimator.smoothing import SMOOTHINGS

STEPS, DT = 12, GBM["T"] / 12
FUNCTIONS = "integral(t*x^2) + average(x, 4) + running_max(x, 3) + running_min(x*t, 6)"
FUNCTIONS += " + running_max(x) + running_min(x^2)"


def plain_functions(noise):
    """From increments shaped (step, Brownian motion); two spare ones serve each bridge."""
    t = DT * np.arange(STEPS + 1)
    x = 100 * np.append(1, np.cumprod(1 + GBM["mu"] * DT + GBM["sigma"] * noise[:, 0]))

    def peak(f, loading, spares):
        height = ((loading[1:] + loading[:-1]) / 2) ** 2 * (spares**2).sum(axis=1)
        return ((f[1:] + f[:-1] + np.sqrt(np.diff(f) ** 2 + height)) / 2).max()

    rising = t * x**2
    return np.array(
        [
            (rising[1:] + rising[:-1]).sum() * DT / 2,
            x[3::3].mean(),
            x[4::4].max(),
            (x * t)[2::2].min(),
            peak(x, GBM["sigma"] * x, noise[:, 1:3]),
            -peak(-(x**2), 2 * GBM["sigma"] * x**2, noise[:, 3:5]),
        ]
    )


def test_values_and_gradients():
    problem = experiment(GBM, {"name": "expectation", "of": FUNCTIONS}).problem
    problem = replace(problem, quantity=Quantity(tuple(problem.path_functions)))
    tracer, shape = Tracer(problem, SCHEMES["euler"]), (STEPS, problem.model.motions)
    noise = np.random.default_rng(1).standard_normal((*shape, tracer.lanes)) * DT**0.5
    bumps = 1e-6 * np.eye(np.prod(shape)).reshape(-1, *shape)
    traces = [tracer(noise, DT, np.zeros(shape), 0.0, of=row) for row in range(6)]
    for lane, path in enumerate(noise.transpose(2, 0, 1)):
        np.testing.assert_allclose(traces[0].values[:, lane], plain_functions(path), 1e-12)
        slopes = (
            np.array([plain_functions(path + b) - plain_functions(path - b) for b in bumps]) / 2e-6
        )
        found = np.array([trace.gradient[..., lane].ravel() for trace in traces])
        np.testing.assert_allclose(found.T, slopes, 1e-5, 1e-4)


@pytest.mark.parametrize(
    ("model", "of"),
    [
        (GBM, "(running_min(x) > 80) * (running_max(x) < 125)"),
        (MARKET | {"rho": -0.95}, "(running_min(x) > 90) * (v < 0.03) * (running_max(x*v) < 9)"),
        (GBM, "at(x*t, first_time((x <= 80) + (x >= 125)))/100"),
        (GBM, "(first_time(x >= 110) < 0.75) * running_max(x) * at(x, first_time(x <= 90))/1e4"),
        (GBM | {"reflecting": {"x": [90, None]}, "absorbing": {"x": [None, 130]}}, "(x/100)^4"),
    ],
    ids=["a maximum and a minimum", "shared nodes", "survival weights", "drawn stops", "walls"],
)
def test_a_coarse_path_has_the_law_of_the_fine_path_below(model, of):
    """On one and two steps, where a midpoint that knew too much would show most."""
    problem = experiment(model, {"name": "expectation", "of": of}).problem
    scheme = SCHEMES["tailored"].fitted(problem)
    integrand = Integrand(scheme.with_its_noise(problem), scheme, SMOOTHINGS["none"], 1)
    below = sample(LevelSampler(integrand, 1, Accuracy()), range(2**15))
    pair = sample(LevelSampler(integrand, 2, Accuracy(), Accuracy()), range(2**15))
    error = np.sqrt(2 * below.variance / below.samples)
    assert abs(pair.mean_fine - pair.mean - below.mean) < 4 * error
    assert abs(pair.mean) > 10 * error
