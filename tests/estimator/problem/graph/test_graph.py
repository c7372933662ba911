"""The graph against the formulas that it came from, and its derivatives against each other."""

import numpy as np
import pytest

from mlmc_cli.estimator.problem.formula import OPERATIONS, evaluate
from mlmc_cli.estimator.problem.graph.calculus import adjoints, tangent, tangents
from mlmc_cli.estimator.problem.graph.lowering import lowered
from mlmc_cli.estimator.problem.graph.terms import (
    ONE,
    add,
    as_term,
    exp,
    factored,
    in_order,
    larger,
    log,
    sqrt,
    substituted,
    symbol,
)
from mlmc_cli.estimator.problem.parser import parse

X, Y = symbol("x"), symbol("y")
MEANINGS = OPERATIONS | {
    "checked": lambda x: np.where(x < 0, np.nan, x),
    "sealed": lambda x: x,
    "absorbing": lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b),
}
# Each can meet its own inverse, or the edge of a domain.
SHAPES = ["sqrt(#)", "(#)^2", "(#)^-1", "(#)^1.5", "(#)^-0.5", "exp(#)", "log(#)", "-(#)", "0*(#)"]
SHAPES += ["(#)*(#)", "(#)*(#)*(#)", "(#)/(#)", "(# + #)", "(# - #)", "max(#, #)", "sin(#)"]


@np.errstate(all="ignore")
def value(term, x, y):
    known = {X: np.asarray(x, float), Y: np.asarray(y, float)}
    for part in in_order([term], known):
        arguments = [known[each] for each in part.arguments]
        known[part] = MEANINGS[part.operation](*arguments) if arguments else np.float64(part.label)
    return known[term] + np.zeros(np.shape(x))


def term_of(text):
    def leaf(part):
        return symbol(*part.arguments) if part.operation == "name" else None

    return lowered(parse(text, "xy"), leaf)


def random_text(generator, depth):
    if not depth:
        return generator.choice(["x", "x", "y"])
    first, *rest = generator.choice(SHAPES).split("#")
    return first + "".join(random_text(generator, generator.integers(depth)) + r for r in rest)


def test_a_term_has_the_values_and_the_domain_of_its_formula():
    generator, undefined = np.random.default_rng(1), 0
    x, y = generator.uniform(-2, 2, (2, 64))
    for _ in range(1500):
        text = random_text(generator, 4)
        expected = evaluate(parse(text, "xy"), {"x": x, "y": y})
        is_tame = ~np.isinf(expected) & ("0*" not in text or np.isnan(expected))
        found = value(term_of(text), x, y)
        np.testing.assert_allclose(found[is_tame], expected[is_tame], 1e-7, 1e-9, err_msg=text)
        undefined += np.isnan(expected).any()
    assert undefined > 300


@pytest.mark.parametrize("text", ["x/x", "x^2/x", "y*x*x^-1", "0/x", "sqrt(x)/sqrt(x)"])
def test_no_pole_is_cancelled(text):
    assert np.isnan(value(term_of(text), 0.0, 1.0))


def test_adjoints_and_tangents_agree_with_a_complex_step():
    generator, checked = np.random.default_rng(2), 0
    x, y = generator.uniform(0.2, 2, (2, 16))
    for _ in range(400):
        if "max" in (text := random_text(generator, 4)):
            continue
        term, formula = term_of(text), parse(text, "xy")
        if not all(value(part, x, y).any() for part in in_order([term])):
            continue  # such as √(x − x), whose slope is ∞ − ∞
        is_real = np.abs(value(term, x, y)) < 1e3
        for variable, back in zip((X, Y), adjoints([(ONE, term)], [X, Y]), strict=True):
            moved = {"x": x + 1e-30j * (variable == X), "y": y + 1e-30j * (variable == Y)}
            slope = evaluate(formula, moved).imag / 1e-30
            is_smooth = is_real & (np.abs(slope) < 1e3)
            for found in (tangent(term, {variable: 1}), back):
                np.testing.assert_allclose(
                    value(found, x, y)[is_smooth], slope[is_smooth], 1e-7, 1e-7, err_msg=text
                )
            checked += is_smooth.sum()
    assert checked > 5000


@pytest.mark.parametrize("text", ["sqrt(y*max(x, 0))", "max(x, 0)^y", "asin(min(y - x, 1))"])
def test_a_path_at_rest_under_a_root_has_no_slope(text):
    term = term_of(text)
    for slope in (*adjoints([(ONE, term)], [X, Y]), tangent(term, {X: 1, Y: 1})):
        assert value(slope, -1.0, 0.5) == 0


@pytest.mark.parametrize(
    ("text", "slope"), [("min(x, y)", 1), ("max(x, y)", 0), ("abs(x - y)", -1)]
)
def test_a_kink_has_the_slope_on_its_left(text, slope):
    assert value(tangent(term_of(text), {X: 1}), 2.0, 2.0) == slope


def test_a_slope_that_is_truly_infinite_stays_so():
    for slope in (tangent(sqrt(X), {X: Y}), *adjoints([(Y, sqrt(X))], [X])):
        assert value(slope, 0.0, 1.0) == np.inf


def test_what_schemes_rely_on_is_simplified():
    root = sqrt(larger(X, 0))
    assert value(tangent(root, {X: root}), 0.0, 0.0) == 0  # Milstein's b b′, with no division
    assert not [part for part in in_order([tangent(root, {X: root})]) if part.operation == "pow"]
    assert substituted(log(X / Y), {X: Y * exp(X)}) == X
    assert factored(X + X * Y + Y, X) == X * (1 + Y) + Y
    assert 2 * X * Y == Y * (X * 2) != X * Y
    assert as_term(3) * 2 - 6 == 0


@pytest.mark.parametrize("joint", ["*", "+"])
def test_derivatives_grow_in_proportion(joint):
    def size(count):
        term = term_of(joint.join(f"sin({k}*x)" for k in range(2, count)))
        for _ in range(2):
            (term,) = tangents([term], {X: Y})
        return len(in_order([term]))

    assert size(256) < 4.5 * size(64)


def test_a_long_chain_needs_no_recursion():
    total = sum(symbol("w", k) * X for k in range(3000))
    assert adjoints([(ONE, total)], [symbol("w", 7)]) == [X]
    assert substituted(total, {X: 0}) == add()
