"""The cross-check finds what the levels and the pilots have missed."""

import math

import pytest
from scipy import stats
from support import (
    GBM,
    TWIN,
    TWINS,
    assert_meets,
    assert_says_so,
    cli,
    cli_json,
    density,
    event,
    experiment,
    sde,
    system,
    warned,
    write_config,
)

import mlmc_cli
from benchmarks.families.roots import square_root_law
from mlmc_cli import estimate
from mlmc_cli.estimator.pilots import choose_direction, plan
from mlmc_cli.estimator.pilots.directions import terminal
from mlmc_cli.estimator.problem.schemes.tailored import square_root

WORST, EXACT = density(90, of="min(x1, x2)"), 2 * TWIN.pdf(90) * TWIN.sf(90)


@pytest.fixture
def _pilots_miss_blind_directions(monkeypatch):
    monkeypatch.setattr(plan, "is_blind", lambda *_: False)


@pytest.mark.parametrize("base_steps", ["auto", 1])
def test_a_period_in_a_state_that_serves_as_a_clock(base_steps):
    model = system({"x": "sin(2*pi*z)^2/64", "z": 1}, {"x": 0.05, "z": 0}, 64)
    result = estimate(experiment(model, event("x - 0.3"), base_steps=base_steps), 2e-3)
    assert_meets(result, stats.norm.sf(0.3, 0.5, 0.4))


def test_grids_that_alias_are_named():
    model = system({"x": "sin(2*pi*z)^2/256", "z": 1}, {"x": 0.025, "z": 0}, 256)
    result = estimate(experiment(model, event("x - 0.3")), 2e-3)
    assert_meets(result, stats.norm.sf(0.3, 0.5, 0.4))
    assert warned(result, "a grid with other nodes")


@pytest.mark.usefixtures("_pilots_miss_blind_directions")
def test_a_disputed_direction_gives_way_to_the_likeliest(monkeypatch):
    def along_the_first(trials):
        first = terminal.stated_direction((1.0, 0.0), trials.problem, trials.plain)
        return choose_direction.DirectionChoice(first)

    monkeypatch.setattr(choose_direction, "_terminal", along_the_first)
    monkeypatch.setattr(choose_direction, "_may_do_better", lambda *_: False)
    result = estimate(experiment(TWINS, WORST, smoothing="numerical"), 2e-4)
    assert_meets(result, EXACT)
    assert warned(result, "started again with direction: likeliest")


@pytest.mark.usefixtures("_pilots_miss_blind_directions")
def test_a_disputed_smoothing_gives_way_unless_it_is_pinned():
    result = estimate(experiment(TWINS, WORST, direction=[1, 0]), 2e-4)
    assert_meets(result, EXACT)
    assert warned(result, "give another answer")
    pinned = estimate(experiment(TWINS, WORST, direction=[1, 0], smoothing="numerical"), 2e-4)
    assert_says_so(pinned, EXACT)
    assert pinned.estimate == pytest.approx(EXACT / 2, abs=4 * pinned.standard_error + 1e-3)


@pytest.mark.parametrize(
    "quantity",
    [{"name": "call", "strike": 100}, {"name": "density", "grid": [0.01, 1, 10, 100, 1e4]}],
    ids=["call", "curve"],
)
def test_a_heavy_tail_raises_no_false_alarm(quantity):
    for seed in range(5):
        wild = experiment(GBM | {"mu": 0, "sigma": 1.2, "T": 4}, quantity, seed=seed)
        result = estimate(wild, 1e-3, rel_tol=0.03)
        assert not warned(result, "another answer")
        assert math.isfinite(result.rmse)
        assert_meets(result)


def test_a_wrong_exact_step_is_seen_by_plain_paths(monkeypatch):
    constants = square_root.SquareRoot.constants

    def too_fast(rule, values, dt):
        return constants(rule, values, 2 * dt) | {("per W", 0): dt**-0.5}

    monkeypatch.setattr(square_root.SquareRoot, "constants", too_fast)
    law = square_root_law({"k": 1.01, "m": 1, "s": 0.5, "x": 0.1, "T": 1})
    case = experiment(sde(0.1, "1.01*(1 - x)", "0.5*sqrt(x)"), event("x - 0.7"), "auto")
    result = estimate(case, 1e-3)
    assert_says_so(result, law.sf(0.7))
    assert abs(result.estimate - law.sf(0.7)) > 0.1
    assert not result.cross_check.vouches
    assert warned(result, "Euler's steps give another answer")


@pytest.mark.parametrize(
    ("model", "strike", "said"),
    [
        (GBM, 110, "agree, to within"),
        (GBM, 600, "too rough to vouch"),
        (sde(0, "-1e6*x", 1e3), 0.5, "too rough to vouch"),
    ],
    ids=["bulk", "tail", "too stiff for Euler"],
)
def test_the_result_says_whether_plain_paths_vouch_for_it(model, strike, said):
    config = write_config(
        model=model, quantity={"name": "digital", "strike": strike}, scheme="auto"
    )
    assert said in cli("estimate", config, "--rel-tol", 0.01, "--no-plot").stdout
    check = cli_json("estimate", config, "--rel-tol", 0.01)["cross_check"]
    assert bool(check and check["vouches"]) == said.startswith("agree")
    assert not check or check["gap"] < check["resolution"]


def test_plain_paths_vouch_for_a_mean_that_lies_in_the_bulk():
    quantity = {"name": "expectation", "of": "10 + sin(x)"}
    result = mlmc_cli.estimate({"model": sde(0, "1 - x^3", 1), "quantity": quantity}, 1e-2)
    assert result.cross_check.vouches
    assert result.cross_check.resolution < result.estimate / 2
