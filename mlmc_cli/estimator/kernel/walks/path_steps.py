"""Functions of the path, as variables that a walk carries beside the scheme's own.

An integral takes the trapezoid rule. Between the nodes a and b, a Brownian bridge with variance V
rises to (a + b + √((b − a)² + 2VE))/2, where E is exponential. A coarse step does that for each of
its halves, with the fine path's E and a midpoint from the fine path's increments (Giles, 2008).
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from ...problem.formula import AVERAGE, INTEGRAL, RUNNING_MAX, Formula
from ...problem.graph.calculus import tangent
from ...problem.graph.terms import (
    ONE,
    ZERO,
    Term,
    add,
    applied,
    as_term,
    larger,
    log,
    select,
    sqrt,
    substituted,
    summands,
    symbol,
    symbols_in,
)
from ...problem.over_the_path import is_bridged
from ...problem.schemes.scheme import PHASE, TINY, Sde, Stepping
from .path_graph import slot
from .program import Program

_EARLY = 1e-6  # of a step; a date counts by then, whatever rounding has done to it
_AT_THE_RECORD = 0.125  # deviations of a step; it keeps the rotation between two extrema smooth
_BELOW_ALL = -1e300  # a maximum before its first date


class _Reader(Protocol):
    def expression(self, formula: Formula) -> Term: ...

    def coefficient(self, formula: Formula) -> Term: ...


class _Bridge(NamedTuple):
    """Of what is maximised, over one step."""

    peak: Term
    """So far."""
    early: Term
    late: Term
    loadings: dict[int, Term]
    variance_rate: Term
    slopes: dict[int, Term]
    """The loadings at any one time."""


class PathSteps:
    def __init__(self, program: Program, read: _Reader, sde: Sde, stepping: Stepping) -> None:
        self._program, self._read, self._sde, self._scheme = program, read, sde, stepping
        self._own, self._traits = Stepping({}, {}, {}), program.scheme.traits
        self._values: dict[Term, Term] = {x: stepping.ends.get(x, x) for x in sde.states}

    def _early(self, term: Term, time: Term | float) -> Term:
        """In the variables. Comparisons in time keep the step's own phase at both its ends."""
        return substituted(term, self._values | {self._sde.t: time})

    def _late(self, term: Term, time: Term | float) -> Term:
        return substituted(self._early(term, time), self._scheme.steps)

    def _at_start(self, term: Term) -> Term:
        phase = {PHASE: self._sde.dt / 2}
        return substituted(self._early(term, 0), self._scheme.starts | phase)

    def _ends_of(self, term: Term, total: Term) -> tuple[Term, Term]:
        """Over the step. One that takes work is carried to the next step, unless it may jump."""
        sde = self._sde
        early, late = self._early(term, sde.t), self._late(term, sde.t + sde.dt)
        if not early.arguments or PHASE in symbols_in(term):
            return early, late
        last = symbol(*total.label, "last")
        self._own.steps[last], self._own.starts[last] = late, self._at_start(term)
        return last, late

    def _dates(self, function: Formula) -> Term:
        """How many the step has. On a pilot's grid, one that is no node counts at its end."""
        sde, horizon = self._sde, slot(len(self._sde.states))
        rate = self._read.expression(function.arguments[1]) / horizon
        late, early = (applied("floor", (sde.t + k * sde.dt) * rate) for k in (1 + _EARLY, _EARLY))
        return late - early

    def _add_up(self, function: Formula, total: Term) -> None:
        sde, term = self._sde, self._read.expression(function.arguments[0])
        if function.operation == INTEGRAL:
            gain = add(*self._ends_of(term, total)) * sde.dt / 2
        else:
            dates = self._dates(function)
            gain = select(dates, dates * self._late(term, sde.t + sde.dt), 0)
            self._own.ends[total] = total / self._read.expression(function.arguments[1])
        self._own.steps[total], self._own.starts[total] = total + gain, ZERO

    def _follow_extremum(self, function: Formula, peak: Term) -> _Bridge | None:
        """A minimum is the maximum of the negative. That of a logarithm gives that of its state."""
        sde, own, argument = self._sde, self._own, function.arguments[0]
        sign, term = 1 if function.operation == RUNNING_MAX else -1, self._read.expression(argument)
        own.ends[peak] = sign * peak
        leaf, (index, *_) = argument
        if leaf in ("state", "clipped") and index in self._traits.logs:
            x = sde.states[index]
            own.ends[peak] = substituted(self._values[x], {x: sign * peak})
            term = log(x / substituted(self._values[x], {x: 0}))
        elif leaf == "clipped":  # last, since a bridge may dip below 0 too
            own.ends[peak], term = larger(sign * peak, 0), sde.states[index]
        term = sign * term
        if not is_bridged(function):
            higher = larger(self._late(term, sde.t + sde.dt), peak)
            own.steps[peak] = select(self._dates(function), higher, peak)
            own.starts[peak] = as_term(_BELOW_ALL)
            return None
        own.starts[peak] = self._at_start(term)
        slopes, middle = self._slopes(term), sde.t + sde.dt / 2
        loadings = {
            j: (self._early(b, middle) + self._late(b, middle)) / 2 for j, b in slopes.items()
        }
        rate = self._covariance(loadings, loadings)
        return _Bridge(peak, *self._ends_of(term, peak), loadings, rate, slopes)

    def _slopes(self, term: Term) -> dict[int, Term]:
        """Of the term along each Brownian motion."""
        slopes = {}
        for j, column in enumerate(zip(*self._program.noise, strict=True)):
            rates = dict(zip(self._sde.states, map(self._read.coefficient, column), strict=True))
            if (slope := tangent(term, rates)) != 0:
                slopes[j] = slope
        return slopes

    def _covariance(self, left: dict[int, Term], right: dict[int, Term]) -> Term:
        pairs = ((j, a, k, b) for j, a in left.items() for k, b in right.items())
        return add(*(a * b * self._sde.correlation(j, k) for j, a, k, b in pairs))

    def _height(self, number: int, increments: list[Term], dt: Term) -> Term:
        """2EΔt. Two squares cost least; but on one exact step a single normal that E rises with
        gives Sobol points fewer dimensions, and a rare event one design point."""
        motion = self._program.bridge_noise.heights[2 * number]
        first, second = increments[motion : motion + 2]
        if self._traits.is_exact:
            return 2 * dt * applied("exponential", first / sqrt(dt))
        return first**2 + second**2

    def _deviations(self, bridges: list[_Bridge]) -> list[Term]:
        """Of each midpoint from its chord: independent normals, given all that the nodes read."""
        sde = self._sde
        first, second = (stretch.increments for stretch in sde.stretches)
        free = (*self._program.bridge_noise.midpoints, *self._traits.stand_ins)
        spares: Iterator[Term] = (half[j] / sqrt(2) for j in free for half in (first, second))
        bends = [(a - b) / 2 for a, b in zip(first, second, strict=True)]
        leader, *others = bridges
        own = add(*(b * bends[j] for j, b in leader.loadings.items()))
        for _, (motion, *_) in self._traits.nodes:
            own += self._covariance(leader.loadings, {motion: ONE}) * (next(spares) - bends[motion])
        apart = [sqrt(b.variance_rate + TINY) * next(spares) for b in others]
        for k, other in enumerate(others):
            if _are_opposite(other.slopes, leader.slopes):
                own, apart[k] = _shared(own, apart[k], leader, other, sde.dt)
                break
        return [own, *apart]

    def _rise(self, bridges: list[_Bridge]) -> None:
        sde = self._sde
        is_coarse = len(sde.stretches) > 1
        pieces = [s.increments for s in sde.stretches] if is_coarse else [sde.increments]
        deviations = self._deviations(bridges) if is_coarse else []
        for number, (peak, early, late, _, rate, _) in enumerate(bridges):
            nodes = [early, *((early + late) / 2 + d for d in deviations[number:][:1]), late]
            highest = peak
            for a, b, increments in zip(nodes, nodes[1:], pieces, strict=False):
                height = rate * self._height(number, increments, sde.dt / len(pieces))
                top = (a + b + sqrt((b - a) ** 2 + height + TINY)) / 2
                highest = larger(highest, late if rate == 0 else top)
            self._own.steps[peak] = highest

    def carrying(self, variables: list[Term]) -> Stepping:
        """The scheme's stepping, with a variable for each function of the path."""
        bridges = []
        for function, variable in zip(self._program.path_functions, variables, strict=True):
            if function.operation in (INTEGRAL, AVERAGE):
                self._add_up(function, variable)
            elif bridge := self._follow_extremum(function, variable):
                bridges.append(bridge)
        if bridges:
            self._rise(bridges)
        return Stepping(*(a | b for a, b in zip(self._scheme, self._own, strict=True)))


def _are_opposite(left: dict[int, Term], right: dict[int, Term]) -> bool:
    return left.keys() == right.keys() and all(
        set(summands(left[j])) in ({-b}, {-part for part in summands(b)}) for j, b in right.items()
    )


def _shared(
    true: Term, spare: Term, one: _Bridge, opposite: _Bridge, dt: Term
) -> tuple[Term, Term]:
    """Two rotated normals for a maximum and a minimum of the same thing. The one that is nearer to
    its record gets nearly the fine path's midpoint, and the other's does not matter."""
    least = _AT_THE_RECORD * sqrt(one.variance_rate * dt + TINY)
    near, far = (larger(b.peak - larger(b.early, b.late), 0) + least for b in (one, opposite))
    ratio = (near / far) ** 2
    cosine = 1 / sqrt(1 + ratio**2)
    return cosine * (true + ratio * spare), cosine * (spare - ratio * true)
