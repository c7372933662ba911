"""A rate that is correlated with a variance far from Feller's condition."""

import math

import pytest
from scipy import integrate, special
from support import assert_meets, experiment, system

import mlmc_cli

RHO, KAPPA, THETA, HORIZON = -0.7, 0.5, 0.04, 2


def tied(xi):
    drift, noise = {"r": 0, "v": f"{KAPPA}*({THETA} - v)"}, {"r": 1, "v": f"{xi}*sqrt(v)"}
    model = system(drift, noise, HORIZON, {"v": THETA}, noise="independent")
    return model | {"correlation": [[1, RHO], [RHO, 1]]}


def mean_of(formula, xi, **settings):
    return experiment(tied(xi), {"name": "expectation", "of": formula}, "tailored", **settings)


def mean_root(t, xi):
    """Of the square-root state, from the noncentral χ distribution."""
    scale, freedom = -(xi**2) * math.expm1(-KAPPA * t) / (4 * KAPPA), 4 * KAPPA * THETA / xi**2
    shift = special.hyp1f1(-0.5, freedom / 2, -THETA * math.exp(-KAPPA * t) / scale / 2)
    return math.sqrt(2 * scale) * special.poch(freedom / 2, 0.5) * shift


@pytest.mark.parametrize("xi", [0.25, 0.5, 1])
def test_their_covariance(xi):
    lasting = integrate.quad(
        lambda t: math.exp(KAPPA * (t - HORIZON)) * mean_root(t, xi), 0, HORIZON
    )[0]
    assert_meets(mlmc_cli.estimate(mean_of("r*v", xi), 5e-4), RHO * xi * lasting)


def test_the_rate_has_its_variance_on_every_grid_and_the_levels_telescope():
    result = mlmc_cli.convergence(mean_of("r^2 + 1e-9*v", 1, levels=4, samples=50_000))
    for level in result.levels:
        assert abs(level.mean_fine - HORIZON) < 4 * math.sqrt(level.variance_fine / level.samples)
        assert (level.consistency or 0) < 1


def test_its_skewness_falls_with_the_variances_own():
    """Without the residual's, the third moment on this grid is −0.11."""
    settings = {"levels": 1, "base_steps": 32, "samples": 400_000, "smoothing": "none"}
    base = mlmc_cli.convergence(mean_of("r^3 + 1e-9*v", 1, **settings)).levels[0]
    assert abs(base.mean) < 4 * math.sqrt(base.variance / base.samples)
