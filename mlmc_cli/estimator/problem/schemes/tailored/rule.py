"""How some states take a time step, and what they leave for the states that read them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...graph.calculus import tangent
from ...graph.terms import ONE, ZERO, add, exp, substituted, symbol
from ..scheme import Constants, Key, Sde, Stepping, Term, Traits


def scale_of(i: int) -> Term:
    return symbol("variable", "scale", i)


class Carrier(NamedTuple):
    """A square-root state X over one step, as the others see it. Its nodes fix all of this."""

    motion: int
    mean: Term
    """Of X over the step."""
    increment: Term
    """∫√X dW over the root of that mean, which stands in for ΔW."""
    unexplained: Term
    """The share of its variance that the nodes leave out."""
    bend: Term
    """How fast log √X moves with that Brownian motion."""
    brownian: Term | None = None
    """ΔW itself, if it is drawn given the nodes."""


@dataclass
class Step:
    """It is filled in rule by rule, each after those whose states it reads."""

    sde: Sde
    stepping: Stepping
    logs: frozenset[int]
    rescaled: frozenset[int]
    """Of those, the ones whose variable starts again at each jump, which may turn their sign."""
    early: dict[Term, Term] = field(default_factory=dict)
    """The states' values at the start; for a square-root state, at its mean."""
    late: dict[Term, Term] = field(default_factory=dict)
    start: dict[Term, Term] = field(default_factory=dict)
    """Their values at the start, all of them."""
    carriers: dict[int, Carrier] = field(default_factory=dict)
    """By state."""

    def constant(self, *key: str | int) -> Term:
        """0 if the scheme has none of that name."""
        return self.sde.constants.get(key, ZERO)

    def correlation(self, j: int, k: int) -> Term:
        return ONE if j == k else self.constant("correlation", min(j, k), max(j, k))

    def covariance(self, left: dict[int, Term], right: dict[int, Term]) -> Term:
        """Of two sums of Brownian motions, per unit of time."""
        return add(
            *(a * b * self.correlation(j, k) for j, a in left.items() for k, b in right.items())
        )

    def loadings(self, i: int) -> dict[int, Term]:
        """Of the state, or of its logarithm if that is stepped."""
        return {j: b for j, b in enumerate(self.sde.diffusion[i]) if b != 0}

    def drift(self, i: int) -> Term:
        """Of the same."""
        loadings = self.loadings(i) if i in self.logs else {}
        return self.sde.drift[i] - (self.covariance(loadings, loadings) / 2 if loadings else 0)

    def slope(self, term: Term, i: int) -> Term:
        """In the same."""
        x = self.sde.states[i]
        return tangent(term, {x: x if i in self.logs else 1})

    def at(self, term: Term, values: dict[Term, Term]) -> Term:
        """Halfway through the step in time, which is of second order and never meets T."""
        return substituted(term, values | {self.sde.t: self.sde.t + self.sde.dt / 2})

    def averaged(self, term: Term, own: dict[Term, Term] | None = None) -> Term:
        """By the trapezoid rule in the states that have been stepped, and at `own` in the rest."""
        early, late = (self.at(term, self.early | ends | (own or {})) for ends in ({}, self.late))
        return early if early == late else (early + late) / 2

    def value(self, i: int, variable: Term) -> Term:
        """A logarithm is that of the ratio to the start, so that a state at rest stays exact."""
        start = scale_of(i) if i in self.rescaled else self.constant("start", i)
        return start * exp(variable) if i in self.logs else variable

    def summed(self, term: Term) -> Term:
        """A new variable, which adds it up over the steps."""
        total = symbol("variable", len(self.stepping.steps))
        self.stepping.steps[total], self.stepping.starts[total] = total + term, ZERO
        return total

    def kept(self, start: Term) -> Term:
        """A new variable, which is worked out once for a path."""
        variable = self.summed(ZERO)
        self.stepping.starts[variable] = start
        return variable

    def summed_in_its_cell(self, term: Term) -> Term:
        """From the start of the cell to the end of this step."""
        so_far = (total := self.summed(term)) + term
        self.stepping.steps[total] = (1 - self.sde.ends_a_cell) * so_far
        return so_far

    def begin(self, i: int) -> None:
        x = self.sde.states[i]
        self.start[x] = self.early[x] = self.value(i, x)
        if i in self.logs:
            self.stepping.starts[x] = ZERO
            self.stepping.ends[x] = self.value(i, x)
        if i in self.rescaled:
            self.stepping.steps[scale_of(i)] = scale_of(i)
            self.stepping.starts[scale_of(i)] = self.constant("start", i)

    def finish(self, i: int, variable: Term) -> None:
        x = self.sde.states[i]
        self.stepping.steps[x], self.late[x] = variable, self.value(i, variable)


@dataclass(frozen=True)
class Rule(ABC):
    """Its repr names all that its step's formulas depend on, and none of the model's numbers."""

    states: tuple[int, ...]

    @property
    @abstractmethod
    def traits(self) -> Traits:
        """Of its states, if those that they read were exact."""

    @property
    @abstractmethod
    def method(self) -> str:
        """In a few words."""

    @property
    @abstractmethod
    def work(self) -> float:
        """Counted, for one step."""

    @property
    def spare_motions(self) -> tuple[int, ...]:
        """The Brownian motions that it needs beside the model's."""
        return ()

    @property
    def revision(self) -> int:
        """As that of `Scheme`."""
        return 0

    def constants(self, values: Mapping[str, float], dt: float) -> Constants:
        return {}

    def constants_over(self, constants: Mapping[Key, Term], dt: Term) -> dict[Key, Term]:
        """As that of `Scheme`."""
        return {}

    @abstractmethod
    def take(self, step: Step) -> None: ...
