"""What a scheme states about itself is true."""

import numpy as np
import pytest
from single_samples import paths_and_samples, sampler
from support import GBM, HESTON, experiment, sde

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


# The last two would be exact on GBM. A series' means fall too fast for a rate to be measured.
RATED = dict.fromkeys(
    [name for name in SCHEMES if name != "series"], (GBM | {"mu": 0.5}, 110, 7)
) | {
    "tailored": (sde(1, "-x - x^3", "0.5"), 0.1, 7),
    "splitting": (HESTON | {"v0": 0.5, "zeta": 3}, 1, 5),
}


@pytest.mark.parametrize("name", RATED)
def test_a_scheme_reaches_the_rates_that_it_states(name):
    model, strike, levels = RATED[name]
    settings = {"scheme": name, "smoothing": "none", "levels": levels, "samples": 200_000}
    asked = experiment(model, {"name": "call", "strike": strike}, **settings)
    result, scheme = mlmc_cli.convergence(asked), SCHEMES[name].fitted(asked.problem).traits
    # Rates are asymptotic: 0.1 is allowed for that, beside the noise.
    assert abs(result.alpha - scheme.weak_order) < 0.1 + 3 * result.standard_errors["alpha"]
    assert result.beta > scheme.variance_rate - 0.1 - 3 * result.standard_errors["beta"]
