"""A path as one graph: where its variables start, how they step, and what is read off them."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

from ...problem.graph.terms import Term, in_order, symbol, symbols_in

IN_CELL = "in its cell"
KEY = symbol("key")
"""Of a path's own stream of random numbers, which its jumps draw on."""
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
    turns: tuple[Term, ...] = ()
    """With jumps: the variables after the next one within a step, in the lanes where it is due."""
    is_due: tuple[Term, ...] = ()
    renewed: tuple[Term, ...] = ()
    """The variables with their later jumps drawn anew, for a path that has been copied."""

    @cached_property
    def _digest(self) -> str:
        parts = self.variables, self.starts, self.steps, self.states, self.observables
        further = self.running, self.turns, self.is_due, self.renewed
        keys = [[term.key for term in part] for part in (*parts, *further)]
        return sha256(repr((keys, self.motions)).encode()).hexdigest()

    def __repr__(self) -> str:
        return self._digest

    @property
    def increments(self) -> list[Term]:
        return [w for w in symbols_in(*self.steps, *self.turns) if w.label[0] == "increment"]

    @property
    def lives(self) -> dict[Term, tuple[Term, ...]]:
        """All the terms that set each variable."""
        columns = zip(self.starts, self.steps, *[self.turns] * bool(self.turns), strict=True)
        return dict(zip(self.variables, columns, strict=True))

    def reached_from(self, symbols: Collection[Term]) -> set[Term]:
        """The variables and the parts of their terms that read any of these, however indirectly."""
        lives, reached = self.lives, set(symbols)
        order = in_order(self.starts + self.steps + self.turns)
        while True:
            for part in order:
                if not reached.isdisjoint(part.arguments):
                    reached.add(part)
            more = {x for x, own in lives.items() if not reached.isdisjoint(own)}
            if more <= reached:
                return reached
            reached |= more

    @cached_property
    def timing_motions(self) -> list[int]:
        """Those that decide when jumps come. A path leaps as they move, so y must not move them."""
        lives, found, waiting = self.lives, set[Term](), set(symbols_in(*self.is_due))
        while waiting:
            found |= waiting
            waiting = {*symbols_in(*(term for x in waiting for term in lives.get(x, ())))} - found
        return sorted({w.label[-1] for w in found if w.label[0] in ("increment", "draw")})

    @cached_property
    def draws(self) -> tuple[Term, ...]:
        """The normals that its starts read. Each is the terminal value of a Brownian motion."""
        return tuple(each for each in symbols_in(*self.starts) if each.label[0] == "draw")

    def reading(self, slots: Collection[int]) -> list[Term]:
        """The symbols for these slots: each itself, and where it is read by cell."""
        every = symbols_in(*self.steps, *self.turns, *self.observables) if slots else []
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
