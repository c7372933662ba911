"""A Stratonovich model as the Itô model that has the same paths.

The drift of state i gains ½ Σ ρ_jk b_lj ∂b_ik/∂x_l, summed over j, k and l.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .formula import (
    ABOVE,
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
from .model import Model
from .monomials import Expander


def _times(*factors: Formula) -> Formula:
    return ZERO if ZERO in factors else product_of(f for f in factors if f != ONE)


def _plus(*terms: Formula) -> Formula:
    return sum_of(term for term in terms if term != ZERO)


def _raised(x: Formula, exponent: float) -> Formula:
    return applied("pow", x, number(exponent))


_SLOPES: dict[str, Callable[[Formula], Formula]] = {
    "neg": lambda x: number(-1),
    "inverse": lambda x: negated(_raised(x, -2)),
    "sqrt": lambda x: _times(number(1 / 2), _raised(x, -1 / 2)),
    "exp": lambda x: applied("exp", x),
    "log": lambda x: applied("inverse", x),
    "sin": lambda x: applied("cos", x),
    "cos": lambda x: negated(applied("sin", x)),
    "tan": lambda x: _raised(applied("cos", x), -2),
    "asin": lambda x: _raised(difference(ONE, _raised(x, 2)), -1 / 2),
    "acos": lambda x: negated(_SLOPES["asin"](x)),
    "atan": lambda x: applied("inverse", _plus(ONE, _raised(x, 2))),
    "sinh": lambda x: applied("cosh", x),
    "cosh": lambda x: applied("sinh", x),
    "tanh": lambda x: difference(ONE, _raised(applied("tanh", x), 2)),
    "erf": lambda x: _times(number(2 / math.sqrt(math.pi)), applied("exp", negated(_raised(x, 2)))),
    "abs": lambda x: difference(_times(number(2), applied(ABOVE, x)), ONE),
}


def derivative(formula: Formula, state: str) -> Formula:
    """Of a formula that does not jump in this state."""
    operation, arguments = formula
    if state not in names_in(formula):
        return ZERO
    if operation == "name":
        return ONE
    if operation == "mul":  # by halves, or a long product would have a square number of factors
        half = len(arguments) // 2
        arguments = product_of(arguments[:half]), product_of(arguments[half:])
    rates = [derivative(argument, state) for argument in arguments]
    if operation == "add":
        return _plus(*rates)
    if operation in _SLOPES:
        return _times(_SLOPES[operation](*arguments), *rates)
    a, b = arguments
    if operation == "mul":
        slopes = b, a
    elif operation == "pow":
        lower = number(b.arguments[0] - 1) if b.operation == "number" else difference(b, ONE)
        slopes = _times(b, applied("pow", a, lower)), _times(formula, applied("log", a))
    else:
        is_first = applied(ABOVE, difference(a, b) if operation == "max" else difference(b, a))
        slopes = is_first, difference(ONE, is_first)
    return _plus(*map(_times, slopes, rates))


def as_ito(model: Model) -> Model:
    correlation = model.correlation_matrix()
    # Powers are collected, so that √x times its slope is a number at x = 0 too.
    expand = Expander(model, model.start, model.nonnegative)

    def gain(row: tuple[Formula, ...]) -> Formula:
        terms = (
            _times(number(correlation[j, k] / 2), moving[j], derivative(row[k], state))
            for j, k in np.argwhere(correlation).tolist()
            for state, moving in zip(model.states, model.diffusion, strict=True)
        )
        return sum_of(term.formula() for term in expand(_plus(*terms)))

    return replace(model, drift=tuple(map(_plus, model.drift, map(gain, model.diffusion))))
