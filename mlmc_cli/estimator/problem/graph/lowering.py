"""A formula as a term that is undefined wherever the formula is."""

from collections.abc import Callable

from ..formula import Formula
from .terms import Term, applied, as_power, as_term, factors_of, product

_LONGEST_OPEN = 8  # factors; an open product has a square number of them in its derivative


def _product_as_written(factors: list[Term], is_long: bool) -> Term:
    """By halves, which in a long one stay sealed, so that its derivatives are no longer than it."""
    if len(factors) == 1:
        return factors[0]
    half = len(factors) // 2
    left, right = (_product_as_written(part, is_long) for part in (factors[:half], factors[half:]))
    own = dict(map(as_power, factors_of(left)))
    cancels = any(own.get(base, 0) * e < 0 for base, e in map(as_power, factors_of(right)))
    if is_long or cancels or 0 in (left, right):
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
    if operation == "mul":
        return _product_as_written(parts, len(parts) > _LONGEST_OPEN)
    # At a tie, the second argument gives the slope. Stored samples rest on a minimum's first.
    return applied(operation, *(parts[::-1] if operation == "min" else parts))
