"""`scheme: tailored`: a rule for each state, and what they add up to."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .....recent import recalled
from ...graph.terms import ZERO, Term, log, substituted
from ...model import Model
from ...problem import Problem
from ..scheme import Constants, Key, Scheme, Sde, Stepping, StepWork, Traits
from . import exactness
from .chi_squared import TABLE_ERROR
from .choosing import read_rules
from .general import REPLAY_WORK
from .martingale import martingale_mean
from .reading import Reading
from .rule import Rule, Step, scale_of
from .square_root import SquareRoot

_COMPUTED, _DIFFERENCED = 1e-11, 1e-7  # relative errors of the constants, and of their tangents
_fitted: dict[Hashable, "Tailored"] = {}


@dataclass(frozen=True)
class Tailored(Scheme):
    name, title = "tailored", "Tailored"
    ends_with_a_normal_step = False

    rules: tuple[Rule, ...] = ()
    """Each after those whose states it reads. States that no observable depends on have none."""
    logs: tuple[int, ...] = ()
    rescaled: tuple[int, ...] = ()
    shifted: tuple[int, ...] = ()
    """The states whose variable each of their jumps adds to, whatever the states are."""
    read_from: Reading | None = field(default=None, repr=False, compare=False)

    @property
    def _reading(self) -> Reading:
        assert self.read_from, "the scheme has not been fitted"
        return self.read_from

    def _read(self, problem: Problem) -> tuple[list[Rule], Reading]:
        return read_rules(problem, may_split=False)

    def fitted(self, problem: Problem) -> "Tailored":
        def read() -> "Tailored":
            rules, reading = self._read(problem)
            kinds = reading.logs, reading.rescaled, reading.shifted
            logs, rescaled, shifted = (tuple(sorted(states)) for states in kinds)
            return type(self)(tuple(rules), logs, rescaled, shifted, reading)

        asked = (
            problem.quantity.formulas,
            *(own.quantity.sensitivity for own in problem.derivatives),
        )
        return recalled(_fitted, (self.name, problem.model.key, asked), read)

    @cached_property
    def traits(self) -> Traits:
        each = [rule.traits for rule in self.rules]
        idle = frozenset(range(len(self._reading.names))) - frozenset(self._reading.feeding)
        is_exact = exactness.is_exact(self.rules, self._reading)
        variance_rate = min(t.variance_rate for t in each)
        least_error = _DIFFERENCED if self._reading.problem.quantity.sensitivity else _COMPUTED
        nodes = tuple(nodes for t in each for nodes in t.nodes)
        has_bridges, commutes = (
            bool(self._reading.problem.bridged),
            self._reading.commutes_with_jumps,
        )
        if not exactness.has_steady_rates(self._reading):  # two paths may differ by a jump
            variance_rate = min(variance_rate / 2, 1.0)
        if ((nodes or not commutes) and any(t.is_antithetic for t in each)) or has_bridges:
            # Noise on the way is scaled by a mean of X that the coarse path cannot know; and a
            # coarse bridge can follow the fine path or the antithetic one, but not both. Nor
            # can its value at a jump.
            variance_rate = min(variance_rate, 1.0)
        # A pair cancels what a coarse step misses to first order, unless that lies in shared nodes.
        wants_antithetic = any(t.is_antithetic for t in each) or (
            not any(t.shares_draws for t in each) and any(t.resolved_states for t in each)
        )
        wants_antithetic &= commutes
        free = self._reading.model.motions + self._rules_spares
        return Traits(
            weak_order=min(exactness.path_order(self._reading), *(t.weak_order for t in each)),
            variance_rate=variance_rate,
            floor_rate=min(t.floor_rate for t in each),
            is_antithetic=wants_antithetic and variance_rate >= 1 and not (is_exact or has_bridges),
            is_exact=is_exact,
            # Summed increments do not give a square-root state's path, so no pair would agree.
            is_stable=all(t.is_stable for t in each) or any(t.draws_chi_squared for t in each),
            nodes=nodes,
            clock=next((t.clock for t in each if t.clock and t.clock.state in dict(nodes)), None),
            is_discontinuous=any(t.is_discontinuous for t in each),
            commutes_with_jumps=commutes,
            draws_chi_squared=any(t.draws_chi_squared for t in each),
            series=tuple(motion for t in each for motion in t.series),
            inaccuracy=max(
                least_error,
                TABLE_ERROR * self._reading.model.has_exponential_marks,
                *(t.inaccuracy for t in each),
            ),
            settled_states=idle.union(*(t.settled_states for t in each)),
            has_wild_tangents=any(t.has_wild_tangents for t in each) and not is_exact,
            is_bursty=any(t.is_bursty for t in each),
            exact_edges=frozenset().union(*(t.exact_edges for t in each)),
            resolved_states=frozenset().union(*(t.resolved_states for t in each if not is_exact)),
            terminal_motion=next(
                (t.terminal_motion for t in each if t.terminal_motion is not None), None
            ),
            logs=frozenset(self.logs),
            stand_ins=tuple(range(free, free + has_bridges * -(-len(nodes) // 2))),
        )

    @property
    def can_be_split(self) -> bool:
        """Whether `scheme: splitting` would draw no χ² at all."""
        dear = (rule for rule in self.rules if rule.traits.draws_chi_squared)
        return all(isinstance(rule, SquareRoot) and rule.can_be_split for rule in dear)

    def holds_at(self, values: Mapping[str, float]) -> bool:
        return repr(self.fitted(self._reading.problem.at(values))) == repr(self)

    def with_its_noise(self, problem: Problem) -> Problem:
        return replace(problem, model=self._noisy_model)

    @cached_property
    def _noisy_model(self) -> Model:
        """States that can come to 0 are `nonnegative` there, whether the config says so or not."""
        reading, model = self._reading, self._with_spares(self._reading.model)
        edged = (reading.names[i] for i in sorted(reading.positive - reading.logs))
        return replace(model, nonnegative=tuple(dict.fromkeys([*model.nonnegative, *edged])))

    @property
    def _rules_spares(self) -> int:
        return sum(len(rule.spare_motions) for rule in self.rules)

    def _with_spares(self, model: Model) -> Model:
        return model.with_spares(self._rules_spares + len(self.traits.stand_ins))

    @cached_property
    def _stepped_model(self) -> Model:
        return self._with_spares(self._reading.stepped_model())

    def stepped_model(self, model: Model) -> Model:
        return self._stepped_model

    @cached_property
    def _correlations(self) -> Constants:
        """Free assets have no use for them, and 64 of them would have thousands."""
        reading = self._reading
        if all(len(row.diffusion) <= 1 for row in reading.rows) and self.traits.is_exact:
            return {}
        pairs = np.argwhere(np.triu(reading.correlation, 1)).tolist()
        return {("correlation", j, k): reading.correlation[j, k] for j, k in pairs}

    def constants(self, values: Mapping[str, float], dt: float) -> Constants:
        reading, numbers = self._reading, dict(self._correlations)
        for i in self.logs:
            numbers["start", i] = values[reading.names[i]]
        for rule in self.rules:
            numbers |= rule.constants(values, dt)
        return numbers

    def clock_offset(self, values: Mapping[str, float], dt: float) -> float:
        assert self.traits.clock
        numbers, state = self.constants(values, dt), self.traits.clock.state
        return numbers["least mean", state] / numbers["half share", state]

    def constants_over(self, constants: Mapping[Key, Term], dt: Term) -> dict[Key, Term]:
        return {k: v for rule in self.rules for k, v in rule.constants_over(constants, dt).items()}

    def jumped(self, sde: Sde, stepping: Stepping, i: int, new: Term) -> dict[Term, Term]:
        """A variable may lack noise that is added later, so where it can, it is only shifted."""
        x = sde.states[i]

        def valued(term: Term) -> Term:
            return substituted(term, stepping.ends)

        for rule in self.rules:
            if isinstance(rule, SquareRoot) and rule.states == (i,):
                return {x: rule.square_of(valued(new), sde.constants)}
        if i in self.rescaled:
            return {x: ZERO, scale_of(i): valued(new)}
        if i in self.shifted:
            unit = {x: int(i in self.logs)}
            return {
                x: x + (log(substituted(new, unit)) if i in self.logs else substituted(new, unit))
            }
        return {x: log(valued(new) / sde.constants["start", i]) if i in self.logs else valued(new)}

    def stepping(self, sde: Sde) -> Stepping:
        stepping = Stepping({x: x for x in sde.states}, {}, {})
        step = Step(sde, stepping, frozenset(self.logs), frozenset(self.rescaled))
        for rule in self.rules:
            rule.take(step)
        return step.stepping

    def step_work(self, states: int, motion: int | None, has_nodes: bool) -> StepWork:
        reading = self._reading
        shared = sum(rule.work for rule in self.rules if has_nodes and rule.traits.nodes)
        whole = sum(rule.work for rule in self.rules) - shared
        if motion is not None and motion == self.traits.terminal_motion:
            return StepWork(shared, whole, REPLAY_WORK)
        driven = {i for i, row in enumerate(reading.rows) if motion in row.diffusion}
        each = sum(
            rule.work
            for rule in self.rules
            if any(driven & (reading.ancestors[i] | {i}) for i in rule.states)
        )
        return StepWork(shared, whole - each, each) if each else StepWork(shared, 0.0, whole)

    def true_mean(self, problem: Problem) -> float | None:
        roots = [rule for rule in self.rules if isinstance(rule, SquareRoot)]
        return martingale_mean(problem, roots, self._reading)

    @property
    def revision(self) -> int:
        return max(rule.revision for rule in self.rules)

    def methods(self) -> dict[str, str]:
        return {
            self._reading.names[i]: rule.method + ", in its logarithm" * (i in self.logs)
            for i, rule in sorted({i: rule for rule in self.rules for i in rule.states}.items())
        }
