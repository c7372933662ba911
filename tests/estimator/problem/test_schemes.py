"""What a scheme states about itself is true."""

import numpy as np
import pytest
from single_samples import paths_and_samples, sampler
from support import GBM, experiment, sde

import mlmc_cli
from mlmc_cli.estimator.problem.schemes import SCHEMES


def test_the_antithetic_twin_swaps_each_pair_of_increments():
    model = sde(1, "-x * t", "0.3")  # the noise is additive, so Milstein's step is Euler's

    def end(path):
        x, dt = 1.0, 1 / len(path)
        for step, (dw,) in enumerate(path):
            x += -x * step * dt * dt + 0.3 * dw
        return x + 9

    level = sampler(model, {"name": "call", "strike": -9}, "antithetic", "none")
    paths, differences, _ = paths_and_samples(level)
    twins = paths.reshape(len(paths), -1, 2, 1)[:, :, ::-1].reshape(paths.shape)
    expected = [
        (end(path) + end(twin)) / 2 - end(path[::2] + path[1::2])
        for path, twin in zip(paths, twins, strict=True)
    ]
    np.testing.assert_allclose(differences, expected, atol=1e-9)


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=list(SCHEMES))
def test_a_scheme_reaches_the_rates_that_it_states(scheme):
    model, call = GBM | {"mu": 0.5}, {"name": "call", "strike": 110}
    settings = {"scheme": scheme.name, "smoothing": "none", "levels": 7, "samples": 200_000}
    result = mlmc_cli.convergence(experiment(model, call, **settings))
    # Rates are asymptotic: 0.1 is allowed for that, beside the noise.
    assert abs(result.alpha - scheme.weak_order) < 0.1 + 3 * result.standard_errors["alpha"]
    assert result.beta > scheme.variance_rate - 0.1 - 3 * result.standard_errors["beta"]
