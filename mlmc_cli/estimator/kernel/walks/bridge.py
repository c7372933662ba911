"""Between the nodes a and b, a formula is taken for a Brownian bridge, with a variance V.

It rises to (a + b + √((b − a)² + 2VE))/2, where E is exponential. A coarse step does that for each
of its halves, with the fine path's E and a midpoint from the fine path's increments (Giles, 2008).
Given its own nodes that has the law of a whole step's bridge, so the levels telescope.
"""

from collections.abc import Iterator
from functools import cached_property, reduce
from math import prod

from ...problem.formula import RUNNING_MAX, Formula
from ...problem.graph.terms import (
    ONE,
    Term,
    add,
    applied,
    exp,
    larger,
    log,
    sqrt,
    substituted,
    summands,
)
from ...problem.schemes.scheme import TINY
from .step import Loadings, Step

_AT_THE_RECORD = 0.125  # deviations of a step; it keeps the rotation between two extrema smooth


def smaller(a: Term | float, b: Term | float) -> Term:
    return applied("min", a, b)


def coordinate(step: Step, i: int) -> Term:
    """What moves like a Brownian motion: the state, or its logarithm if that is stepped."""
    x = step.sde.states[i]
    is_a_log = i in step.program.scheme.traits.logs
    return log(x / substituted(step.states[x], {x: 0})) if is_a_log else x


class Bridge:
    """Of a maximum; a minimum is that of the negative. Its own heights are in its coordinate."""

    def __init__(self, step: Step, extremum: Formula, number: int | None = None) -> None:
        """Without a number among the program's bridges, it is a straight line."""
        self._step, self._number, (formula,) = step, number, extremum.arguments
        self.sign = 1 if extremum.operation == RUNNING_MAX else -1
        leaf, (index, *_) = formula
        self._state = step.sde.states[index] if leaf in ("state", "clipped") else None
        self._is_a_log = self._state is not None and index in step.program.scheme.traits.logs
        self._is_clipped = leaf == "clipped"
        own = step.read.expression(formula) if self._state is None else coordinate(step, index)
        self.term = self.sign * own
        self.slopes = {} if number is None else step.slopes(self.term)
        self.loadings = step.averaged(self.slopes)
        self.variance_rate = step.covariance(self.loadings, self.loadings)
        self.records = list[Term]()
        """The heights at which it would change something."""
        self.wall: Term | None = None
        self.deviation: Term | None = None
        """Of a coarse step's midpoint from its chord."""

    def value(self, height: Term) -> Term:
        """Of its formula, times its sign."""
        if self._state is not None and self._is_a_log:
            at = {self._state: self.sign * height}
            return self.sign * substituted(self._step.states[self._state], at)
        return self.sign * larger(self.sign * height, 0) if self._is_clipped else height

    def height(self, value: Term) -> Term:
        if self._state is None or not self._is_a_log:
            return value
        start = substituted(self._step.states[self._state], {self._state: 0})
        return self.sign * log(larger(self.sign * value / start, TINY))

    @cached_property
    def _free_ends(self) -> tuple[Term, Term]:
        step = self._step
        return step.early(self.term), step.freely(self.term, step.sde.t + step.sde.dt)

    @cached_property
    def ends(self) -> tuple[Term, Term]:
        """A wall's are those of the step that it has not yet stopped."""
        if self.wall is not None:
            return self._free_ends
        return self._step.ends_of(self.term, "variable", "bridge", self._number or 0)

    @property
    def _pieces(self) -> Iterator[tuple[Term, Term, list[Term], Term]]:
        """The ends of each, its increments and its length."""
        (early, late), sde = self.ends, self._step.sde
        if self.deviation is None:
            yield early, late, sde.increments, sde.dt
            return
        first, second = sde.stretches
        middle = early + first.share * (late - early) + self.deviation
        yield early, middle, first.increments, first.share * sde.dt
        yield middle, late, second.increments, second.share * sde.dt

    def _lift(self, increments: list[Term], dt: Term) -> Term:
        """2EΔt. Two squares cost least; but on one exact step a single normal that E rises with
        gives Sobol points fewer dimensions, and a rare event one design point."""
        program = self._step.program
        motion = program.bridge_noise.heights[2 * (self._number or 0)]
        first, second = increments[motion : motion + 2]
        if program.scheme.traits.is_exact:
            return 2 * dt * applied("exponential", first / sqrt(dt))
        return first**2 + second**2

    @cached_property
    def free_top(self) -> Term:
        if (rate := self.variance_rate) == 0:
            return self.ends[1]
        pieces = ((a, b, rate * self._lift(noise, dt)) for a, b, noise, dt in self._pieces)
        return reduce(larger, ((a + b + sqrt((b - a) ** 2 + h + TINY)) / 2 for a, b, h in pieces))

    @property
    def top(self) -> Term:
        return self.free_top if self.wall is None else smaller(self.free_top, self.wall)

    def chance_below(self, height: Term) -> Term:
        """Of staying below it for the whole step."""
        rooms = (
            larger(height - a, 0) * larger(height - b, 0) / (self.variance_rate * dt + TINY)
            for a, b, _, dt in self._pieces
        )
        return prod((1 - exp(-2 * room) for room in rooms), start=ONE)

    @property
    def room(self) -> Term:
        """From its higher node to its nearest record."""
        return larger(reduce(smaller, self.records) - larger(*self._free_ends), 0)


def _are_opposite(left: Loadings, right: Loadings) -> bool:
    return left.keys() == right.keys() and all(
        set(summands(left[j])) in ({-b}, {-part for part in summands(b)}) for j, b in right.items()
    )


def _shared(true: Term, spare: Term, one: Bridge, opposite: Bridge, dt: Term) -> tuple[Term, Term]:
    """Two rotated normals for a maximum and a minimum of the same thing. The one that is nearer to
    its record gets nearly the fine path's midpoint, and the other's does not matter."""
    least = _AT_THE_RECORD * sqrt(one.variance_rate * dt + TINY)
    ratio = ((one.room + least) / (opposite.room + least)) ** 2
    cosine = 1 / sqrt(1 + ratio**2)
    return cosine * (true + ratio * spare), cosine * (spare - ratio * true)


def place_midpoints(step: Step, bridges: list[Bridge]) -> None:
    """On a coarse step. They are independent normals, given all that the nodes read."""
    sde, traits = step.sde, step.program.scheme.traits
    (first, early), (second, late) = ((each.increments, each.share) for each in sde.stretches)
    free = (*step.program.bridge_noise.midpoints, *traits.stand_ins)
    spares = (w for j in free for w in (first[j] * sqrt(late), second[j] * sqrt(early)))
    bends = [late * a - early * b for a, b in zip(first, second, strict=True)]
    leader, *others = sorted(bridges, key=lambda bridge: not bridge.slopes)
    own = add(*(b * bends[j] for j, b in leader.loadings.items()))
    for _, (motion, *_) in traits.nodes:
        own += step.covariance(leader.loadings, {motion: ONE}) * (next(spares) - bends[motion])
    apart = [sqrt(b.variance_rate + TINY) * next(spares) for b in others]
    for k, other in enumerate(others):
        if _are_opposite(other.slopes, leader.slopes):
            own, apart[k] = _shared(own, apart[k], leader, other, sde.dt)
            break
    for bridge, deviation in zip([leader, *others], [own, *apart], strict=True):
        bridge.deviation = deviation
