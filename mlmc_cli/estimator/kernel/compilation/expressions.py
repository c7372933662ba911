"""A program's formulas as SymPy's expressions."""

from collections.abc import Callable
from typing import Any

import sympy

from ...problem.derivatives import partials
from ...problem.formula import ABOVE, ELEMENTARY, REACHES, Formula, applied, name
from .functions import TINY, Opaque, Power, Select, larger


def _maximum(*pair: Any) -> Any:
    return larger(*(sympy.Float(TINY) if value == 0 else value for value in pair))


def _opaque(function: str) -> Any:
    """SymPy's own would expand its argument, to see whether that is real."""
    (slope,) = partials(applied(function, name("argument")))

    def fdiff(self: Any, argindex: int = 1) -> Any:
        return as_expression(slope, lambda _leaf: self.args[0])

    return type(function, (Opaque,), {"fdiff": fdiff})


_OPERATIONS = {function: _opaque(function) for function in ELEMENTARY} | {
    "add": sympy.Add,
    "mul": sympy.Mul,
    "neg": lambda x: -x,
    "inverse": lambda x: 1 / x,
    "pow": Power,
    "sqrt": sympy.sqrt,
    "exp": sympy.exp,
    "log": sympy.log,
    "abs": lambda x: Select(x, x, -x),
    "max": _maximum,
    "min": lambda a, b: Select(a - b, b, a),
    ABOVE: lambda x: Select(x, 1, 0),
    REACHES: lambda x: Select(-x, 0, 1),
}


def as_expression(formula: Formula, leaf: Callable[[Formula], Any]) -> Any:
    operation, arguments = formula
    if operation == "number":
        return sympy.Rational(arguments[0])
    if operation not in _OPERATIONS:
        return leaf(formula)
    parts = [as_expression(argument, leaf) for argument in arguments]
    is_plain_power = operation == "pow" and arguments[1].operation == "number"
    return sympy.Pow(*parts) if is_plain_power else _OPERATIONS[operation](*parts)
