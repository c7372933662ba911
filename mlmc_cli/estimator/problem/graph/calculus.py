"""Tangents and adjoints: the chain rule forward and backward, on the slopes of `derivatives.py`.

A root is infinitely steep at 0, where a path may rest, as under √max(x, 0). There ∞ × 0 is 0.
"""

from collections.abc import Iterable, Mapping
from functools import cache

from ..derivatives import partials
from ..formula import Formula, name, number
from .terms import (
    ZERO,
    Term,
    add,
    applied,
    as_power,
    as_term,
    factors_of,
    in_order,
    product,
)

_UNBOUNDED = ("pow", "log", "absorbing")


def _is_steep(term: Term) -> bool:
    """Whether its slope can be infinite where its value is not."""
    if term.operation == "pow":
        return not term.arguments[1].is_number or 0 < term.arguments[1].label < 1
    return term.operation in ("asin", "acos")


def _absorbing(a: Term, b: Term) -> Term:
    """A plain product if nothing infinite is left in that, as in √x times its own slope."""
    powers = map(as_power, factors_of(plain := a * b))
    is_finite = all(exponent > 0 and base.operation not in _UNBOUNDED for base, exponent in powers)
    return plain if is_finite or a.is_number or b.is_number else applied("absorbing", a, b)


@cache
def _rules(operation: str, numbers: tuple[float | None, ...]) -> tuple[Formula, ...]:
    """Each argument that is no number is named by its place."""
    arguments = (
        name(str(i)) if value is None else number(value) for i, value in enumerate(numbers)
    )
    return partials(Formula(operation, tuple(arguments)))


def _slope(term: Term, place: int) -> Term:
    def built(rule: Formula) -> Term:
        if rule.operation == "name":
            return term.arguments[int(rule.arguments[0])]
        if rule.operation == "number":
            return as_term(rule.arguments[0])
        parts = list(map(built, rule.arguments))
        if rule.operation == "mul" and len(parts) == 2 and _is_steep(term):
            return _absorbing(*parts)
        return applied(rule.operation, *parts)

    numbers = tuple(each.label if each.is_number else None for each in term.arguments)
    return built(_rules(term.operation, numbers)[place])


def tangents(terms: Iterable[Term], rates: Mapping[Term, Term | float]) -> list[Term]:
    """The derivative of each, when the symbols change at these rates."""
    roots, moved = list(terms), dict[Term, Term]()
    for part in in_order(roots):
        is_absorbing = _is_steep(part) or part.operation == "absorbing"
        times = _absorbing if is_absorbing else product
        known = ((i, moved[each]) for i, each in enumerate(part.arguments) if each in moved)
        rate = add(rates.get(part, 0), *(times(own, _slope(part, i)) for i, own in known))
        if rate != 0:
            moved[part] = rate
    return [moved.get(root, ZERO) for root in roots]


def tangent(term: Term | float, rates: Mapping[Term, Term | float]) -> Term:
    return tangents([as_term(term)], rates)[0]


def adjoints(weighted: Iterable[tuple[Term, Term]], symbols: Iterable[Term]) -> list[Term]:
    """The derivatives of Σ weight × term in the symbols, with the weights held fixed."""
    wanted, pairs = list(symbols), list(weighted)
    shares: dict[Term, list[Term]] = {each: [] for each in wanted}
    order = in_order(term for _, term in pairs)
    for part in order:
        if any(argument in shares for argument in part.arguments):
            shares[part] = []
    for weight, term in pairs:
        shares.get(term, []).append(weight)
    may_be_infinite = set[Term]()
    for part in reversed(order):
        if not (part.arguments and shares.get(part)):
            continue
        weight, is_infinite = add(*shares[part]), part in may_be_infinite or _is_steep(part)
        for place, argument in enumerate(part.arguments):
            if argument in shares:
                slope = _slope(part, place)
                is_plain = slope.is_number or not (is_infinite or part.operation == "absorbing")
                shares[argument].append(
                    weight * slope if is_plain else applied("absorbing", weight, slope)
                )
                may_be_infinite.update([argument] * is_infinite)
    return [add(*shares[each]) for each in wanted]
