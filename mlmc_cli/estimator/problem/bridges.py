"""What is read between the nodes: extrema, first times and walls all ask how high a bridge rises.

A bridge is named by the continuous extremum of its formula. Those who ask about the same one, up to
a constant, share it, so that a path never touches a level for one of them and not for another.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

from .formula import (
    ABOVE,
    COMPARISONS,
    EXTREMA,
    ONE,
    REACHES,
    RUNNING_MAX,
    RUNNING_MIN,
    STOPS,
    Formula,
    applied,
    in_pairs,
    name,
    names_in,
    negated,
    product_of,
    sum_of,
    summands,
)
from .model import Wall
from .over_the_path import is_continuous, is_fixed

_MOST_SIDES = 8  # of a condition; each takes a bridge, and further ones stay a kink in one


class Side(NamedTuple):
    """One way for a condition to hold: a comparison of a gap with 0, while a window is open."""

    comparison: str
    gap: Formula
    window: Formula = ONE


def _unsigned(part: Formula) -> Formula:
    return part.arguments[0] if part.operation == "neg" else part


def _branches(gap: Formula, states: Collection[str]) -> list[Formula]:
    """The gap is the largest of them: |x| − b has two, as has b − min(x, y)."""
    parts = summands(gap)
    for place, part in enumerate(parts):
        operation, arguments = _unsigned(part)
        is_negative, others = part.operation == "neg", parts[:place] + parts[place + 1 :]
        if names_in(part).isdisjoint(states):
            continue
        if operation == "abs" and not is_negative:
            own = [arguments[0], negated(arguments[0])]
        elif operation == ("min" if is_negative else "max"):
            own = [negated(each) if is_negative else each for each in arguments]
        else:
            continue
        first = _branches(sum_of([own[0], *others]), states)
        if len(first) < _MOST_SIDES:
            return first + _branches(sum_of([own[1], *others]), states)
    return [gap]


def _as_one(condition: Formula) -> Side:
    """With a kinked gap in place of "and" and "or"."""
    operation, arguments = condition
    if operation in COMPARISONS:
        return Side(operation, arguments[0])
    if operation == "add":  # 1 − condition
        comparison, gap, _ = _as_one(negated(arguments[1]))
        return Side(REACHES if comparison == ABOVE else ABOVE, negated(gap))
    parts = list(map(_as_one, arguments))
    gap = in_pairs("min" if operation == "mul" else "max", [part.gap for part in parts])
    return Side(REACHES if any(p.comparison == REACHES for p in parts) else ABOVE, gap)


def sides_of(condition: Formula, states: Collection[str]) -> list[Side]:
    """Of comparisons that are joined as `payoff.as_event` leaves them."""
    operation, arguments = condition
    if names_in(condition).isdisjoint(states):
        return [Side(ABOVE, ONE, condition)]
    if operation == "max":
        return [side for each in arguments for side in sides_of(each, states)]
    if operation == "mul" and (windows := [a for a in arguments if names_in(a).isdisjoint(states)]):
        sides = sides_of(product_of(a for a in arguments if a not in windows), states)
        return [side._replace(window=product_of([*windows, side.window])) for side in sides]
    whole = _as_one(condition)
    return [whole._replace(gap=gap) for gap in _branches(whole.gap, states)]


def _bridge_and_rest(gap: Formula, is_held: Callable[[Formula], bool]) -> tuple[Formula, Formula]:
    parts = summands(gap)
    moving = [part for part in parts if not is_held(part)] or parts
    rest = sum_of(part for part in parts if part not in moving)
    if moving[0].operation == "neg":
        return applied(RUNNING_MIN, sum_of(map(negated, moving))), rest
    return applied(RUNNING_MAX, sum_of(moving)), rest


def split_gap(gap: Formula, states: Collection[str]) -> tuple[Formula, Formula]:
    """Its bridge, and the rest, which counts as constant within a step: numbers, and extrema."""

    def is_held(part: Formula) -> bool:
        return is_fixed(part, states) or _unsigned(part).operation in EXTREMA

    return _bridge_and_rest(gap, is_held)


def split_extremum(function: Formula) -> tuple[Formula, Formula]:
    """The same for what it maximises: its formula, or the negative of that."""
    operation, (formula,) = function
    if not any(_unsigned(part).operation in EXTREMA for part in summands(formula)):
        return function, sum_of([])
    rising = formula if operation == RUNNING_MAX else negated(formula)
    return _bridge_and_rest(rising, lambda part: _unsigned(part).operation in EXTREMA)


def bridge_of_wall(wall: Wall) -> Formula:
    return applied(RUNNING_MAX if wall.side > 0 else RUNNING_MIN, name(wall.state))


def bridges_of(function: Formula, states: Collection[str]) -> list[Formula]:
    if not is_continuous(function):
        return []
    if function.operation in STOPS:
        return [split_gap(side.gap, states)[0] for side in sides_of(function.arguments[0], states)]
    return [split_extremum(function)[0]] if function.operation in EXTREMA else []


class BridgeNoise(NamedTuple):
    """Spare Brownian motions, which follow the model's own and those of its jumps.

    A coarse path joins the fine path's two bridges at a midpoint of its own. Bridges must stay
    independent given the nodes, as on a fine path, so each but the first takes a normal for that.
    """

    heights: range
    """Two for each bridge whose top is drawn. Those come first."""
    midpoints: range
    """A coarse step finds two normals in each."""
    timing: range
    """For the time within a step at which a bridge first touches a level."""

    @classmethod
    def of(cls, drawn: int, bridges: int, timing: int, first: int) -> "BridgeNoise":
        heights = range(first, first + 2 * drawn)
        midpoints = range(heights.stop, heights.stop + bridges // 2)
        return cls(heights, midpoints, range(midpoints.stop, midpoints.stop + timing))

    @property
    def motions(self) -> range:
        return range(self.heights.start, self.timing.stop)
