"""An expansion has the value of its formula, and claims no structure that the formula lacks."""

import numpy as np
import pytest
from support import experiment, system

from mlmc_cli.estimator.problem.formula import evaluate, sum_of
from mlmc_cli.estimator.problem.monomials import Expander
from mlmc_cli.estimator.problem.parser import parse

STILL = {"x": 0, "y": 0}
MODEL = experiment(system(STILL, STILL, parameters={"a": 1.5, "b": 0})).problem.model


def expanded(text, moving=(), positive=("x",)):
    return Expander(MODEL, moving, positive)(parse(text, MODEL.start))


def random_formula(generator, depth):
    if not depth:
        return generator.choice(["x", "y", "a", "b", "t", "2", "0.3"])
    left, right = (random_formula(generator, generator.integers(depth)) for _ in "lr")
    forms = "({0}+{1}) ({0}-{1}) ({0}*{1}) ({0}*{1}) ({0}/(1+{1}^2)) ({0}/x) ({0}^2) (x^a*{0})"
    forms += " sqrt({0}^2) sqrt(a*x) abs({0}) max({0},0) tanh({0}) (-{0})"
    return generator.choice(forms.split()).format(left, right)


def test_random_formulas_keep_their_values():
    generator = np.random.default_rng(1)
    at = MODEL.start | {
        "x": generator.uniform(0.1, 3, 20),
        "y": generator.normal(size=20),
        "t": 0.7,
    }
    for _ in range(400):
        text = random_formula(generator, 4)
        terms = sum_of(term.formula() for term in expanded(text))
        expected = evaluate(parse(text, MODEL.start), at)
        np.testing.assert_allclose(
            evaluate(terms, at) + 0 * at["x"], expected, 1e-9, 1e-9, True, text
        )


@pytest.mark.parametrize(
    ("text", "exponent"),
    [("a*sqrt(x)*x", 1.5), ("sqrt(a*max(x, 0))", 0.5), ("abs(x)^a/x", 0.5), ("x + b*y", 1)],
)
def test_powers_are_found_however_they_are_written(text, exponent):
    (term,) = expanded(text)
    assert term.is_power("x", exponent)


def test_a_state_of_either_sign_is_not_the_root_of_its_square():
    assert not any(expanded(text)[0].is_power("y", 1) for text in ("sqrt(y^2)", "abs(y)"))


def test_the_value_of_a_parameter_that_a_sensitivity_moves_proves_nothing():
    assert len(expanded("x + b*y", moving=["b"])) == 2
    assert not expanded("x^a", moving=["a"])[0].is_power("x", 1.5)
