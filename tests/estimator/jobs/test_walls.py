"""Walls, against reflection principles and the modes of a Markov chain."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from support import assert_meets, density, event, experiment, sde, system, warned

import mlmc_cli
from benchmarks.families.stopped import Chain

FLOOR, CEILING = {"x": [0, None]}, {"x": [None, 1]}


def solved(model, quantity, tol, **settings):
    quantity = {"name": "expectation", "of": quantity} if isinstance(quantity, str) else quantity
    config = {"model": model, "quantity": quantity, **settings}
    return mlmc_cli.estimate(config, tol, max_seconds=60)


def test_one_wall_of_a_brownian_motion_is_exact_in_one_step():
    reflected = solved(sde(0, 0, 1, reflecting=FLOOR), "x", 2e-4)
    atom = solved(sde(0, 0, 1, absorbing=CEILING), event("x >= 1"), 5e-4)
    assert_meets(reflected, stats.halfnorm.mean())
    assert_meets(atom, 2 * stats.norm.sf(1))
    assert [level.steps for level in reflected.levels + atom.levels] == [1, 1]


def test_a_reflected_density_is_that_of_the_absolute_value():
    law = stats.norm(0.3 / math.e, math.sqrt((1 - math.e**-2) / 2))
    result = solved(sde(0.3, "-x", 1, reflecting=FLOOR), density(0.5), 5e-3)
    assert_meets(result, law.pdf(0.5) + law.pdf(-0.5))


def test_a_wall_of_each_kind():
    model = sde(0.2, "-x", "0.8 + 0.2*x", reflecting=FLOOR, absorbing=CEILING)
    chain = Chain(lambda x: -x, lambda x: 0.8 + 0.2 * x, (0, 1), (False, True), 800)
    exact = chain.later(chain.x, 1, 0.2) + chain.summed(chain.exits[1], 1, 0.2)
    assert_meets(solved(model, "x", 2e-3), exact)


def test_what_reads_the_path_sees_the_same_touch_as_the_wall():
    alive = [
        integrate.quad(lambda t, k=k: (1 - t) ** k * (1 - 2 * stats.norm.sf(t**-0.5)), 0, 1)[0]
        for k in (0, 1)
    ]
    assert_meets(solved(sde(0, 0, 1, absorbing=CEILING), "first_time(x >= 1)", 2e-3), alive[0])
    feeding = system({"x": 0, "y": "x^2"}, {"x": 1, "y": 0}, absorbing=CEILING)
    assert_meets(solved(feeding, "y", 2e-3), alive[1])
    assert_meets(
        solved(sde(0, 0, 1, reflecting=FLOOR), "running_max(x)", 4e-3), (math.pi / 2) ** 0.5
    )


def test_an_allele_fixes_as_often_as_its_start_says():
    model = sde(0.3, 0, "sqrt(x*(1 - x))", T=30, absorbing={"x": [0, 1]})
    assert_meets(solved(model, event("x >= 1"), 4e-3), 0.3)


def test_a_wall_where_the_noise_dies_keeps_the_exact_step():
    result = solved(sde(1, 0, "sqrt(x)", absorbing=FLOOR), {"name": "cdf", "at": 0}, 1e-3)
    assert_meets(result, math.exp(-2))
    assert len(result.levels) == 1


def test_a_greek_in_the_wall():
    model = sde(0, 0, 1, parameters={"b": -0.5}, reflecting={"x": ["b", None]})
    result = solved(model, {"name": "expectation", "of": "x", "sensitivity": "b"}, 3e-3)
    assert_meets(result, 2 * stats.norm.sf(0.5))


def test_the_weak_order_is_one():
    """A term in dt^1.5 holds the rate down on coarse grids. Clipping at the wall would give ½."""
    model = sde(0.1, "-0.5 - x", 0.8, reflecting={"x": [0, 1]})
    asked = experiment(model, {"name": "expectation"}, base_steps=64, levels=3, samples=30_000)
    result = mlmc_cli.convergence(asked)
    assert abs(result.alpha - 1) < 0.15 + 4 * result.standard_errors["alpha"]
    assert np.all([level.consistency < 1 for level in result.levels[1:]])


@pytest.mark.parametrize(("noise", "is_told"), [(1, True), ("sqrt(x)", False)])
def test_nonnegative_is_no_wall_and_says_so_where_that_matters(noise, is_told):
    result = solved(sde(1, 0, noise, nonnegative=["x"]), "x", 0.1)
    assert warned(result, "write reflecting: {x: [0, null]}") == is_told
