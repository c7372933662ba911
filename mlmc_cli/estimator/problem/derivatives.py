"""The one table of derivative rules, as formulas. The graph's tangents and adjoints read it too."""

import math
from collections.abc import Callable

from .formula import (
    ABOVE,
    COMPARISONS,
    ONE,
    ZERO,
    Formula,
    applied,
    difference,
    names_in,
    negated,
    number,
    product_of,
    sum_of,
)


def times(*factors: Formula) -> Formula:
    return ZERO if ZERO in factors else product_of(f for f in factors if f != ONE)


def plus(*terms: Formula) -> Formula:
    return sum_of(term for term in terms if term != ZERO)


def _raised(x: Formula, exponent: float) -> Formula:
    return applied("pow", x, number(exponent))


_SLOPES: dict[str, Callable[[Formula], Formula]] = {
    "neg": lambda x: number(-1),
    "inverse": lambda x: negated(_raised(x, -2)),
    "sqrt": lambda x: times(number(1 / 2), _raised(x, -1 / 2)),
    "exp": lambda x: applied("exp", x),
    "log": lambda x: applied("inverse", x),
    "sin": lambda x: applied("cos", x),
    "cos": lambda x: negated(applied("sin", x)),
    "tan": lambda x: _raised(applied("cos", x), -2),
    "asin": lambda x: _raised(difference(ONE, _raised(x, 2)), -1 / 2),
    "acos": lambda x: negated(_SLOPES["asin"](x)),
    "atan": lambda x: applied("inverse", plus(ONE, _raised(x, 2))),
    "sinh": lambda x: applied("cosh", x),
    "cosh": lambda x: applied("sinh", x),
    "tanh": lambda x: difference(ONE, _raised(applied("tanh", x), 2)),
    "erf": lambda x: times(number(2 / math.sqrt(math.pi)), applied("exp", negated(_raised(x, 2)))),
    "abs": lambda x: difference(times(number(2), applied(ABOVE, x)), ONE),
    # The graph's own operations; see `graph/terms.py`.
    "floor": lambda x: ZERO,
    "checked": lambda x: ONE,
    "sealed": lambda x: ONE,
    "exponential": lambda z: times(
        number(1 / math.sqrt(2 * math.pi)),
        applied("exp", plus(applied("exponential", z), times(number(-1 / 2), _raised(z, 2)))),
    ),
}


def partials(formula: Formula) -> tuple[Formula, ...]:
    """In each of its arguments. A jump is left out."""
    operation, arguments = formula
    if operation in ("add", *COMPARISONS, "entry", "locate", "uniform", "normal"):
        return (ONE if operation == "add" else ZERO,) * len(arguments)
    if operation in _SLOPES:
        return (_SLOPES[operation](*arguments),)
    if operation in ("mul", "absorbing"):
        return tuple(product_of(arguments[:i] + arguments[i + 1 :]) for i in range(len(arguments)))
    if operation == "select":
        return ZERO, *(
            applied(operation, arguments[0], *ends) for ends in ((ONE, ZERO), (ZERO, ONE))
        )
    if operation == "surface":
        u, v, i, j, table = arguments
        orders = (plus(i, ONE), j), (i, plus(j, ONE))
        return *(applied(operation, u, v, *each, table) for each in orders), ZERO, ZERO, ZERO
    a, b = arguments
    if operation == "pow":
        lower = number(b.arguments[0] - 1) if b.operation == "number" else difference(b, ONE)
        return times(b, applied("pow", a, lower)), times(formula, applied("log", a))
    is_first = applied(ABOVE, difference(a, b) if operation == "max" else difference(b, a))
    return is_first, difference(ONE, is_first)


def derivative(formula: Formula, variable: str) -> Formula:
    operation, arguments = formula
    if variable not in names_in(formula):
        return ZERO
    if operation == "name":
        return ONE
    if operation == "mul":  # by halves, or a long product would have a square number of factors
        half = len(arguments) // 2
        arguments = product_of(arguments[:half]), product_of(arguments[half:])
    rates = (derivative(argument, variable) for argument in arguments)
    return plus(*map(times, partials(Formula(operation, arguments)), rates))
