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
        ("np.sqrt(S) * math.pi - √S * π", 0),
        ("S² + x⁻¹ + pow(S, 3)", 12 + 2 / 3),
        ("max(E, x, S, 1) + min(x, E, S)", 1.25),
        ("1 < x < S", 1),
        ("1 < S < x", 0),
        ("x + 1 > S * 1.2", 1),
        ("(x >= 1.5) + 2*(x > 1.5) + 4*(x ≤ 1.5)", 5),
        ("sign(E) + sign(x - 1.5) + log10(1000)", 2),
        ("tan(atan(x)) + asin(1) - acos(0) + erf(0)", 1.5),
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
        ("x == 1", 3, "the comparisons are"),
        ("x > 1 and x < 2", 7, "multiply comparisons"),
        ("|x|", 1, "write abs(x)"),
        ("(x - 1)⁺", 8, "write max(x, 0)"),
        ("S(t)", 1, "write S alone"),
        ("cot(x)", 1, "write 1/tan(x)"),
        ("sqtr(x)", 1, "did you mean sqrt?"),
        ("max(x)", 1, "2 or more"),
        ("running_max(x)", 1, "reads the whole path"),
        ("sign(" * 15 + "x" + ")" * 15, 21, "too many"),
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


def test_a_declared_name_wins_over_a_new_function_or_constant():
    own = {"e": 2.0, "sign": -1.0, "average": 5.0, "exp": 3.0}
    assert evaluate(parse("e*sign + average + exp*exp(0)", own), own) == 6
    assert evaluate(parse("e + np.e", ()), {}) == 2 * math.e
    with pytest.raises(FormulaError, match="to multiply"):
        parse("sign(e)", own)


@pytest.mark.parametrize(
    "text",
    ["delta", "eta", "vega", "ζ2*x + σ", "tg(x)", "sinc(x)", "signum(x)", "erfi(x)", "log3(x)"],
)
def test_no_suggestion_is_other_mathematics(text):
    with pytest.raises(FormulaError) as caught:
        parse(text, ["x", "zeta", "theta", "ζ2"])
    assert "did you mean" not in str(caught.value)
