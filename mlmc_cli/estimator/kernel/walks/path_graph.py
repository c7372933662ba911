"""A path as one graph: where its variables start, how they step, and what is read off them."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

from ...problem.graph.terms import Term, symbol, symbols_in

IN_CELL = "in its cell"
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
    running: tuple[Term, ...] = ()
    """Variables such that no observable changes any more, once all of them are 0."""

    @cached_property
    def _digest(self) -> str:
        parts = self.variables, self.starts, self.steps, self.states, self.observables
        keys = [[term.key for term in part] for part in (*parts, self.running)]
        return sha256(repr((keys, self.motions)).encode()).hexdigest()

    def __repr__(self) -> str:
        return self._digest

    @property
    def increments(self) -> list[Term]:
        return [each for each in symbols_in(*self.steps) if each.label[0] == "increment"]

    @cached_property
    def draws(self) -> tuple[Term, ...]:
        """The normals that its starts read. Each is the terminal value of a Brownian motion."""
        return tuple(each for each in symbols_in(*self.starts) if each.label[0] == "draw")

    def reading(self, slots: Collection[int]) -> list[Term]:
        """The symbols for these slots: each itself, and where it is read by cell."""
        every = symbols_in(*self.steps, *self.observables) if slots else []
        by_cell = (each for each in every if each.label[0] == IN_CELL and each.label[2] in slots)
        return [*map(slot, slots), *by_cell]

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


class Cells(NamedTuple):
    """Of a grid with a clock."""

    size: int
    """The slots that each has."""
    count_slot: int
    horizon_slot: int


def in_its_cell(kind: str, index: int, cells: Cells) -> Term:
    """A slot of the first cell, or its rate, as the cell of the present step has it."""
    return symbol(IN_CELL, kind, index, cells)


def rate_of(read: Term) -> Term:
    """At which a sensitivity moves a slot."""
    return (
        symbol("rate", read.label[1])
        if read.label[0] == "slot"
        else in_its_cell("rate", *read.label[2:])
    )
