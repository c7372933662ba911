"""`scheme: auto` from end to end, against laws that are known in closed form."""

import json
import math
from pathlib import Path

import pytest
from scipy import integrate, stats
from support import (
    GBM,
    HESTON,
    HYBRID,
    MARKET,
    assert_meets,
    cli,
    density,
    digits,
    experiment,
    sabr,
    sde,
    system,
    write_config,
)

import mlmc_cli
from benchmarks.families.roots import Cev, square_root_law
from benchmarks.families.scalar import FokkerPlanck
from mlmc_cli.reference import exact_value
from mlmc_cli.report.storage import to_json

CALL = {"name": "call", "strike": 100}


def solved(model, quantity, tol, execution=None, **settings):
    asked = experiment(model, quantity, **{"scheme": "auto"} | settings)
    return mlmc_cli.estimate(asked, tol, execution=execution)


def cdf(at):
    return {"name": "cdf", "at": at}


def test_an_exact_scheme_takes_one_level_of_one_step():
    result = solved(GBM, {"name": "digital", "strike": 110}, 1e-9)
    assert_meets(result)
    assert [level.steps for level in result.levels] == [1]
    assert result.config["scheme"] == "tailored"


def test_an_asset_at_rest_stays_exactly_on_its_strike():
    assert (
        solved(GBM | {"mu": 0, "sigma": 0}, {"name": "digital", "strike": 100}, 1e-3).estimate == 0
    )


@pytest.mark.parametrize(
    ("model", "variance"),
    [
        (sde(0, "-10000*x", "100"), 0.5),
        (system({"x": "p", "p": "-x"}, {"x": 0, "p": 1}, 1000), 500 - math.sin(2000) / 4),
    ],
    ids=["stiff", "oscillating"],
)
def test_linear_models_of_any_rate(model, variance):
    assert_meets(solved(model, cdf(0.5), 1e-6), stats.norm.cdf(0.5, 0, variance**0.5))


def test_a_sensitivity_moves_the_constants_of_an_exact_step():
    def exact(k):
        return stats.norm.cdf(0.5, math.exp(-k), math.sqrt(-math.expm1(-2 * k) / (2 * k)))

    event = {"name": "probability", "phi": "0.5 - x", "sensitivity": "k"}
    result = solved(sde(1, "-k*x", "1", parameters={"k": 2}), event, 1e-5)
    assert_meets(result, (exact(2.0001) - exact(1.9999)) / 2e-4)


@pytest.mark.parametrize("at", [1e-8, 0.02, 1.2])
def test_a_square_root_state_far_from_feller(at):
    law = square_root_law({"x": 0.02, "k": 0.1, "m": 0.04, "s": 0.4, "T": 1})
    result = solved(sde(0.02, "0.1*(0.04 - x)", "0.4*sqrt(x)"), density(at), 0.003 * law.pdf(at))
    assert_meets(result, law.pdf(at))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("level", "tail"), [(0.0175, 3e-8), (0.0065, 1e-7), (0.048, 5e-7)])
def test_a_density_that_all_but_touches_zero(level, tail, seed):
    """The χ² step has a kink there, on which Newton's steps come to rest without a root."""
    law = square_root_law({"x": 0.04, "k": 0.43, "m": level, "s": 0.195, "T": 0.5})
    model = sde(0.04, f"0.43*({level} - x)", "0.195*sqrt(x)", T=0.5)
    model["nonnegative"], at = ["x"], float(law.ppf(tail))
    assert_meets(solved(model, density(at), 0.02 * law.pdf(at), seed=seed), law.pdf(at))


@pytest.mark.parametrize("sigma", [7, 9, 11])
def test_a_density_far_down_an_exponential(sigma):
    law = stats.lognorm(sigma, scale=math.exp(-(sigma**2) / 2))
    model, at = {"name": "gbm", "x0": 1, "sigma": sigma, "T": 1}, float(law.ppf(1e-5))
    assert_meets(solved(model, density(at), 0.02 * law.pdf(at)), law.pdf(at))


def test_the_witness_of_a_long_exact_step_does_not_dispute_a_tail():
    exact = square_root_law({"x": 0.05, "k": 2, "m": 0.05, "s": 0.15, "T": 10}).sf(0.16)
    rate = sde(0.05, "2*(0.05 - x)", "0.15*sqrt(x)", T=10)
    assert_meets(solved(rate, {"name": "digital", "strike": 0.16}, 0.01 * exact), exact)


@pytest.mark.parametrize(("scale", "at"), [(0.9, 0), (0.9, 0.7), (0.15, 0.01)])
def test_absorption_with_its_atom_and_the_arc_of_routes_towards_it(scale, at):
    exact = Cev({"s": scale, "x": 1, "T": 3}, 0.6).cdf(at)
    assert_meets(solved(sde(1, "0", f"{scale}*x^0.6", T=3), cdf(at), 0.005 * exact), exact)


def test_a_strict_local_martingale_keeps_its_true_price():
    """It is the inverse of a Bessel process in three dimensions."""
    exact = integrate.quad(
        lambda r: (1 - r) * (stats.norm.pdf(r - 1) - stats.norm.pdf(r + 1)), 0, 1
    )
    assert_meets(solved(sde(1, "0", "x^2"), {"name": "call", "strike": 1}, 2e-4), exact[0])


def test_sabr_without_correlation_is_cev_on_a_random_clock():
    """With no volatility of volatility to speak of, that clock is known."""
    exact = Cev({"s": 0.5, "x": 1, "T": 5}, 0.3).cdf(0)
    assert_meets(solved(sabr(0.3, 0, nu=1e-6), cdf(0), 1e-3), exact)


def test_sabr_with_correlation_splits_its_noise_without_bias():
    exact = Cev({"s": 0.5, "x": 1, "T": 5}, 0.6).cdf(0.8)
    assert_meets(solved(sabr(0.6, -0.5, nu=1e-6), cdf(0.8), 3e-3, smoothing="none"), exact)


def test_a_pilot_takes_second_order_steps_for_a_smooth_drift():
    law = FokkerPlanck(lambda x: -x - x**3, lambda x: 0.8 + 0 * x, 1, 1, (-4, 4))
    result = solved(sde(1, "-x - x^3", "0.8"), cdf(0.3), 1e-4)
    assert_meets(result, law.cdf(0.3))
    assert result.stepping == {"x": "second-order step"}


def test_a_base_without_variance_is_not_blamed_for_what_twins_cancel():
    result = solved(sde(100, "0", "(0.1 + 0.3*t)*x"), {"name": "digital", "strike": 105}, 3e-5)
    assert_meets(result, stats.lognorm(0.07**0.5, scale=100 * math.exp(-0.035)).sf(105))
    assert result.levels[0].samples < 100_000


def test_a_pilot_keeps_euler_steps_where_a_drift_is_smooth_in_name_only():
    result = solved(sde(0.2, "-tanh(10000*x)", "1"), cdf(0.5), 2e-2)
    assert result.config["scheme"] == "euler"


def test_a_drift_too_stiff_for_the_first_grids_is_resolved_though_they_are_stable():
    """All coarse grids would give the Gaussian law of a linearised drift."""

    def weight(x):
        return math.exp(-(x**2) - x**4 / 2)

    exact = integrate.quad(weight, -9, 0.6)[0] / integrate.quad(weight, -9, 9)[0]
    result = solved(sde(0, "-400*(x + x^3)", "20"), cdf(0.6), 3e-3)
    assert_meets(result, exact)
    assert result.levels[-1].steps >= 800


def test_mild_heston_is_split_and_market_heston_is_drawn_exactly():
    mild, market = solved(HESTON | {"x0": 100}, CALL, 3e-3), solved(MARKET, CALL, 5e-3)
    assert (mild.config["scheme"], market.config["scheme"]) == ("splitting", "series")
    assert_meets(mild)
    assert_meets(market)
    assert market.levels[0].variance < 3  # without its control variate, it is about 6


def test_corrections_far_from_feller_fall_at_the_rate_2():
    settings = {"scheme": "tailored", "levels": 7, "samples": 20_000}
    result = mlmc_cli.convergence(
        experiment(MARKET, {"name": "digital", "strike": 100}, **settings)
    )
    assert abs(result.beta - 2) < 0.1 + 3 * result.standard_errors["beta"]
    assert max(level.consistency or 0 for level in result.levels) < 1


def test_a_square_root_state_within_a_larger_model():
    """Y is a martingale whatever the rate does, and the bond is Vasicek's."""
    settings = {"scheme": "tailored", "levels": 7, "samples": 20_000, "smoothing": "none"}
    forward = {"name": "call", "strike": -9, "weights": [1, -1, 0, 0]}
    result = mlmc_cli.convergence(experiment(HYBRID, forward, **settings))
    spread = (0.05 / 0.5) ** 2 * (1 + 4 * math.expm1(-0.5) - math.expm1(-1))
    assert abs(result.estimate - 10 + math.exp(spread / 2 - 0.03)) < 4 * result.standard_error
    assert result.beta > 1 - 3 * result.standard_errors["beta"]


def test_a_greek_in_the_variance_converges_far_from_feller():
    wild, digital = MARKET | {"zeta": 0.4}, {"name": "digital", "strike": 100}
    up, down = (
        exact_value("heston", experiment(wild | {"xi": xi}, digital).problem)
        for xi in (0.801, 0.799)
    )
    result = solved(wild, digital | {"sensitivity": "xi"}, 4e-3)
    assert_meets(result, (up - down) / 2e-3)
    assert result.config["smoothing"] == "smoothed_difference"


def test_a_payoff_with_a_heavy_tail_is_tilted_into_it():
    """Normal SABR, with Choi and Seo's parameters and published value."""
    wild = system({"x": 0, "a": 0}, {"x": "a", "a": "0.5*a"}, 30, {"x": 350, "a": 100})
    wild |= {"noise": "independent", "correlation": [[1, -0.3], [-0.3, 1]]}
    assert_meets(solved(wild, {"name": "call", "strike": 350}, 2), 312.8161)


def test_the_digits_depend_on_neither_the_workers_nor_a_resume():
    def run(**execution):
        result = solved(MARKET, CALL, 1e-2, mlmc_cli.Execution(**execution))
        return digits(json.loads(to_json(result)))

    first = run(workers=1, checkpoint="run.checkpoint")
    assert run(workers=3) == first == run(checkpoint="run.checkpoint", resume=True)


def test_the_config_of_a_result_pins_its_choices():
    first = solved(sde(0, "-10000*x", "100"), cdf(0.5), 1e-6)
    assert len(first.config["direction"]) == 2  # the model's Brownian motion, and a spare one
    again = mlmc_cli.estimate(mlmc_cli.build_experiment(first.config), 1e-6)
    assert again.estimate == first.estimate


def test_a_checkpoint_of_the_earlier_default_is_resumed_with_its_own_scheme():
    digital, saving = {"name": "digital", "strike": 110}, {"checkpoint": Path("run.checkpoint")}
    first = solved(GBM, digital, 1e-3, mlmc_cli.Execution(**saving), scheme="euler")
    resumed = solved(GBM, digital, 1e-3, mlmc_cli.Execution(**saving, resume=True))
    assert (resumed.config["scheme"], resumed.estimate) == ("euler", first.estimate)


def test_studies_and_last_step_smoothing_take_euler_steps():
    asked = experiment(scheme="auto", levels=2, samples=64)
    results = mlmc_cli.convergence(asked), mlmc_cli.complexity(asked, [1e-2])
    last_step = mlmc_cli.estimate(asked.with_overrides(["smoothing=last_step"]), 1e-2)
    assert {result.config["scheme"] for result in (*results, last_step)} == {"euler"}


def test_the_terminal_says_how_each_state_was_stepped():
    run = cli(
        "estimate",
        write_config(model=MARKET, quantity=CALL, scheme="auto"),
        "--tol=0.1",
        "--no-plot",
    )
    assert "v: gamma series of its integral" in " ".join(run.stdout.split())
    assert max(map(len, run.stdout.splitlines())) <= 80
