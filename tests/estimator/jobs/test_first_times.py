"""First times and stopped values, against the inverse Gaussian law and optional stopping."""

import math

import pytest
from scipy import integrate, stats
from support import GBM, assert_meets, cli, event, experiment, sde, system, warned, write_config

import mlmc_cli
from benchmarks.families.stopped import chance_to_touch

BROWNIAN, TAU = sde(0, 0, 1), {"where": {"tau": "first_time(x >= 1)"}}


def touches(time, level=1):
    return 2 * stats.norm.sf(level / time**0.5)


def mean_time(horizon=1):
    return integrate.quad(lambda t: 1 - touches(t), 0, horizon)[0]


def solved(quantity, tol, model=BROWNIAN, **settings):
    quantity = {"name": "expectation", "of": quantity} if isinstance(quantity, str) else quantity
    config = {"model": model, "quantity": TAU | quantity, **settings}
    return mlmc_cli.estimate(config, tol, max_seconds=60)


@pytest.mark.parametrize("smoothing", ["auto", "none"])
def test_a_brownian_first_time_is_exact_in_one_step(smoothing):
    result = solved("tau", 3e-4, smoothing=smoothing)
    assert_meets(result, mean_time())
    assert [level.steps for level in result.levels] == [1]
    assert result.config["smoothing"] == {"auto": "survival"}.get(smoothing, smoothing)


def test_the_result_says_how_many_paths_have_not_stopped():
    share, result = 1 - touches(1), solved("tau", 1e-2)
    assert abs(result.not_stopped - share) < 4 * math.sqrt(share * (1 - share) / 4096)
    assert warned(result, "have not stopped by T")
    assert not solved("exp(-tau)*(tau < T)", 1e-2).warnings
    config = write_config(model=BROWNIAN, quantity={"name": "expectation", "of": "tau", **TAU})
    assert "running   about 6" in cli("estimate", config, "--tol", 1e-2, "--no-plot").stdout


def test_a_rebate_that_one_path_in_a_billion_gets():
    def cdf(time):
        return chance_to_touch(GBM, 680, time)

    exact = (
        math.exp(-1.5) * cdf(1.5)
        + integrate.quad(lambda t: math.exp(-t) * cdf(t), 0, 1.5, epsabs=0)[0]
    )
    quantity = {"name": "expectation", "of": "exp(-tau)*(tau < T)"}
    assert_meets(
        solved(quantity | {"where": {"tau": "first_time(x >= 680)"}}, exact / 50, GBM), exact
    )


@pytest.mark.parametrize(
    ("model", "of", "exact"),
    [
        (BROWNIAN | {"T": 1000}, "first_time(abs(x) >= 1)", 1),
        (BROWNIAN | {"T": 30}, "at(x, first_time((x >= 1) + (x <= -0.5))) > 0", 1 / 3),
        (BROWNIAN | {"T": 60}, "first_time(x >= 1 - t/2)", 2),
        (BROWNIAN, "(x - at(x, tau))^2", 1 - mean_time()),
        (BROWNIAN, "tau*(running_max(x) >= 1)", mean_time() - 1 + touches(1)),
        (BROWNIAN, "first_time(max(x >= 1, t >= 0.5))", mean_time(0.5)),
        (BROWNIAN | {"T": 30}, "at(running_max(x), first_time(running_max(x) - x >= 0.8))", 0.8),
        (BROWNIAN | {"T": 10}, "at(integral(x^2), first_time(abs(x) >= 1))", 1 / 6),
    ],
    ids=["far horizon", "side", "moving", "after", "shared", "window", "drawdown", "integral"],
)
def test_stopped_means(model, of, exact):
    assert_meets(solved(of, 4e-3, model), exact)


def test_another_state_is_read_where_the_first_touches():
    """y − 1.2 x is independent of x, with the variance 2.56 t."""
    model = system({"x": 0, "y": 0}, {"x": 1, "y": 2}, noise="independent")
    model["correlation"] = [[1, 0.6], [0.6, 1]]
    assert_meets(solved("at(y - 1.2*x, tau)^2", 2e-2, model), 2.56 * mean_time())
    assert_meets(solved("at(y, tau)*(tau < T)", 3e-3, model), 1.2 * touches(1))


def test_its_condition_holds_where_a_path_stops_on_a_curved_level():
    disk = system({"x": 0, "y": 0}, {"x": 1, "y": 1}, 8, noise="independent")
    height = "exp(-x^2 - y^2)"
    assert_meets(solved(event(f"at({height}, first_time({height} <= 0.4)) <= 0.4"), 3e-3, disk), 1)


def test_the_law_of_a_first_time_at_and_beyond_its_ends():
    grid = [0, 0.3, 0.9, 2.3, 3]  # of 0.3 + 2 τ
    times = [0, 0, 0.3, 1, 0]
    densities = [t and stats.levy.pdf(t) / 2 for t in times]
    assert_meets(solved({"name": "density", "of": "0.3 + 2*tau", "grid": grid}, 1e-3), densities)
    cdf = solved({"name": "cdf", "of": "0.3 + 2*tau", "grid": grid}, 1e-4)
    assert_meets(cdf, [0, 0, touches(0.3), 1, 1])
    assert cdf.pointwise.grid == grid
    many = [k / 10 for k in range(1, 11)]
    shared = solved({"name": "cdf", "of": "tau", "grid": many}, 2e-3)
    assert_meets(shared, [*map(touches, many[:-1]), 1])


@pytest.mark.parametrize("level", [1e-8, 0.2, 0.5])
def test_quantiles(level):
    result = solved({"name": "quantile", "of": "tau", "probability": level}, 3e-4)
    assert_meets(result, min(stats.levy.ppf(level), 1))


def test_greeks_in_the_level_and_the_horizon():
    quantity = {"name": "expectation", "of": "first_time(x >= b)", "sensitivity": ["b", "T"]}
    by_level, by_horizon = solved(quantity, 3e-3, sde(0, 0, 1, parameters={"b": 1}))
    assert_meets(by_level, integrate.quad(lambda t: 2 * stats.norm.pdf(t**-0.5) / t**0.5, 0, 1)[0])
    assert_meets(by_horizon, 1 - touches(1))


@pytest.mark.parametrize(
    ("quantity", "exact"),
    [
        (event("first_time(x >= 0, 3) <= 0.1"), 1 / 2),
        (event("first_time(x >= 0, 3) < 0.1"), 0),
        (event("first_time(x >= 0, 3) < T"), 5 / 8),
        (
            {"name": "cdf", "of": "first_time(x >= 0, 3)", "grid": [0.1, 0.2, 0.3]},
            [1 / 2, 5 / 8, 1],
        ),
        ({"name": "digital", "of": "first_time(x >= 0, 3)", "strike": [0.1, 0.2]}, [1 / 2, 3 / 8]),
    ],
)
def test_a_first_time_on_a_date_is_a_tie_whatever_the_rounding(quantity, exact):
    """Sparre Andersen's chances, on dates that no float holds."""
    assert_meets(solved(quantity, 3e-3, BROWNIAN | {"T": 0.3}), exact)


def test_paths_that_have_all_stopped_cost_nothing_more():
    def cost(horizon):
        quantity = {"name": "expectation", "of": "first_time(abs(x) >= 1)"}
        settings = {"base_steps": 16 * horizon, "levels": 1, "samples": 512}
        asked = experiment(BROWNIAN | {"T": horizon}, quantity, **settings)
        return mlmc_cli.convergence(asked).levels[-1].cost

    assert cost(512) < 1.3 * cost(16)


def test_survival_weights_raise_the_rate_and_a_barrier_keeps_its_own():
    def beta(quantity, **settings):
        quantity |= {"where": {"tau": "first_time(x >= 120)"}}
        asked = experiment(GBM, quantity, "milstein", levels=7, samples=40_000, **settings)
        result = mlmc_cli.convergence(asked)
        return result.beta, 4 * result.standard_errors["beta"]

    mean = {"name": "expectation", "of": "tau"}
    for (found, error), expected in (
        (beta(mean, smoothing="none"), 1),
        (beta(mean), 1.5),
        (beta({"name": "cdf", "of": "tau", "grid": [0.5, 1]}), 2),
    ):
        assert abs(found - expected) < 0.1 + error
