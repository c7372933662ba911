"""Dates and jumps in time lie on nodes, on a grid that is uneven if need be."""

import math

import numpy as np
import pytest
from support import GBM, experiment, sde

from mlmc_cli import ConfigError
from mlmc_cli.estimator.problem.formula import evaluate
from mlmc_cli.estimator.problem.model import TIMES


def problem_of(diffusion, of="x", **keys):
    model = sde(0, f"t*({diffusion})", diffusion, T=2, parameters={"tau": 0.5})
    return experiment(model, {"name": "expectation", "of": of, **keys}).problem


def integrals(problem, bump=0.0):
    """Of the drift and of the variance, by the midpoint rule on the coarsest grid."""
    model, values = problem.model, problem.bumped(bump)
    even = np.linspace(0, values["T"], model.grid_unit + 1)
    ends = np.array([evaluate(time, values) for time in model.clock]) if model.clock else even
    values |= dict.fromkeys(TIMES, (ends[1:] + ends[:-1]) / 2)
    drift, noise = (evaluate(formula, values) for formula in model.coefficients)
    return drift @ np.diff(ends), noise**2 @ np.diff(ends)


@pytest.mark.parametrize(
    ("switch", "of", "unit", "time"),
    [
        ("t > 0.6", "x", 10, 0.6),
        ("3*t >= T", "average(x, 4)", 12, 2 / 3),
        ("t^2 > 1", "x", 2, 1),
        ("t > 1/pi", "x", 3, 1 / math.pi),
        ("t^2 > 2", "running_max(x, 3) + average(x, 2)", 6, 2**0.5),
        ("t > 1e-7", "x", 3, 1e-7),
        ("t > 5", "x", 1, 2),
    ],
)
def test_the_coarsest_grid_integrates_a_step_exactly(switch, of, unit, time):
    problem = problem_of(f"1 + 2*({switch})", of)
    assert problem.model.grid_unit == unit
    assert integrals(problem) == pytest.approx((2 + 4 - time**2, 2 + 8 * (2 - time)), rel=1e-10)


@pytest.mark.parametrize(("moved", "end", "time"), [("tau", 2, 0.6), ("T", 2.1, 0.5)])
def test_a_jump_stays_on_its_node_when_a_sensitivity_moves_it(moved, end, time):
    problem = problem_of("1 + 2*(t > tau)", sensitivity=moved)
    exact = 1.5 * end**2 - time**2, end + 8 * (end - time)
    assert integrals(problem, 0.1) == pytest.approx(exact, rel=1e-10)


def test_dates_that_share_no_small_grid_get_a_cell_each_and_none_is_long():
    of = "average(x, 252) + average(x, 365) + sum(x, [0.001, 0.002])"
    model = problem_of("1", of).model
    ends = np.array([evaluate(time, model.start) for time in model.clock])
    dates = [*np.linspace(0, 2, 253), *np.linspace(0, 2, 366), 0.001, 0.002]
    assert np.abs(ends - np.array(dates)[:, None]).min(axis=1).max() < 1e-14
    assert 0 < np.diff(ends).min() <= np.diff(ends).max() < 2 * model.horizon / model.grid_unit
    assert model.grid_unit < 2 * len(dates)


def test_a_date_on_a_threshold_in_time_is_a_tie():
    quantity = {"name": "expectation", "of": "average(x*(t <= 0.3) + 2*x*(t < 0.3), 10)"}
    problem = experiment(GBM | {"T": 1}, quantity).problem
    assert evaluate(problem.quantity.payoff.weight, {"x": 1.0, "t": 0.1 + 0.2}) == 1
    assert evaluate(problem.quantity.payoff.weight, {"x": 1.0, "t": 0.7 - 0.4}) == 1


@pytest.mark.parametrize(
    ("diffusion", "keys", "words"),
    [
        ("1", {"of": "average(x, 30000) + average(x, 29999)"}, "time steps, and the limit is"),
        ("t^2 > tau", {"sensitivity": "tau"}, "compare t itself"),
        ("t > tau", {"of": "average(x, 4)", "sensitivity": "tau"}, "across a date"),
        ("(t > tau) + (t > 0.5)", {"sensitivity": "tau"}, "across another jump"),
    ],
)
def test_what_no_grid_can_hold_is_refused(diffusion, keys, words):
    with pytest.raises(ConfigError, match=words):
        problem_of(diffusion, **keys)
