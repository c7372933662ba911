"""Jumps, against the closed forms of Poisson, birth and death, and affine processes."""

import math

import numpy as np
import pytest
from scipy import stats
from support import (
    BATES,
    GBM,
    KOU,
    MERTON,
    assert_meets,
    density,
    event,
    jump,
    sde,
    system,
    warned,
)

import mlmc_cli
from benchmarks.families.claims import dividend_call, passage_chance

CALL = {"name": "call", "strike": 100}
FLOOR = {"x": [0, None]}


def solved(model, quantity, tol, **settings):
    quantity = {"name": "expectation", "of": quantity} if isinstance(quantity, str) else quantity
    config = {"model": model, "quantity": quantity, **settings}
    return mlmc_cli.estimate(config, tol, max_seconds=60)


def assert_exact(result, exact=None):
    assert_meets(result, exact)
    assert [level.steps for level in result.levels] == [1]


@pytest.mark.parametrize(
    ("model", "quantity", "tol"),
    [
        (MERTON, {"name": "digital", "strike": 105}, 2e-5),
        (MERTON, {"name": "implied_volatility", "strike": [70, 100, 130]}, 3e-4),
        (MERTON | {"sigma": 0}, density(90), 1e-4),
        (MERTON | {"jump_rate": 0}, CALL, 1e-3),
        (MERTON | {"jump_rate": 2000, "jump_mean": 0, "jump_sigma": 0.005}, CALL, 0.05),
        (KOU, {"name": "cdf", "grid": [50, 100, 150]}, 2e-4),
    ],
)
def test_an_exact_scheme_stays_exact(model, quantity, tol):
    assert_exact(solved(model, quantity, tol))


@pytest.mark.parametrize("settings", [{}, {"scheme": "euler"}, {"smoothing": "kernel"}])
def test_a_density_under_bates(settings):
    assert_meets(solved(BATES | {"xi": 0.3}, density(90), 3e-4, **settings))


def test_reverting_states_are_exact_between_their_jumps():
    spikes = sde(0, "-3*x", 0.5, jumps=[jump(2, "x + J", J="normal(0, 0.4)")])
    assert_exact(solved(spikes, "x^2", 3e-4), (0.25 + 0.32) * -math.expm1(-6) / 6)
    rise = jump(3, "x + J", J="exponential(0.02)")
    root = sde(0.04, "2*(0.04 - x)", "0.6*sqrt(x)", nonnegative=["x"], jumps=[rise])
    assert_exact(solved(root, "x", 1e-4), 0.04 + 0.03 * -math.expm1(-2))


def test_a_cash_dividend():
    model = GBM | {"jumps": [jump([1 / math.pi], "x - 8")]}
    assert_exact(solved(model, CALL, 3e-3), dividend_call(GBM, 1 / math.pi, 8, 100))


def test_a_date_sees_the_jump_that_is_given_on_it():
    model = GBM | {"mu": 0, "jumps": [jump([0.5, 1.5, 2], "x - 10")]}
    assert_meets(solved(model, "at(x, 0.3) + at(x, 0.5) + x", 0.05), 100 + 90 + 80)


def test_one_jump_moves_several_states_from_their_old_values():
    swap = jump([0.5], {"a": "b + J", "b": "a - J"}, J="uniform(1, 3)")
    model = system({"a": 0, "b": 0}, {"a": 0, "b": 0}, start={"a": 1, "b": 5}, jumps=[swap])
    assert_meets(solved(model, "a*b", 5e-3), 5 - 4 * 2 - 13 / 3)


@pytest.mark.parametrize(
    ("rate", "more", "mean"),
    [
        ("3*(t > 0.3)", {}, 2.1),
        ("f(t)", {"tables": {"f": {"at": [0, 1], "values": [0, 4]}}}, 2),
        ("300*exp(-((t - 0.37)*500)^2)", {}, 0.6 * math.pi**0.5),
        ("r", {"draw": {"r": "exponential(2)"}}, 2),
        ("1 + x", {}, math.e - 1),
    ],
)
def test_the_mean_count_is_the_integral_of_the_rate(rate, more, mean):
    assert_meets(solved(sde(0, 0, 0, jumps=[jump(rate, "x + 1")], **more), "x", 5e-3), mean)


def test_deaths_are_binomial():
    result = solved(sde(20, 0, 0, jumps=[jump("0.7*x", "x - 1")]), event("x >= 12"), 1e-3)
    assert_meets(result, stats.binom.sf(11, 20, math.exp(-0.7)))


def test_a_rate_that_the_noise_moves_gives_cameron_and_martins_formula():
    model = system({"x": 0, "n": 0}, {"x": 1, "n": 0}, jumps=[jump("x^2/2", {"n": "n + 1"})])
    result = solved(model, event("(n < 0.5)*(x > 0)"), 2e-3, smoothing="numerical")
    assert_meets(result, math.cosh(1) ** -0.5 / 2)
    assert warned(result, "also decides when jumps come")


def test_a_first_time_sees_a_jump_and_its_overshoot():
    model = sde(0, 0, 0, T=60, jumps=[jump(1, "x + J", J="exponential(0.5)")])
    assert_meets(solved(model, "at(x, first_time(x >= 2))", 4e-3), 2.5)
    assert_meets(solved(model, "first_time(x >= 2)", 0.02), 1 + 2 / 0.5)


def test_a_barrier_is_crossed_by_the_diffusion_or_by_a_jump():
    kinds = [jump(1.5, "x + J", J="exponential(0.1)"), jump(1.5, "x - J", J="exponential(0.2)")]
    numbers = {"m": 0.1, "s": 0.2, "a": 1.5, "b": 1.5, "up": 0.1, "down": 0.2}
    for height, share in ((0.3, 1e-3), (2.5, 0.05)):
        exact = passage_chance(height, numbers, 1)
        touch = event(f"running_max(x) > {height}")
        assert_exact(solved(sde(0, 0.1, 0.2, jumps=kinds), touch, share * exact), exact)


def test_walls_give_the_laws_of_a_queue_and_of_ruin():
    """Pollaczek and Khinchine's mean, and Cramér and Lundberg's chance."""
    queue = sde(0, -1, 0, T=40, reflecting=FLOOR, jumps=[jump(1, "x + J", J="exponential(0.5)")])
    assert_meets(solved(queue, "x", 0.01), 0.5)
    claims = sde(3, 1.5, 0, T=200, absorbing=FLOOR, jumps=[jump(1, "x - J", J="exponential(1)")])
    assert_meets(solved(claims, event("x <= 0"), 4e-3), math.exp(-1) / 1.5)


@pytest.mark.parametrize(
    ("model", "quantity", "tol", "exact"),
    [
        (MERTON, {"name": "cdf", "at": 10}, 1e-10, None),
        (KOU, {"name": "cdf", "at": 0.1}, 1e-12, None),
        (KOU | {"jump_rate": 5.73, "T": 0.443, "eta1": 3.71}, density(356.5), 2e-6, None),
        (MERTON | {"T": 0.1}, {"name": "quantile", "probability": 2e-8}, 0.05, None),
        (MERTON | {"jump_rate": 1e-6, "jump_mean": -2}, {"name": "put", "strike": 30}, 3e-7, None),
        (sde(0, 0, 0, jumps=[jump(2, "x + 1")]), event("x >= 15"), 2e-10, stats.poisson.sf(14, 2)),
        (sde(0, 0, 1, jumps=[jump(1e-7, "x + 1e7")]), "x", 0.02, 1),
    ],
)
def test_what_rare_jumps_bring(model, quantity, tol, exact):
    assert_meets(solved(model, quantity, tol), exact)


@pytest.mark.parametrize(("model", "name", "tol"), [(MERTON, "call", 0.05), (KOU, "digital", 4e-3)])
def test_all_greeks_include_the_rate_and_the_marks(model, name, tol):
    results = solved(model, {"name": name, "strike": 100, "sensitivity": "all"}, tol)
    assert len(results) == len(model)  # the value stands for its name
    for result in results:
        assert_meets(result)


def test_a_derivative_in_the_time_of_a_jump():
    model = sde(100, "0.1*x", "0.2*x", parameters={"d": 0.4}, jumps=[jump(["d"], "x - 5")])
    result = solved(model, {"name": "expectation", "of": "x", "sensitivity": "d"}, 0.01)
    assert_meets(result, 0.5 * math.exp(0.06))


def test_a_bump_keeps_a_rate_that_starts_at_zero_above_it():
    model = sde(0, 0, 3, parameters={"a": 0.1}, jumps=[jump("2*a*t", "x + 1")])
    assert_meets(solved(model, {"name": "expectation", "of": "x", "sensitivity": "a"}, 0.01), 1)


@pytest.mark.parametrize("when", [2, [0.3, 0.7]], ids=["at a rate", "at times"])
@pytest.mark.parametrize(("scheme", "beta"), [("euler", 1), ("milstein", 2)])
def test_beta_is_that_of_the_diffusion(when, scheme, beta):
    model = sde(
        1, "0.05*x", "0.3*sqrt(1 + x^2)", jumps=[jump(when, "x + J", J="normal(-0.2, 0.2)")]
    )
    settings = {"scheme": scheme, "base_steps": 16, "levels": 4, "samples": 20_000}
    quantity = {"name": "call", "strike": 1}
    test = mlmc_cli.convergence({"model": model, "quantity": quantity, **settings})
    assert abs(test.beta - beta) < 0.1 + 4 * test.standard_errors["beta"]


@pytest.mark.parametrize(
    ("kind", "horizon", "words"),
    [
        (jump("5*(x - 0.9)", "0.95*x"), 1, "a jump's rate turns negative, and counts as 0"),
        (jump(1, "x - 0.6"), 1, "a jump takes x below 0"),
        (jump("x^2", "x + 1"), 0.4, "paths reach the limit of 10,000 jumps"),
    ],
)
def test_what_is_capped_or_clipped_is_said(kind, horizon, words):
    model = sde(1, 0, "0.2*x", T=horizon, jumps=[kind])
    assert warned(solved(model, event("x > 1"), 0.1), words)
    assert warned(mlmc_cli.paths({"model": model}), words)


def test_a_rate_that_explodes_on_most_paths_is_refused():
    with pytest.raises(mlmc_cli.ConfigError, match="jumps: the rate explodes"):
        solved(sde(1, 0, "0.2*x", T=5, jumps=[jump("x^2", "x + 1")]), event("x > 1"), 0.1)


def test_paths_show_their_jumps_as_such():
    result = mlmc_cli.paths({"model": sde(0, 1, 0, jumps=[jump(3, "x - 1")])}, 40)
    counts = result.jumps["x"]
    np.testing.assert_allclose(result.paths["x"], result.times[:, None] - counts, atol=1e-8)
    assert abs(counts[-1].sum() - 120) < 4 * 120**0.5
    assert "a jump" in {text.get_text().strip() for text in result.figure().legends[0].texts}
