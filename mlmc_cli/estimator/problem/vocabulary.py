"""The functions and signs that formulas may use, and what to write for those that they may not."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .formula import (
    ABOVE,
    AT,
    AVERAGE,
    DATES,
    ELEMENTARY,
    EXTREMA,
    INTEGRAL,
    ONE,
    PREVIOUS,
    RUNNING,
    SUM,
    Formula,
    applied,
    difference,
    evaluate,
    in_pairs,
    name,
    names_in,
    negated,
    number,
)
from .model import TIME


class Function(NamedTuple):
    build: Callable[..., Formula]
    """It raises a `ValueError` with the mend for arguments that it cannot take."""
    fewest: int = 1
    most: float = 1

    @property
    def arguments_in_words(self) -> str:
        if self.most == self.fewest:
            return f"{self.fewest} argument{'s' * (self.fewest > 1)}"
        return f"{self.fewest} or {'more' if math.isinf(self.most) else self.most} arguments"


def _sign(x: Formula) -> Formula:
    return difference(applied(ABOVE, x), applied(ABOVE, negated(x)))


def _log10(x: Formula) -> Formula:
    return applied("mul", applied("log", x), number(1 / math.log(10)))


def _first_time(*condition_and_dates: Formula) -> Formula:
    return applied(AT, name(TIME), applied(RUNNING, *condition_and_dates))


def _at(formula: Formula, time: Formula) -> Formula:
    if time.operation == DATES:
        raise ValueError("at takes one time; for several, write sum(f, [...])")
    is_a_first_time = time.operation == AT and time.arguments[0] == name(TIME)
    return applied(AT, formula, time.arguments[1] if is_a_first_time else applied(DATES, time))


FUNCTIONS = {
    **{each: Function(partial(applied, each)) for each in ELEMENTARY},
    "log10": Function(_log10),
    "sign": Function(_sign),
    "pow": Function(partial(applied, "pow"), 2, 2),
    "min": Function(lambda *parts: in_pairs("min", list(parts)), 2, math.inf),
    "max": Function(lambda *parts: in_pairs("max", list(parts)), 2, math.inf),
}
PATH_FUNCTIONS = {
    INTEGRAL: Function(partial(applied, INTEGRAL)),
    **{each: Function(partial(applied, each), 1, 2) for each in (AVERAGE, *EXTREMA)},
    SUM: Function(partial(applied, SUM), 2, 2),
    PREVIOUS: Function(partial(applied, PREVIOUS)),
    AT: Function(_at, 2, 2),
    "first_time": Function(_first_time, 1, 2),
}

NORMAL = "the normal of this law"
"""A name that no user can declare."""


def _check_law(scale: Formula, mend: str) -> None:
    if not names_in(scale) and evaluate(scale, {}) < 0:
        raise ValueError(mend)


def _normal(mean: Formula, deviation: Formula) -> Formula:
    _check_law(deviation, "the deviation is negative; write normal(mean, deviation)")
    return applied("add", mean, applied("mul", deviation, name(NORMAL)))


def _uniform(low: Formula, high: Formula) -> Formula:
    _check_law(width := difference(high, low), "the bounds are reversed; write uniform(low, high)")
    signed = applied("erf", applied("mul", name(NORMAL), number(math.sqrt(1 / 2))))
    return applied("add", low, applied("mul", width, applied("add", ONE, signed), number(1 / 2)))


def _exponential(mean: Formula) -> Formula:
    _check_law(mean, "the mean is negative; write -exponential(mean) for the mirror image")
    return applied("mul", mean, applied("exponential", name(NORMAL)))


LAWS = {
    "normal": Function(_normal, 2, 2),
    "uniform": Function(_uniform, 2, 2),
    "exponential": Function(_exponential),
}
"""Each as a rising function of one standard normal."""
NEVER_SHADOWED = ("sqrt", "exp", "log", "sin", "cos", "sinh", "cosh", "tanh", "abs", "min", "max")
"""Stored configs may call these and declare the same names. Any other yields to a declared name."""

SYNONYMS = {
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "fabs": "abs",
    "absolute": "abs",
    "sgn": "sign",
    "power": "pow",
    "minimum": "min",
    "maximum": "max",
}
CONSTANTS = {"e": math.e, "π": math.pi, "pi": math.pi}
SIGNS = {"**": "^", "−": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">="}

_BY_CASES = "write (x > 0)*a + (x <= 0)*b; a comparison is 1 or 0"
FUNCTION_MENDS = {
    "cot": "write 1/tan(x)",
    "sec": "write 1/cos(x)",
    "csc": "write 1/sin(x)",
    "coth": "write 1/tanh(x)",
    "sech": "write 1/cosh(x)",
    **dict.fromkeys(("asinh", "arcsinh"), "write log(x + sqrt(x^2 + 1))"),
    **dict.fromkeys(("acosh", "arccosh"), "write log(x + sqrt(x^2 - 1))"),
    **dict.fromkeys(("atanh", "arctanh"), "write log((1 + x)/(1 - x))/2"),
    "log2": "write log(x)/log(2)",
    "log1p": "write log(1 + x)",
    "expm1": "write exp(x) - 1",
    "erfc": "write 1 - erf(x)",
    **dict.fromkeys(("ndtr", "normcdf", "pnorm"), "write (1 + erf(x/sqrt(2)))/2"),
    "sinc": "write sin(x)/x",
    "square": "write x^2",
    "sqr": "write x^2 for a square, or sqrt(x) for a root",
    "cbrt": "write x^(1/3)",
    "hypot": "write sqrt(x^2 + y^2)",
    "relu": "write max(x, 0)",
    **dict.fromkeys(("clip", "clamp"), "write min(max(x, low), high)"),
    **dict.fromkeys(("heaviside", "step", "indicator"), "write (x > 0); a comparison is 1 or 0"),
    **dict.fromkeys(("where", "if", "ifelse", "piecewise"), _BY_CASES),
    **dict.fromkeys(("mean", "avg"), "write average(x) for the mean over time"),
    **dict.fromkeys(("sup", "cummax"), "write running_max(x)"),
    **dict.fromkeys(("inf", "cummin"), "write running_min(x)"),
    "int": "write integral(x) for the integral over time",
    **dict.fromkeys(
        ("hitting_time", "first_passage", "exit_time", "stopping_time"), "write first_time(x >= 1)"
    ),
    **dict.fromkeys(("lag", "prev"), "write previous(x), within a function on dates"),
    **dict.fromkeys(("prod", "product"), "write exp(sum(log(x), 12)) for a product over dates"),
    **dict.fromkeys(
        ("normal", "uniform", "exponential"),
        "name it in the model or in its jump, as in draw: {z: 'normal(0, 1)'}",
    ),
}
TOKEN_MENDS = {
    ",": "unexpected comma; write decimals with a point",
    **dict.fromkeys(("=", "==", "!=", "≠"), "the comparisons are <, <=, > and >="),
    "=<": "write <=",
    "=>": "write >=",
    **dict.fromkeys(("and", "&", "&&", "∧"), "multiply comparisons, as in (x > 1)*(y > 1)"),
    **dict.fromkeys(("or", "||", "∨"), "for either of two, write max(x > 1, y > 1)"),
    "|": "write abs(x) for |x|, and max(x > 1, y > 1) for either of two",
    **dict.fromkeys(("not", "!", "~"), "turn the comparison round, or write 1 - (x > 1)"),
    **dict.fromkeys(("if", "?"), _BY_CASES),
    **dict.fromkeys("[]{}", "use round brackets; square ones are for a list of dates"),
    "%": "write a fraction, 0.2 for 20%",
    **dict.fromkeys("⁺₊", "write max(x, 0) for the positive part"),
    "∫": "write integral(x) for the integral over time",
}
