"""A stopped path's payoff, averaged over the Brownian bridges between its nodes.

`problem/first_times.py` has written that average into the payoff, so a sample is just its value.
"""

from collections.abc import Iterator

from ..problem.over_the_path import is_continuous
from ..problem.problem import Problem
from ..problem.schemes.scheme import Scheme
from ..problem.smoothing import DirectionSetting, Objection
from .difference import Difference
from .unsmoothed import Unsmoothed


class Survival(Unsmoothed):
    name, title = "survival", "survival weights"
    smooths = True

    def objections(
        self, problem: Problem, scheme: Scheme, direction: DirectionSetting
    ) -> Iterator[Objection]:
        if any(map(is_continuous, problem.stops)):
            yield from super().objections(problem, scheme, direction)
        else:
            fault = "survival is for a payoff that is settled at a first time without dates"
            yield Objection("smoothing", f"{fault}; leave it out")


def weighs_survival(smoothing: str) -> bool:
    """Whether a config's `smoothing` lets a payoff be written so."""
    return smoothing in ("auto", Survival.name, Difference.name)
