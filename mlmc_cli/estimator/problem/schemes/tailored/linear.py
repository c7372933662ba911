"""Exponential steps, x + ∫exp(As) ds · drift(x), for states whose drift is A x and more.

They neither excite nor damp an oscillation, and no rate is too stiff for them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from ...graph.terms import add, substituted
from ...model import HORIZON
from ...monomials import Monomial
from ..scheme import Constants, Term, Traits
from .linear_flow import Entries, entry, flow_of, matrix, root_of_the_rest
from .reading import Reading
from .rule import Rule, Step

MOST_STATES = 12
"""The matrices are dense, so a larger step would cost more than it saves."""


def linear_in(term: Monomial, reading: Reading) -> int | None:
    """The state of which it is a constant multiple, if that state is stepped as it is."""
    plain = (i for i in reading.states_in([term]) if i not in reading.positive)
    found = next((i for i in plain if term.is_power(reading.names[i], 1)), None)
    return None if found is None or reading.is_rough((term,)) else found


def _rates(states: tuple[int, ...], reading: Reading) -> Entries:
    found = {
        (row, column): tuple(t for t in reading.rows[i].drift if linear_in(t, reading) == k)
        for (row, i), (column, k) in product(enumerate(states), repeat=2)
    }
    return {place: entry(terms) for place, terms in found.items() if terms}


def _named(
    name: str, states: tuple[int, ...], columns: tuple[int, ...], m: np.ndarray
) -> Constants:
    return {(name, i, k): m[a, b] for a, i in enumerate(states) for b, k in enumerate(columns)}


def _times(step: Step, name: str, i: int, vector: dict[int, Term]) -> Term:
    return add(*(step.constant(name, i, k) * term for k, term in vector.items()))


@dataclass(frozen=True)
class Gaussian(Rule):
    """A whole linear model with constant noise. Only its mean is stepped, and exactly so unless
    its drift changes in time. The noise at T is put together from terminal values."""

    motions: tuple[int, ...]
    spares: tuple[int, ...]
    is_forced: bool
    rates: Entries = field(repr=False, compare=False)
    loadings: Entries = field(repr=False, compare=False)
    correlation: np.ndarray = field(repr=False, compare=False)

    @classmethod
    def read(cls, states: tuple[int, ...], reading: Reading, spare: int) -> "Gaussian":
        motions = tuple(sorted({j for i in states for j in reading.rows[i].diffusion}))
        loadings = {
            (row, motions.index(j)): entry(terms)
            for row, i in enumerate(states)
            for j, terms in reading.rows[i].diffusion.items()
        }
        return cls(
            states,
            motions,
            tuple(range(spare, spare + len(states) * bool(motions))),
            any(map(reading.reads_time, states)),
            _rates(states, reading),
            loadings,
            reading.correlation[np.ix_(motions, motions)],
        )

    @property
    def traits(self) -> Traits:
        settled = frozenset(self.states)
        return Traits(2.0, 2.0, is_exact=not self.is_forced, is_stable=True, settled_states=settled)

    @property
    def method(self) -> str:
        return "Gaussian law"

    @property
    def work(self) -> float:
        return len(self.states) * (1 + len(self.states) + len(self.motions) / 2) / 2

    @property
    def spare_motions(self) -> tuple[int, ...]:
        return self.spares

    @property
    def revision(self) -> int:
        return int(self.is_forced)

    @np.errstate(all="ignore")
    def constants(self, values: Mapping[str, float], dt: float) -> Constants:
        states, horizon = self.states, values[HORIZON]
        rates = matrix(self.rates, (len(states), len(states)), values)
        loadings = matrix(self.loadings, (len(states), len(self.motions)), values)
        noise = loadings @ self.correlation @ loadings.T
        whole = flow_of(rates, noise, horizon)
        pulls = whole.steady @ loadings / horizon
        rest = root_of_the_rest(whole.covariance, pulls @ self.correlation @ pulls.T * horizon)
        flow = whole if dt == horizon else flow_of(rates, noise, dt)
        return (
            _named("steady", states, states, flow.steady)
            | (
                _named("lag", states, states, flow.rising - flow.steady / 2)
                if self.is_forced
                else {}
            )
            | _named("pull", states, self.motions, pulls)
            | _named("pull", states, self.spares, rest / horizon**0.5)
        )

    def take(self, step: Step) -> None:
        sde, stepping = step.sde, step.stepping
        for i in self.states:
            step.begin(i)
        drifts = {i: step.averaged(step.drift(i)) for i in self.states}
        # A stiff state follows the end of a step's forcing, not its middle.
        early, late = ({sde.t: sde.t + side * sde.dt / 4} for side in (-1, 1))
        rises = {
            i: 2 * (substituted(a, late) - substituted(a, early))
            for i, a in drifts.items()
            if self.is_forced
        }
        increments = {j: sde.drawn[j] for j in (*self.motions, *self.spares)}
        for i in self.states:
            x, noise = sde.states[i], step.summed(_times(step, "pull", i, increments))
            stepping.steps[x] = (
                x + _times(step, "steady", i, drifts) + _times(step, "lag", i, rises)
            )
            stepping.ends[x] = step.value(i, x + noise)


@dataclass(frozen=True)
class Exponential(Rule):
    """States that depend on each other, with noise that depends on none. What A leaves of the
    drift is corrected as in Heun's method (Cox and Matthews, 2002)."""

    is_linear: bool
    is_smooth: bool
    rates: Entries = field(repr=False, compare=False)

    @classmethod
    def read(cls, states: tuple[int, ...], reading: Reading) -> "Exponential":
        terms = tuple(term for i in states for term in reading.rows[i].drift)
        own = [term for term in terms if reading.states_in([term]) & set(states)]
        is_linear = all(linear_in(term, reading) is not None for term in own)
        return cls(states, is_linear, not reading.is_rough(terms), _rates(states, reading))

    @property
    def traits(self) -> Traits:
        order = 2.0 if self.is_smooth else 1.0
        return Traits(order, order, resolved_states=frozenset(self.states))

    @property
    def method(self) -> str:
        return "exponential step"

    @property
    def work(self) -> float:
        return len(self.states) * (1 + len(self.states) / 2) * (1 if self.is_linear else 2)

    def constants(self, values: Mapping[str, float], dt: float) -> Constants:
        states = self.states
        rates = matrix(self.rates, (len(states), len(states)), values)
        flow = flow_of(rates, 0 * rates, dt)
        named = {"rate": rates, "steady": flow.steady, "rising": flow.rising}
        return {k: v for n, m in named.items() for k, v in _named(n, states, states, m).items()}

    def take(self, step: Step) -> None:
        sde = step.sde
        for i in self.states:
            step.begin(i)
        drifts = {i: step.averaged(step.drift(i)) for i in self.states}
        pushes = {
            i: drifts[i]
            + sum(step.at(b, {}) * sde.increments[j] for j, b in step.loadings(i).items()) / sde.dt
            for i in self.states
        }
        moves = {i: _times(step, "steady", i, pushes) for i in self.states}
        if not self.is_linear:
            guess = {sde.states[i]: step.value(i, sde.states[i] + moves[i]) for i in self.states}
            missed = {
                i: step.averaged(step.drift(i), guess) - drifts[i] - _times(step, "rate", i, moves)
                for i in self.states
            }
            moves = {i: move + _times(step, "rising", i, missed) for i, move in moves.items()}
        for i, move in moves.items():
            step.finish(i, sde.states[i] + move)
