"""What a scheme states about itself, and the terms that it writes its step in."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeAlias

from ..graph.terms import ONE, Term, factored, symbol
from ..model import Model
from ..problem import Problem

Key: TypeAlias = tuple[str | int, ...]  # a name, then any indices
Constants: TypeAlias = dict[Key, float]

TIME, PHASE, DT = symbol("t"), symbol("phase"), symbol("dt")
TINY = 1e-90
"""Added to what may be 0, under a root or as a divisor, so that its slope stays finite."""


class Stretch(NamedTuple):
    """Of time, over which the noise was drawn."""

    increments: list[Term]
    constants: Mapping[Key, Term]
    drawn: list[Term]
    """As in `Sde`."""
    share: Term = ONE
    """Of the step. A jump leaves two unequal ones."""


@dataclass(frozen=True)
class Sde:
    """dX = drift dt + diffusion dW over one time step, as terms."""

    t: ClassVar[Term] = TIME
    dt: ClassVar[Term] = DT

    states: list[Term]
    drift: list[Term]
    diffusion: list[list[Term]]
    correlation: Callable[[int, int], Term]
    """Of two Brownian motions; for a scheme that `reads_correlation`."""
    increments: list[Term]
    drawn: list[Term]
    """The increments of the even grid, before a clock has scaled them. Their sums are terminal
    values too, and they hold the `Nodes`."""
    stretches: list[Stretch]
    """The step itself, never swapped; or on the coarse path of a scheme that `shares_nodes`, the
    two fine steps that it spans."""
    constants: dict[Key, Term]
    """Those of `Scheme.constants`, for this step."""
    has_nodes: bool
    """Whether the `Nodes` are known already, and stand in place of increments."""
    ends_a_cell: Term
    """1 if the step ends on a node of the coarsest grid, as all that end on a date do; else 0."""


class Stepping(NamedTuple):
    steps: dict[Term, Term]
    """Each variable after one time step."""
    starts: dict[Term, Term]
    """Of those variables that do not start as their state does."""
    ends: dict[Term, Term]
    """Those states that are not their own variable, in terms of the variables."""


class StepWork(NamedTuple):
    """Counted work of one time step, by how often it is done."""

    per_sample: float
    per_path: float
    per_walk: float


class Nodes(NamedTuple):
    """A state that the coarse path takes from the fine one, at every second node."""

    state: int
    motions: tuple[int, ...]
    """That move it. No other state reads the last, so its nodes may be kept in that one's place."""


class VarianceClock(NamedTuple):
    """A square-root state whose root scales, at each step, noise that does not move it."""

    state: int
    weights: tuple[float, ...]
    """Of the model's Brownian motions, in that standard one."""


@dataclass(frozen=True)
class Traits:
    """Of a scheme on one problem."""

    weak_order: float
    """α. The bias test never assumes that level means fall faster."""
    variance_rate: float
    """The β that theory expects at the least, of a continuous or smoothed quantity."""
    floor_rate: float = math.inf
    """That of a part of the variance which is small at first, and falls more slowly."""
    is_antithetic: bool = False
    """Whether the fine path is averaged with one that swaps each pair of increments."""
    is_exact: bool = False
    """Whether the observables have their true law on any grid."""
    is_stable: bool = False
    """Whether no time step is too long for its paths to be believed."""
    nodes: tuple[Nodes, ...] = ()
    clock: VarianceClock | None = None
    is_discontinuous: bool = False
    """Whether a step's end can leap as the noise or a parameter moves."""
    commutes_with_jumps: bool = False
    """Whether those of a step may all be taken at its start. Otherwise each ends a part of it."""
    draws_chi_squared: bool = False
    """Only the kernel asks, for its tables. The rest of the code asks what follows, below."""
    series: tuple[int, ...] = ()
    """If its steps are no times but add terms of a series, the last Brownian motions, which drive
    those. A coarse path has half the terms. The other motions count by their terminal values."""
    has_wild_tangents: bool = False
    """Whether a sensitivity moves paths that all but die at 0, and then now and then recover."""
    is_bursty: bool = False
    """Whether a state sits at 0 but for short bursts, so that single steps matter, not sums."""
    inaccuracy: float = 0.0
    """A relative error that no grid removes."""
    settled_states: frozenset[int] = field(default_factory=frozenset)
    """Those whose own drift no step overshoots."""
    exact_edges: frozenset[int] = field(default_factory=frozenset)
    """Those whose law is right however near they come to 0."""
    resolved_states: frozenset[int] = field(default_factory=frozenset)
    """Those that stay stable on grids too coarse for their drift, and go wrong alike on all."""
    terminal_motion: int | None = None
    """A Brownian motion of which the paths read only the terminal value."""
    logs: frozenset[int] = field(default_factory=frozenset)
    """The states whose variable is their logarithm, less that of their start."""
    stand_ins: tuple[int, ...] = ()
    """Spare Brownian motions, for a coarse path's midpoints in place of those that move nodes."""

    @property
    def shares_nodes(self) -> bool:
        return bool(self.nodes)

    @property
    def shares_draws(self) -> bool:
        """Whether the coarse path has the fine one's χ² variables, or what they add up to."""
        return bool(self.nodes or self.series)

    @property
    def is_kinked(self) -> bool:
        """Whether a step has a kink of its own, whatever the formulas."""
        return self.draws_chi_squared

    @property
    def ends_on_a_kink(self) -> bool:
        """Whether that kink is the answer's own, with no further steps or noise to blur it."""
        return self.is_exact and self.is_kinked

    @property
    def follows_its_noise(self) -> bool:
        """Whether the same Brownian path gives much the same states on every grid."""
        return not self.draws_chi_squared

    @property
    def has_dear_steps(self) -> bool:
        """Whether it takes many steps that each cost as much as dozens of Euler's."""
        return self.draws_chi_squared and not self.is_exact


@dataclass(frozen=True)
class Scheme(ABC):
    name: ClassVar[str]
    """In configs and checkpoints."""
    title: ClassVar[str]
    """In tables and figures."""
    reads_correlation: ClassVar[bool] = False
    needs_commuting_noise: ClassVar[bool] = False
    ends_with_a_normal_step: ClassVar[bool] = True
    """Whether the last increment at ±√Δt moves the state as an Euler step would."""
    is_textbook: ClassVar[bool] = False

    @property
    @abstractmethod
    def traits(self) -> Traits: ...

    @abstractmethod
    def stepping(self, sde: Sde) -> Stepping: ...

    def fitted(self, problem: Problem) -> "Scheme":
        """With whatever it reads from the formulas. Only a fitted scheme can step."""
        return self

    def holds_at(self, values: Mapping[str, float]) -> bool:
        """Whether what it has read stays true with a sensitivity's parameters moved there."""
        return True

    def with_its_noise(self, problem: Problem) -> Problem:
        """With a further Brownian motion for each normal that a step needs beside the model's."""
        return problem

    def stepped_model(self, model: Model) -> Model:
        """The one whose formulas `Sde` holds."""
        return model

    def constants(self, values: Mapping[str, float], dt: float) -> Constants:
        """Numbers that are worked out once for a grid. The keys are the same for all values."""
        return {}

    def clock_offset(self, values: Mapping[str, float], dt: float) -> float:
        """The mean of its `clock` over a step is proportional to the sum of its nodes and this."""
        return 0.0

    def cuts_steps(self, model: Model) -> bool:
        """At every jump."""
        return bool(model.jumps) and not self.traits.commutes_with_jumps

    def constants_over(self, constants: Mapping[Key, Term], dt: Term) -> dict[Key, Term]:
        """In place of those that depend on the step's length, where each path has its own."""
        return {}

    def jumped(self, sde: Sde, stepping: Stepping, i: int, new: Term) -> dict[Term, Term]:
        """The variables that change as state i jumps. `new` is in the states."""
        return {sde.states[i]: new}

    def step_work(self, states: int, motion: int | None, has_nodes: bool) -> StepWork:
        """If y moves one Brownian motion alone, that is the `motion`."""
        return StepWork(0.0, 0.0, states)

    def true_mean(self, problem: Problem) -> float | None:
        """Of the observable, if its formulas prove it a martingale but for a constant growth."""
        return None

    @property
    def revision(self) -> int:
        """Above 0 if its step differs from a release's here, so that their samples must not mix."""
        return 0

    def methods(self) -> dict[str, str] | None:
        """In words, how each state is stepped, if they differ in that."""
        return None


class UniformScheme(Scheme):
    """One formula for all states."""

    is_textbook = True

    @abstractmethod
    def step(self, sde: Sde, i: int) -> Term:
        """State i after one time step."""

    def stepping(self, sde: Sde) -> Stepping:
        steps = {x: factored(self.step(sde, i), x) for i, x in enumerate(sde.states)}
        return Stepping(steps, {}, {})
