import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mlmc_cli.estimator.problem.formula import evaluate
from mlmc_cli.estimator.problem.parser import MAX_LENGTH, FormulaError, parse

VALUES = {"x": 1.5, "S": 2.0, "E": -0.75, "gamma": 0.3, "lambda": 4.0}
SEEDED = settings(derandomize=True, max_examples=300, deadline=None, database=None)
OPERATORS = {"+": float.__add__, "-": float.__sub__, "*": float.__mul__}


def combine(left, symbol, right):
    return f"({left[0]} {symbol} {right[0]})", OPERATORS[symbol](left[1], right[1])


def apply(name, argument):
    return f"{name}({argument[0]})", getattr(math, name)(argument[1])


FORMULAS = st.recursive(
    st.sampled_from(list(VALUES.items())) | st.floats(0, 9).map(lambda x: (repr(x), x)),
    lambda inner: (
        st.builds(combine, inner, st.sampled_from(list(OPERATORS)), inner)
        | st.builds(apply, st.sampled_from(["sin", "cos", "tanh"]), inner)
    ),
    max_leaves=8,
)


@SEEDED
@given(FORMULAS)
def test_generated_formulas_have_the_value_they_were_built_with(pair):
    text, value = pair
    assert evaluate(parse(text, VALUES), VALUES) == pytest.approx(value, rel=1e-7, abs=1e-7)


@SEEDED
@given(st.text(max_size=30) | st.text("xS12.e+-*/^(), _[]'", max_size=20))
def test_any_text_is_read_or_refused_at_a_column(text):
    try:
        assert isinstance(evaluate(parse(text, VALUES), VALUES), float)
    except FormulaError as error:
        assert 1 <= error.column <= len(text) + 1


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-S^2", -4),
        ("2^3^2", 512),
        ("S**-1", 0.5),
        ("x + S^2*3", 13.5),
        ("8/S/S - 1 - 1", 0),
        ("LN(S) + 1e-1", math.log(2) + 0.1),
        ("max(E, 0) + min(E, 0) + abs(E)", 0),
    ],
)
def test_precedence_is_that_of_mathematics(text, value):
    assert evaluate(parse(text, VALUES), VALUES) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("x + gama", 5, "did you mean gamma"),
        ("2 x", 3, "write *"),
        ("gamma(x - 1)", 1, "write gamma*(...)"),
        ("x > 1", 3, "no comparisons"),
        ("0,5*x", 2, "decimals with a point"),
        ("(x + 1", 7, "missing"),
        ("x.real", 2, "unexpected"),
        ("open('f')", 1, "not a function"),
        ("9^9^9^9", 3, "not a finite number"),
        ("(" * 100 + "x" + ")" * 100, 31, "nests"),
        ("x+" * MAX_LENGTH, MAX_LENGTH + 1, "longer"),
    ],
)
def test_faults_point_at_their_column(text, column, words):
    with pytest.raises(FormulaError) as caught:
        parse(text, VALUES)
    assert caught.value.column == column
    assert words in str(caught.value)
