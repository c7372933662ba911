"""A path as one graph: where its variables start, how they step, and what is read off them."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

from ...problem.graph.terms import Term, symbol, symbols_in

OWN, IN_ORDER, FIRST_HALF, SECOND_HALF = range(4)
"""The step that an increment was drawn for: the path's own, which an antithetic path swaps; the
same unswapped; or on a coarse path one of the two fine steps."""


@dataclass(frozen=True, repr=False)
class PathGraph:
    """Whatever reads the path is a further variable, with a step of its own."""

    variables: tuple[Term, ...]
    starts: tuple[Term, ...]
    steps: tuple[Term, ...]
    states: tuple[Term, ...]
    observables: tuple[Term, ...]
    """They and the states are in the variables, at any node."""
    motions: int

    @cached_property
    def _digest(self) -> str:
        parts = self.variables, self.starts, self.steps, self.states, self.observables
        keys = [[term.key for term in part] for part in parts]
        return sha256(repr((keys, self.motions)).encode()).hexdigest()

    def __repr__(self) -> str:
        return self._digest

    @property
    def increments(self) -> list[Term]:
        return [each for each in symbols_in(*self.steps) if each.label[0] == "increment"]

    @property
    def horizon(self) -> Term:
        return slot(len(self.states))

    def of_states(self, states: Collection[int]) -> "PathGraph":
        """These alone, which must read no others. The states' variables come first."""
        variables, starts, steps = (
            tuple(part[i] for i in states) for part in (self.variables, self.starts, self.steps)
        )
        return PathGraph(variables, starts, steps, (), (), self.motions)


def slot(index: int) -> Term:
    return symbol("slot", index)
