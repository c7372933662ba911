"""Integrals, averages and extrema: what a walk carries along for them, and the noise it needs.

Within a step, a continuous extremum is that of a Brownian bridge, which takes two normals. A coarse
path joins the fine path's two bridges at a midpoint of its own. Extrema must stay independent given
the nodes, as they are on a fine path, so each but the first takes a further normal for that.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from .formula import (
    AVERAGE,
    EXTREMA,
    INTEGRAL,
    OVER_THE_PATH,
    Formula,
    applied,
    name,
    names_in,
    parts_of_kind,
    rewritten,
)
from .model import HORIZON, TIME

MOST_PATH_FUNCTIONS = 32
"""In one quantity. Each is written out in every walk."""


def dates_of(function: Formula) -> int:
    """0 if it is continuous."""
    return int(function.arguments[1].arguments[0]) if len(function.arguments) > 1 else 0


def is_bridged(function: Formula) -> bool:
    return function.operation in EXTREMA and len(function.arguments) == 1


def path_functions(formulas: Iterable[Formula]) -> list[Formula]:
    return parts_of_kind(OVER_THE_PATH, formulas)


def in_plain_terms(formula: Formula, states: Collection[str]) -> Formula:
    """A continuous average becomes an integral, and what never changes needs no path."""

    def plain(part: Formula) -> Formula | None:
        if part.operation not in OVER_THE_PATH:
            return None
        argument, horizon = part.arguments[0], name(HORIZON)
        if names_in(argument).isdisjoint([*states, TIME]):
            return applied("mul", argument, horizon) if part.operation == INTEGRAL else argument
        if part == applied(AVERAGE, argument):
            return applied("mul", applied(INTEGRAL, argument), applied("inverse", horizon))
        return part

    return rewritten(formula, plain)


class BridgeNoise(NamedTuple):
    """Spare Brownian motions, which follow the model's own."""

    heights: range
    """Two for each extremum."""
    midpoints: range
    """A coarse step finds two normals in each."""

    @classmethod
    def of(cls, extrema: int, own_motions: int) -> "BridgeNoise":
        heights = range(own_motions, own_motions + 2 * extrema)
        return cls(heights, range(heights.stop, heights.stop + extrema // 2))

    @property
    def motions(self) -> range:
        return range(self.heights.start, self.midpoints.stop)
