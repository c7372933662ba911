"""Functions of the path: the order that they are worked out in, and their plainest forms.

Within another, a function reads the path up to that one's time.
"""

from collections.abc import Collection, Iterable

from .formula import (
    AT,
    AVERAGE,
    CLOSEST,
    DATES,
    EXTREMA,
    INTEGRAL,
    ONE,
    OVER_THE_PATH,
    STOPS,
    SUM,
    Formula,
    applied,
    name,
    names_in,
    nodes,
    number,
    rewritten,
)
from .model import HORIZON, TIME

MOST_PATH_FUNCTIONS = 64
"""In one quantity. Each is written out in every walk."""
_AN_INSTANT = number(1e-90)  # an average over no time is the value at the start


def stop_of(function: Formula) -> Formula | None:
    """The stop that it is read at."""
    last = function.arguments[-1]
    return last if function.operation in (AT, CLOSEST) and last.operation in STOPS else None


def dates_of(function: Formula) -> Formula | None:
    """Its own, as a number or a list."""
    return function.arguments[1] if len(function.arguments) > 1 and not stop_of(function) else None


def is_continuous(function: Formula) -> bool:
    """Whether it reads its formula at all times."""
    return function.operation in (INTEGRAL, *EXTREMA, *STOPS) and not dates_of(function)


def path_functions(formulas: Iterable[Formula]) -> list[Formula]:
    """Each once, in the order of writing, but after those within it."""
    found: dict[Formula, None] = {}
    for formula in formulas:
        for part in nodes(formula, OVER_THE_PATH):
            if part.operation in OVER_THE_PATH and part not in found:
                found |= dict.fromkeys([*path_functions(part.arguments), part])
    return list(found)


def is_fixed(formula: Formula, states: Collection[str]) -> bool:
    """Whether it is the same on all paths and at all times."""
    return names_in(formula).isdisjoint([*states, TIME]) and not path_functions([formula])


def at_time(formula: Formula, time: Formula) -> Formula:
    return applied(AT, formula, applied(DATES, time))


def _average_so_far(argument: Formula, *dates: Formula) -> Formula:
    if dates:
        total, length = (applied(SUM, each, *dates) for each in (argument, ONE))
    else:
        total, length = applied(INTEGRAL, argument), name(TIME)
    total = applied("add", total, applied("mul", _AN_INSTANT, argument))
    return applied("mul", total, applied("inverse", applied("add", length, _AN_INSTANT)))


def in_plain_terms(formula: Formula, states: Collection[str], is_inner: bool = False) -> Formula:
    """An average becomes an integral or a sum, unless it is over all of a number of dates. What
    never changes needs no path."""

    def plain(part: Formula) -> Formula | None:
        operation, arguments = part
        if operation not in OVER_THE_PATH:
            return None
        argument, *rest = (in_plain_terms(each, states, is_inner=True) for each in arguments)
        length = name(TIME if is_inner else HORIZON)
        if is_fixed(argument, states) and operation not in (SUM, *STOPS):
            return applied("mul", argument, length) if operation == INTEGRAL else argument
        if operation != AVERAGE:
            return applied(operation, argument, *rest)
        if is_inner or (rest and rest[0].operation == DATES):
            return _average_so_far(argument, *rest)
        whole = applied("mul", applied(INTEGRAL, argument), applied("inverse", length))
        return applied(AVERAGE, argument, *rest) if rest else whole

    return rewritten(formula, plain)
