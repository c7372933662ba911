"""A formula as a term that is undefined wherever the formula is."""

from collections.abc import Callable

from ..formula import Formula
from .terms import Term, applied, as_power, as_term, factors_of, product


def _product_as_written(factors: list[Term]) -> Term:
    """By halves, so that a long one has derivatives of its own length."""
    if len(factors) == 1:
        return factors[0]
    half = len(factors) // 2
    left, right = _product_as_written(factors[:half]), _product_as_written(factors[half:])
    own = dict(map(as_power, factors_of(left)))
    cancels = any(own.get(base, 0) * e < 0 for base, e in map(as_power, factors_of(right)))
    if cancels or 0 in (left, right):
        return product(applied("sealed", left), applied("sealed", right))
    return product(left, right)


def lowered(formula: Formula, leaf: Callable[[Formula], Term | None]) -> Term:
    """`leaf` gives the term for each part that is not an operation or a number."""
    if (term := leaf(formula)) is not None:
        return term
    operation, arguments = formula
    if operation == "number":
        return as_term(arguments[0])
    parts = [lowered(argument, leaf) for argument in arguments]
    return _product_as_written(parts) if operation == "mul" else applied(operation, *parts)
