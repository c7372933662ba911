"""What is read from a payoff's formula."""

import numpy as np
import pytest
from support import GBM, PAIR, experiment

from mlmc_cli.estimator.problem.formula import evaluate, name
from mlmc_cli.estimator.problem.parser import parse
from mlmc_cli.estimator.problem.quantity import Weight

FACTORS = [
    *("(x1 > 2)", "(x1 >= 2)", "(1 < x2 <= 3)", "(x1 < x2)", "max(x1 - 1, 0)", "max(0, 3 - x2)"),
    *("min(x2 - x1, 0)", "abs(x1 - 2)", "max(x1, x2)", "-2", "mu1", "exp(x2)", "((x1 > 1) + x2)"),
]


def mean_of(text, model=GBM, **keys):
    return experiment(model, {"name": "expectation", "of": text, **keys}).problem


def sample_of(quantity, values):
    """By the definition in `quantity.py`."""
    excess = quantity.sign * evaluate(quantity.observables[0], values) - quantity.thresholds[0, 0]
    is_inside = excess > 0 if quantity.strict else excess >= 0
    if payoff := quantity.payoff:
        weight, is_inside = evaluate(payoff.weight, values), is_inside | (not payoff.gates)
    else:
        weight = excess if quantity.is_weighted else 1.0
    return quantity.factor * weight * is_inside


@pytest.mark.parametrize("seed", range(60))
def test_a_random_product_keeps_its_values_even_at_ties(seed):
    generator = np.random.default_rng(seed)
    text = "*".join(generator.choice(FACTORS, generator.integers(1, 5)))
    problem = mean_of(text, PAIR)
    x1, x2 = np.meshgrid(*[np.arange(9) / 2] * 2)
    values = problem.model.start | {"x1": x1, "x2": x2}
    wanted = evaluate(parse(text, values), values)
    np.testing.assert_allclose(sample_of(problem.quantity, values) + 0 * x1, wanted + 0 * x1)


@pytest.mark.parametrize(
    ("text", "quantity"),
    [
        ("x > 110", {"name": "digital", "strike": 110}),
        ("max(x - 110, 0)", {"name": "call", "strike": 110}),
        ("max(0, 110 - x)", {"name": "put", "strike": 110}),
        ("x <= 110", {"name": "cdf", "at": 110}),
    ],
)
def test_a_digital_or_a_call_is_known_for_one(text, quantity):
    assert mean_of(text) == experiment(GBM, quantity).problem


def test_gates_and_switches():
    payoff = mean_of("min(x, 120) * (x > 90) * (running_max(abs(x)) < 130)").quantity.payoff
    assert (len(payoff.gates), len(payoff.switches)) == (2, 1)
    assert payoff.jumps
    assert not payoff.is_flat
    assert mean_of("(x > 90) + 2*(x > 100)").quantity.payoff.is_flat
    assert mean_of("x^2").quantity.payoff[1:] == ((), (), False, False)


def test_a_discount_is_a_factor_unless_it_moves():
    fixed, moved = (mean_of("x > 1", discount="mu", sensitivity=s).quantity for s in ("x0", "T"))
    assert fixed.factor == pytest.approx(np.exp(-0.03 * 1.5))
    assert (fixed.observables, fixed.weight) == ((name("x"),), Weight.TANGENT)
    assert (moved.factor, moved.weight) == (1, Weight.FORMULA)


@pytest.mark.parametrize(
    ("phi", "holds"),
    [
        ("x - 2", [0, 1, 1]),
        ("x > 2", [0, 0, 1]),
        ("1 - (x > 2)", [1, 1, 0]),
        ("1 < x <= 2", [0, 1, 0]),
        ("(x < 2) + (x > 2) + (x > 2.5)", [1, 0, 1]),
        ("1 - (x > 1)*(x < 3)", [1, 0, 1]),
    ],
)
def test_a_comparison_in_phi_is_the_event_itself(phi, holds):
    quantity = experiment(GBM, {"name": "probability", "phi": phi}).problem.quantity
    assert sample_of(quantity, {"x": np.array([1.0, 2, 3])}).tolist() == holds
