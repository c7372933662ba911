"""Transition densities and residuals against exact ones, and adjoints against differences."""

import numpy as np
import pytest
from scipy import stats
from support import jump, sde

from benchmarks.families import likelihoods as families
from mlmc_cli.api.fits import as_fitting
from mlmc_cli.estimator.fitting import preintegration
from mlmc_cli.estimator.fitting.bridges import Layout
from mlmc_cli.estimator.fitting.fit import law_of
from mlmc_cli.estimator.fitting.law import Grid
from mlmc_cli.estimator.fitting.smoothed_law import SmoothedLaw

ROWS = slice(0, 40)


def prepared(config):
    problem = as_fitting(config).problem
    return law_of(problem, 1), problem.family.guess, problem.observations.transitions.chosen(ROWS)


def of_rows(model, times, values):
    data = {"file": {"t": times, "x": values}}
    return prepared({"model": model, "data": data, "fit": [*model["parameters"]]})


@pytest.mark.parametrize("family", families.FAMILIES)
def test_each_density_is_the_exact_one(family):
    study = family(np.random.default_rng(1))
    law, theta, rows = prepared(study.config())
    times, *states = (column[: rows.size + 1] for column in study.data.values())
    exact = study.logs(study.truth, times, np.array(states).T)
    coarse, fine = (
        law.densities(theta, rows, Grid(n, 32), False)
        for n in ((16, 32) if law.has_bias else (1, 1))
    )
    bound = (
        5 * np.sqrt((fine.errors[0] ** 2).mean()) + np.abs(fine.terms[0] - coarse.terms[0]).max()
    )
    assert bound < 0.2
    assert np.abs(fine.terms[0] - exact).max() < bound + 2e-4


@pytest.mark.parametrize("family", [families.double_well, families.bent_oscillator])
def test_the_bias_is_of_second_order(family):
    law, theta, rows = prepared(family(np.random.default_rng(1)).config())
    sums = [law.densities(theta, rows, Grid(n, 256), True).terms.sum(axis=1) for n in (4, 8, 16)]
    early, late = np.diff(sums, axis=0)[:, -1]
    assert 3 < early / late < 5


@pytest.mark.parametrize(
    "model",
    [
        sde(1, "k*sin(t) - x^3", "s*sqrt(1 + x^2)", parameters={"k": 1, "s": 0.5}),
        sde(1, "k*(1 - x)", ["s*x^g", "0.2*x"], parameters={"k": 1, "s": 0.5, "g": 1.2}),
        sde(
            1,
            "-k*x",
            0.4,
            parameters={"k": 1, "r": 0.6, "m": 0.5},
            jumps=[jump("r*(1 + x^2)", "x + J", J="exponential(m)"), jump([0.3], "m*x")],
        ),
    ],
)
def test_the_adjoint_is_the_slope_along_lines_that_are_held(model, monkeypatch):
    law, theta, rows = of_rows(model, np.arange(17) / 4, 1 + 0.4 * np.sin(np.arange(17.0)))
    kept, find = [], preintegration.likeliest_lines
    monkeypatch.setattr(
        preintegration, "likeliest_lines", lambda *a: kept.append(find(*a)) or kept[-1]
    )
    gradient = law.densities(theta, rows, Grid(4, 2), True).terms[1:]
    for bump, slopes in zip(1e-6 * np.eye(theta.size), gradient, strict=True):
        ends = []
        for side in (1, -1):
            again = iter(kept)
            monkeypatch.setattr(
                preintegration, "likeliest_lines", lambda *_, again=again: next(again)
            )
            ends.append(law.densities(theta + side * bump, rows, Grid(4, 2), False).terms[0])
        np.testing.assert_allclose(slopes, (ends[0] - ends[1]) / 2e-6, 1e-4, 1e-5)


def test_a_row_sixty_deviations_out_has_no_sampling_error_under_a_linear_drift():
    model, values = (
        sde(0, "-k*x + 0*sin(t)", 1, parameters={"k": 1}),
        np.array([0, 0.2, 30, 0, 0.1]),
    )
    law, theta, rows = of_rows(model, np.arange(5) / 4, values)
    assert isinstance(law, SmoothedLaw)
    exact = stats.norm(values[:-1] * np.exp(-1 / 4), (-np.expm1(-1 / 2) / 2) ** 0.5)
    found = law.densities(theta, rows, Grid(64), False)
    np.testing.assert_allclose(found.terms[0], exact.logpdf(values[1:]), 1e-4)
    assert np.abs(found.errors).max() < 1e-8
    scores = (values[1:] - exact.mean()) / exact.std()
    np.testing.assert_allclose(law.residuals(theta, rows, Grid(64))[0], scores, 1e-4)


@pytest.mark.parametrize(
    ("drift", "noise", "method"),
    [
        ("k*(0.5 - x)", "s*sqrt(x)", "noncentral χ² law"),
        ("k*(0.5 - x)", "s*sqrt(x)/20", "noncentral χ² law"),
        ("k*x*(1 - x)", "s*x^1.5", "noncentral χ² law"),
        ("k*x/10", "s*x^0.7", "noncentral χ² law"),
        ("k*(0.5 - x)", "s", "Gaussian law"),
    ],
)
def test_exact_laws_agree_with_smoothed_paths(drift, noise, method):
    model = sde(1, drift, noise, parameters={"k": 1, "s": 0.5})
    config = {
        "model": model,
        "fit": ["k", "s"],
        "data": {"step": 0.2, "file": 0.5 + 0.02 * np.sin(np.arange(30))},
    }
    problem, (law, theta, rows) = as_fitting(config).problem, prepared(config)
    smoothed = SmoothedLaw.of(problem.family, problem.observations, 1)
    assert law.method == method
    exact, found = (each.densities(theta, rows, Grid(32, 64), True) for each in (law, smoothed))
    np.testing.assert_allclose(found.terms, exact.terms, 2e-3, 2e-3)
    exact, found = (each.residuals(theta, rows, Grid(32, 64)) for each in (law, smoothed))
    np.testing.assert_allclose(found, exact, atol=3e-3)


def test_the_residuals_of_jumps_are_those_of_the_mixture():
    model = sde(0, 0, "s", parameters={"s": 0.3}, jumps=[jump(0.5, "x + J", J="normal(1, 0.4)")])
    values, counts = np.array([0, 0.1, 1.3, 0.2, 5]), np.arange(30)[:, None]
    law, theta, rows = of_rows(model, np.arange(5.0), values)
    tails = stats.norm.sf(np.diff(values), counts, np.sqrt(0.09 + 0.16 * counts))
    exact = stats.norm.isf((stats.poisson.pmf(counts, 0.5) * tails).sum(axis=0))
    np.testing.assert_allclose(law.residuals(theta, rows, Grid(1))[0], exact, atol=2e-3)


def test_a_finer_grid_refines_the_same_brownian_path():
    coarse, fine = (Layout((0,), 0, 2, 2, steps) for steps in (4, 8))
    normals = np.eye(fine.dimensions)
    moves = fine.by_move(normals)
    np.testing.assert_allclose(moves @ moves.T, np.eye(len(moves)), atol=1e-14)
    pairs = moves[:16].reshape(4, 2, 2, -1).sum(axis=1).reshape(8, -1) / 2**0.5
    np.testing.assert_allclose(coarse.by_move(normals[: coarse.dimensions])[:8], pairs, atol=1e-14)
