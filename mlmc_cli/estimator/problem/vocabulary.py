"""The functions and signs that formulas may use, and what to write for those that they may not."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .formula import (
    ABOVE,
    AVERAGE,
    ELEMENTARY,
    EXTREMA,
    INTEGRAL,
    Formula,
    applied,
    difference,
    in_pairs,
    negated,
    number,
)


class Function(NamedTuple):
    build: Callable[..., Formula]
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


FUNCTIONS = {
    **{name: Function(partial(applied, name)) for name in ELEMENTARY},
    "log10": Function(_log10),
    "sign": Function(_sign),
    "pow": Function(partial(applied, "pow"), 2, 2),
    "min": Function(lambda *parts: in_pairs("min", list(parts)), 2, math.inf),
    "max": Function(lambda *parts: in_pairs("max", list(parts)), 2, math.inf),
}
PATH_FUNCTIONS = {
    INTEGRAL: Function(partial(applied, INTEGRAL)),
    **{name: Function(partial(applied, name), 1, 2) for name in (AVERAGE, *EXTREMA)},
}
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
    **dict.fromkeys("[]{}", "use round brackets"),
    "%": "write a fraction, 0.2 for 20%",
    **dict.fromkeys("⁺₊", "write max(x, 0) for the positive part"),
    "∫": "write integral(x) for the integral over time",
}
