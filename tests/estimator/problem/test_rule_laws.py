"""Each structure rule against its law, for random parameters at the edges of its conditions."""

import math

import numpy as np
import pytest
from scipy import stats
from support import experiment, sde, system

from benchmarks.families.law import log_uniform, uniform
from benchmarks.families.linear import normal_law
from benchmarks.families.roots import Cev, square_root_law
from mlmc_cli.estimator.kernel.population import Population, Stepper
from mlmc_cli.estimator.problem.schemes import SCHEMES

PATHS, SEEDS = 1 << 14, range(12)
ERRORS = 5  # of a binomial count; the few thousand below all pass by chance but once in a thousand


def ends(model, steps, seed, scheme="tailored"):
    problem = experiment(model, {"name": "cdf", "at": 1}).problem
    fitted = SCHEMES[scheme].fitted(problem)
    stepper = Stepper(fitted.with_its_noise(problem), fitted, 1)
    population = Population(stepper, 1, 1, PATHS, (seed, 1, 0))
    population.step(0.0, model["T"] / steps, steps)
    assert not population.lost.any()
    return -population.observed[0, 0], fitted.methods()["x"]


def assert_follows(values, cdf, bias=0.0):
    """At its own deciles, and at 1% from either end. An atom is counted whole."""
    for x in np.quantile(values, [0.01, *np.arange(1, 10) / 10, 0.99], method="lower"):
        chance = float(cdf(max(x, 1e-300) if (values >= 0).all() else x))
        error = math.sqrt((chance * (1 - chance) + 1 / PATHS) / PATHS)
        assert abs((values <= x).mean() - chance) < ERRORS * error + bias, x


@pytest.mark.parametrize("seed", SEEDS)
def test_a_reflecting_square_root(seed):
    generator = np.random.default_rng(seed)
    p = {"k": log_uniform(generator, 1e-9, 1e3), "m": 0.04, "T": log_uniform(generator, 1e-3, 30)}
    p["s"] = math.sqrt(4 * p["k"] * p["m"] / [0.05, 1, 2, 1e4][seed % 4])
    p["x"] = [0, 1e-17 * p["s"] ** 2, p["s"] ** 2 * p["T"]][seed % 3]
    model = sde(p["x"], "k*(m - x)", "s*sqrt(x)", T=p["T"], parameters={n: p[n] for n in "kms"})
    values, method = ends(model, 1 + seed % 2, seed)
    assert method == "noncentral χ²"
    assert_follows(values, square_root_law(p).cdf)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_absorbed_power(seed):
    generator, exponent = np.random.default_rng(seed), [0.02, 0.49, 0.5, 0.95][seed % 4]
    p = {"s": log_uniform(generator, 1e-3, 10), "T": log_uniform(generator, 0.01, 30)}
    p["a"] = log_uniform(generator, 1e-9, 1) * p["s"] ** 2 * (exponent == 0.5)
    unit = (p["s"] * (1 - exponent)) ** 2 * p["T"] * log_uniform(generator, 0.3, 100)
    p["x"] = (unit / (1 - exponent)) ** (1 / (2 - 2 * exponent))
    model = sde(p["x"], -p["a"], f"{p['s']}*x^{exponent}", T=p["T"], nonnegative=["x"])
    values, method = ends(model, 1 + seed % 3, seed)
    assert method == "noncentral χ², absorbed at 0"
    assert_follows(values, Cev(p, exponent).cdf)


@pytest.mark.parametrize(
    ("noise", "more", "is_absorbed"),
    [
        ("x^0.25", {}, True),
        ("max(x, 0)^0.25", {}, True),
        ("abs(x)^0.25", {"nonnegative": ["x"]}, True),
        ("abs(x)^0.5", {}, True),
        ("abs(x)^0.25", {}, False),
    ],
)
def test_a_power_whose_noise_goes_on_below_zero_is_not_absorbed(noise, more, is_absorbed):
    problem = experiment(sde(0.1, 0, noise, **more)).problem
    assert ("absorbed" in SCHEMES["tailored"].fitted(problem).methods()["x"]) == is_absorbed


@pytest.mark.parametrize("seed", range(4))
def test_a_power_with_a_scale_that_changes_in_time(seed):
    exponent, start = [0.1, 0.9][seed % 2], log_uniform(np.random.default_rng(seed), 0.05, 2)
    values, method = ends(sde(start, 0, f"sqrt(2*t)*x^{exponent}"), 4, seed)
    assert method.startswith("conditionally noncentral χ²")
    assert_follows(values, Cev({"s": 1, "x": start, "T": 1}, exponent).cdf)


@pytest.mark.parametrize("seed", range(4))
def test_the_squared_normal_has_the_exact_mean_and_variance(seed):
    p = {"k": [1e-9, 30][seed % 2], "m": 0.04, "T": 1, "x": [0, 0.1][seed // 2]}
    p["s"] = math.sqrt(4 * p["k"] * p["m"])  # d = 1, the least that it allows
    model = sde(p["x"], "k*(m - x)", "s*sqrt(x)", parameters={n: p[n] for n in "kms"})
    (values, method), law = ends(model, 2, seed, "splitting"), square_root_law(p)
    assert method == "squared normal"
    squares = (values - law.mean()) ** 2
    assert abs(values.mean() - law.mean()) < ERRORS * stats.sem(values)
    assert abs(squares.mean() - law.var()) < ERRORS * stats.sem(squares)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_linear_system(seed):
    generator = np.random.default_rng(seed)
    p = {"k": [1e-17, 1, 1e4][seed % 3], "s": log_uniform(generator, 1e-6, 1e3)}
    p["c"] = [1e-17, 2 * p["k"] ** 0.5, 300, -0.5][seed % 4]  # the second is critical damping
    model = system(
        {"x": "v", "v": "-k*x - c*v"}, {"x": 0, "v": "s"}, 3, {"x": p["s"]}, parameters=p
    )
    values, method = ends(model, 1, seed)
    assert method == "Gaussian law"
    rates = [[0, 1], [-p["k"], -p["c"]]]
    assert_follows(values, normal_law(rates, [[0], [p["s"]]], [p["s"], 0], {"f": 0, "w": 1}, 3).cdf)


@pytest.mark.parametrize("rate", [1e-9, 1, 1e6])
def test_a_forcing_that_is_linear_in_time_is_followed_at_any_stiffness(rate):
    values, _ = ends(sde(0, f"{rate}*(t - x)", 1e-9), 2, 0)
    assert values.mean() == pytest.approx(1 + math.expm1(-rate) / rate, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_a_logarithm(seed):
    generator = np.random.default_rng(seed)
    start, mu, sigma = (
        log_uniform(generator, 1e-20, 1e20),
        uniform(generator, -9, 9),
        10 ** (1 - seed),
    )
    values, method = ends(sde(start, f"{mu}*x", f"{sigma}*x"), 1, seed)
    assert method == "Gaussian law, in its logarithm"
    assert_follows(values, stats.lognorm(sigma, scale=start * math.exp(mu - sigma**2 / 2)).cdf)


@pytest.mark.parametrize("rho", [-0.999999, 0, 0.999999])
def test_a_conditionally_gaussian_state(rho):
    """Its volatility is all but constant, so that it is all but normal."""
    model = system({"x": 0, "a": 0}, {"x": "a", "a": "1e-6*a"}, 1, {"a": 2}, noise="independent")
    values, method = ends(model | {"correlation": [[1, rho], [rho, 1]]}, 2, 0)
    assert method == "conditionally Gaussian"
    assert_follows(values, stats.norm(0, 2).cdf)


@pytest.mark.parametrize(("rate", "noise"), [(1e-9, 1), (3, 1e-4), (8, 30)])
def test_the_steps_that_are_not_exact_come_near_the_law(rate, noise):
    """The cubes are too faint to show, but take the exact rules away."""
    faint = f"1e-14*(x/{noise})^3"
    alone = sde(0, f"-{rate}*x - {faint}", noise)
    coupled = system({"x": f"-{rate}*x + 1e-14*y", "y": f"x - {faint}"}, {"x": noise, "y": 0})
    law = stats.norm(0, noise * math.sqrt(-math.expm1(-2 * rate) / (2 * rate)))
    for model, expected in ((alone, "second-order step"), (coupled, "exponential step")):
        values, method = ends(model, 64, 0)
        assert method == expected
        assert_follows(values, law.cdf, bias=(rate / 64) ** 2 / 12)
