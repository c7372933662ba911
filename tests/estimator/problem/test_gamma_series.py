"""`scheme: series` against Heston's transform, and the formulas that it must leave alone."""

import numpy as np
import pytest
from support import BATES, HYBRID, MARKET, assert_meets, density, experiment, jump, system

import mlmc_cli
from benchmarks.families.law import log_uniform, uniform
from mlmc_cli.estimator.problem.schemes import SCHEMES
from mlmc_cli.estimator.problem.schemes.tailored.gamma_series import _tail_sums

CALL = {"name": "call", "strike": 100}
DRIFT, NOISE = {"x": 0, "v": "1.5*(0.05 - v)"}, {"x": "sqrt(v)*x", "v": "0.8*sqrt(v)"}


def written(drift=(), noise=(), **more):
    correlation = {"noise": "independent", "correlation": [[1, -0.7], [-0.7, 1]]}
    start = {"x": 100, "v": 0.03}
    return system(DRIFT | dict(drift), NOISE | dict(noise), start=start, **correlation | more)


def solved(model, quantity, tol, scheme="auto", execution=None, **settings):
    asked = experiment(model, quantity, scheme, **settings)
    return mlmc_cli.estimate(asked, tol, execution=execution)


@pytest.mark.parametrize("root", [1e-3, 0.3, 80])
def test_the_sums_of_a_remainder_have_their_closed_form(root):
    whole = (np.pi * root / np.tanh(np.pi * root) - 1) / (2 * root**2)
    first = (1 / (root**2 + np.arange(1, 7) ** 2)).sum()
    assert _tail_sums(6, root**2)[0, 0] == pytest.approx(whole - first, abs=1e-9 * whole)


@pytest.mark.parametrize("seed", range(16))
def test_heston_at_the_edges_of_its_parameters(seed):
    generator = np.random.default_rng(seed)
    model = MARKET | {"T": log_uniform(generator, 0.05, 15), "rho": uniform(generator, -0.95, 0.5)}
    model |= {"zeta": log_uniform(generator, 1e-2, 30), "xi": log_uniform(generator, 0.1, 1.5)}
    model["v0"] = [0.03, 0.3, 1e-3][seed % 3]
    quantity = [{"name": "put", "strike": 100}, {"name": "digital", "strike": 100}][seed % 2]
    result = solved(model, quantity, [4e-3, 3e-4][seed % 2], "series", seed=seed)
    assert result.config["scheme"] == "series"
    assert_meets(result)


@pytest.mark.parametrize(
    ("model", "quantity", "tol"),
    [
        (BATES, CALL, 5e-3),
        (MARKET, density(100), 5e-5),
        (MARKET, CALL | {"sensitivity": "x0"}, 3e-4),
        (MARKET, CALL | {"sensitivity": "rho"}, 5e-3),
        (MARKET, CALL | {"strike": [90, 100, 105]}, 3e-3),
        (MARKET, {"name": "quantile", "probability": 0.3}, 2e-2),
    ],
    ids=["jumps", "density", "delta", "correlation", "strikes", "quantile"],
)
def test_it_is_chosen_in_the_bulk(model, quantity, tol):
    result = solved(model, quantity, tol)
    assert result.config["scheme"] == "series"
    assert_meets(result)


def test_it_is_read_from_the_formulas():
    result = solved(written(), CALL, 3e-3)
    assert result.stepping["v"] == "gamma series of its integral"
    assert_meets(result, solved(MARKET, CALL, 0.1).reference)


@pytest.mark.parametrize("base_steps", [1, 3])
def test_its_levels_telescope_and_their_variance_falls_fast(base_steps):
    settings = {"levels": 6, "samples": 20_000, "base_steps": base_steps}
    result = mlmc_cli.convergence(experiment(MARKET, CALL, "series", **settings))
    assert result.beta > 2.5 - 3 * result.standard_errors["beta"]
    assert max(level.consistency or 0 for level in result.levels) < 1


@pytest.mark.parametrize(
    ("model", "quantity"),
    [
        (written({"x": "v^2*x"}), CALL),
        (written({"x": "t*v*x"}), CALL),
        (written({"x": "1 - x"}), CALL),
        (written(noise={"x": "v*x"}), CALL),
        (written(noise={"x": "sqrt(v)*x^0.9"}), CALL),
        (written(noise={"x": "(1 + t)*sqrt(v)*x"}), CALL),
        (written(noise={"x": "(0.1 + sqrt(v))*x"}), CALL),
        (written(jumps=[jump(1, {"v": "v + 0.1"})]), CALL),
        (written(jumps=[jump("v", {"x": "0.9*x"})]), CALL),
        (written(), {"name": "expectation", "of": "max(x - at(x, 0.5), 0)"}),
        (MARKET, CALL | {"sensitivity": "xi"}),
        (MARKET, CALL | {"sensitivity": "T"}),
        (MARKET | {"xi": 1e-3}, CALL),
        (HYBRID, {"name": "call", "strike": 0, "weights": [1, -1, 0, 0]}),
    ],
)
def test_it_needs_a_state_that_matters_by_its_integral_alone(model, quantity):
    assert not SCHEMES["series"].fitted(experiment(model, quantity).problem).traits.series


@pytest.mark.parametrize("scheme", ["auto", "series"])
def test_a_tail_takes_time_steps(scheme):
    result = solved(MARKET, {"name": "cdf", "at": 10}, 1e-6, scheme)
    assert result.config["scheme"] == "tailored"
    assert_meets(result)


def test_a_resumed_run_keeps_the_time_steps_of_its_samples(monkeypatch):
    saving = {"checkpoint": "run.checkpoint"}
    with monkeypatch.context() as before:
        before.setattr("mlmc_cli.estimator.pilots.choose_scheme._series_will_do", lambda *_: False)
        first = solved(MARKET, CALL, 1e-2, execution=mlmc_cli.Execution(**saving))
    resumed = solved(MARKET, CALL, 1e-2, execution=mlmc_cli.Execution(**saving, resume=True))
    assert (resumed.config["scheme"], resumed.estimate) == ("tailored", first.estimate)


def test_paths_are_drawn_in_time_whatever_the_scheme():
    drawn = [mlmc_cli.paths(experiment(MARKET, CALL, each)) for each in ("series", "tailored")]
    np.testing.assert_array_equal(drawn[0].paths["v"], drawn[1].paths["v"])


def test_a_put_has_the_control_variate_of_a_call():
    result = solved(MARKET, CALL | {"name": "put"}, 2e-3)
    assert_meets(result)
    assert result.levels[0].variance < 3  # without it, about 100


@pytest.mark.parametrize("seed", range(4))
def test_a_put_on_an_asset_with_no_variance(seed):
    wild = MARKET | {"zeta": 0.3, "xi": 1.3, "rho": 0.8, "T": 10}
    assert_meets(solved(wild, CALL | {"name": "put"}, 1e-2, seed=seed))


@pytest.mark.parametrize(
    "settings",
    [
        {"direction": "diagonal"},
        {"direction": "gradient"},
        {"smoothing": "none"},
        {"sampler": "random"},
        {"estimator": "mc"},
        {"base_steps": 3},
    ],
    ids=str,
)
def test_it_serves_with_other_settings(settings):
    result = solved(BATES, {"name": "digital", "strike": 100}, 2e-3, "series", **settings)
    assert result.config["scheme"] == "series"
    assert_meets(result)


def test_a_list_of_greeks_in_the_asset_alone():
    for result in solved(MARKET, CALL | {"sensitivity": ["x0", "mu", "rho"]}, 2e-2, "series"):
        assert result.config["scheme"] == "series"
        assert_meets(result)


def test_a_smile_with_one_far_wing_is_resumed_to_the_digit():
    smile = {"name": "implied_volatility", "strike": [30, 95, 105]}
    first, again = (
        solved(MARKET, smile, 1e-3, execution=mlmc_cli.Execution(checkpoint="smile", resume=resume))
        for resume in (False, True)
    )
    assert_meets(first)
    assert again.estimate == first.estimate
    assert again.total_cost == pytest.approx(first.total_cost)


def test_far_strikes_share_it_unless_they_need_more_digits():
    wide = experiment(MARKET, CALL | {"strike": [50, 100, 140]}, "auto")
    absolute, relative = mlmc_cli.estimate(wide, 3e-3), mlmc_cli.estimate(wide, rel_tol=0.02)
    assert (absolute.config["scheme"], relative.config["scheme"]) == ("series", "tailored")
    assert_meets(absolute)
    assert_meets(relative)
