"""Where a path stops within a step: on a date, by a jump, or where a bridge first touches a level.

A stop carries the weight that is still running: 1 or 0 if its bridges are drawn, and otherwise the
chance that none has touched. Given that one has, the time follows an inverse Gaussian law, which is
drawn as by Michael, Schucany and Haas (1976).
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache, reduce
from typing import NamedTuple

from ...problem.formula import ABOVE, SURVIVAL, Formula
from ...problem.graph.terms import (
    ONE,
    Term,
    add,
    applied,
    larger,
    log,
    select,
    sqrt,
    substituted,
    symbols_in,
)
from ...problem.schemes.scheme import TINY
from .bridge import Bridge, coordinate
from .path_graph import slot
from .step import Step

_JUST_PAST = 1e-9  # deviations of a step; so the condition holds there, whatever the rounding

Point = dict[Term, Term]
"""The states, the time and the further variables, somewhere within a step."""
Between = Mapping[Term, Callable[[Point, Term], Term]]
"""For the variables that change within a step: their value at a point, after a share of it."""


class Side(NamedTuple):
    comparison: str
    window: Term
    gap: Term
    """Without a bridge, the whole. With one, the rest beside its value."""
    bridge: Bridge | None

    @property
    def whole_gap(self) -> Term:
        return self.gap + self.bridge.value(self.bridge.term) if self.bridge else self.gap

    def holds(self, gap: Term, window: Term) -> Term:
        return window * applied(self.comparison, gap)


def _as_if_closed(gap: Term) -> Term:
    return -applied("abs", gap) - TINY


class Stop:
    def __init__(
        self, step: Step, running: Term, kind: str, sides: list[Side], dates: Formula | None
    ) -> None:
        self._step, self.running, self._sides, self._dates = step, running, sides, dates
        self.is_weighted = kind == SURVIVAL
        self._ways = list[tuple[Term, Callable[[Term], Term]]]()
        """The weight that stops in each way, and what a term is there."""
        self._closest = list[Term]()
        for side in sides:
            if side.bridge:
                side.bridge.records.append(self._level(side, side.bridge))

    def _level(self, side: Side, bridge: Bridge) -> Term:
        return bridge.height(-self._step.early(side.gap))

    def _windows_at_start(self) -> list[Term]:
        step = self._step
        is_open = applied(ABOVE, step.dates_at_start(self._dates)) if self._dates else ONE
        return [is_open * step.at_start(side.window) for side in self._sides]

    @property
    def _starts_running(self) -> Term:
        pairs = zip(self._sides, self._windows_at_start(), strict=True)
        holding = (
            side.holds(self._step.at_start(side.whole_gap), window) for side, window in pairs
        )
        return math.prod((1 - each for each in holding), start=ONE)

    def _shares(self, before: Term, after: Term, variance: Term) -> Iterator[tuple[Term, Term]]:
        """Of the step, at which a bridge first touches a level that is so far from its ends; each
        with its chance."""
        sde, timing = self._step.sde, self._step.program.bridge_noise.timing
        first, *second = (sde.increments[j] / sqrt(sde.dt) for j in timing)
        product, spread = before * after, first**2 * variance / 2
        root = product + spread + sqrt(spread * (spread + 2 * product) + TINY)
        early, late = before**2 / (before**2 + root), root / (root + after**2)
        chance = root / (root + product)
        if self.is_weighted:
            yield from ((chance, early), (1 - chance, late))
        else:
            uniform = (1 + applied("erf", second[0] * math.sqrt(1 / 2))) / 2
            yield ONE, select(uniform - chance, late, early)

    def _point(self, bridge: Bridge, level: Term, share: Term, between: Between) -> Point:
        """On the chord, then moved onto the level as the bridge's noise would move it."""
        step, sde = self._step, self._step.sde
        own = [coordinate(step, i) for i in range(len(sde.states))]
        chords = [step.early(c) + share * (step.late(c) - step.early(c)) for c in own]
        pulls = [step.covariance(step.averaged(step.slopes(c)), bridge.loadings) for c in own]

        def moved(distance: Term | float) -> Point:
            point = {sde.t: sde.t + share * sde.dt}
            for x, c, chord, pull in zip(sde.states, own, chords, pulls, strict=True):
                there = chord + pull * (distance / (bridge.variance_rate + TINY))
                point[x] = there if c == x else substituted(step.states[x], {x: there})
            for variable, value in between.items():
                point[variable] = value(point, share)
            return point

        aim = larger(level, bridge.ends[0]) + _JUST_PAST * sqrt(
            bridge.variance_rate * sde.dt + TINY
        )
        distance = aim - substituted(bridge.term, moved(0))
        # Where the level is curved, one step of Newton's may fall short of it.
        return moved(distance + 2 * larger(aim - substituted(bridge.term, moved(distance)), 0))

    def _touch(
        self, side: Side, bridge: Bridge, between: Between
    ) -> tuple[Term, Term, Callable[[Term], Term]]:
        """The chance that it holds within the step, its largest gap, and what a term is there."""
        step, level, window = self._step, self._level(side, bridge), self._step.early(side.window)
        early, late = bridge.ends
        gap = bridge.value(larger(early, late if self.is_weighted else bridge.top))
        gap += step.early(side.gap)
        chance = (
            window * (1 - bridge.chance_below(level))
            if self.is_weighted
            else side.holds(gap, window)
        )
        distances = larger(level - early, 0), applied("abs", level - late)

        @cache
        def points() -> list[tuple[Term, Point]]:
            shares = self._shares(*distances, bridge.variance_rate * step.sde.dt)
            return [
                (weight, self._point(bridge, level, share, between)) for weight, share in shares
            ]

        def there(term: Term) -> Term:
            if all(each.label[0] == "slot" for each in symbols_in(term)):
                return term
            return add(*(weight * substituted(term, point) for weight, point in points()))

        return chance, select(window, gap, _as_if_closed(gap)), there

    def take(self, between: Between) -> None:
        """Of two ways within one step, the first that is written counts."""
        step, left = self._step, self.running
        for side in self._sides:
            if side.bridge and not step.is_a_jump:
                chance, gap, there = self._touch(side, side.bridge, between)
            else:
                is_read = applied(ABOVE, step.dates(self._dates)) if self._dates else ONE
                window = is_read * step.late(side.window)
                gap, there = step.late(side.whole_gap), step.late
                chance, gap = side.holds(gap, window), select(window, gap, _as_if_closed(gap))
            self._ways.append((left * chance, there))
            self._closest.append(gap)
            left = left * (1 - chance)
        step.carry(self.running, self._starts_running, left)
        step.running.append(self.running)

    def carry_value(self, total: Term, term: Term) -> None:
        """What the paths that have stopped had of a term, times their weight."""
        stopped = 1 - self._starts_running
        start = select(stopped, self._step.at_start(term), 0)
        gains = (select(weight, weight * there(term), 0) for weight, there in self._ways)
        self._step.carry(total, start, add(total, *gains))

    def carry_closest(self, closest: Term) -> None:
        gaps = (self._step.at_start(side.whole_gap) for side in self._sides)
        starts = zip(self._windows_at_start(), gaps, strict=True)
        start = reduce(larger, (select(window, gap, _as_if_closed(gap)) for window, gap in starts))
        # How far a step overshoots says little. How early it does is what pilots should see.
        sde, stops_now = (
            self._step.sde,
            self.running * (1 - applied(ABOVE, self._step.steps[self.running])),
        )
        early = applied("abs", start) * log(slot(len(sde.states)) / (sde.t + sde.dt / 2))
        nearer = reduce(larger, self._closest, closest)
        after = select(self.running, nearer + select(stops_now, early, 0), closest)
        self._step.carry(closest, start, after)
