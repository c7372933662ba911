"""The ways in which paths reach the thresholds, and about how much of the answer each carries.

They are found by a search, not by sampling, so they show what an estimator has yet to see.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ...limits import LARGEST_VALUE, MAX_REACH
from ...problem.goal import Tolerance
from ...problem.problem import Problem
from ...problem.quantity import Quantity, Weight
from ...rounding import NONZERO, UNDERFLOW
from ..paths.edge_at_zero import distances_to_edges
from ..paths.plain_paths import PlainPaths
from ..paths.traced_paths import Slopes, TracedPaths, middle, unit
from .edges import edges_of, has_a_bulk, sensitivity_on, usual_and_guess
from .jump_counts import search_with_jumps
from .search import RARE, Arrival, DesignPointSearch, normal_tail

IMMATERIAL = 1e-3  # of TOL; a point's mass is only a first-order guess, so the margin is wide
_PROFILE_SPACING = 1.0  # deviations between the places at which a curve's heading is looked at
_ENDS_PER_OUTPOST = 2  # its paths end near each other
_STEEPEST = 3.0  # times the way to the threshold, per deviation: a lognormal law with σ√T = 3


class PilotEnsemble(NamedTuple):
    """Paths of a weighted ensemble that have reached the thresholds."""

    noise: np.ndarray
    """Flat path vectors on the design points' grid, shaped (path, increment)."""
    chances: np.ndarray
    """The probability that each path stands for, shaped (path, output)."""
    masses: np.ndarray
    """What that adds to each output, or takes from its usual value."""
    is_sound: np.ndarray
    """By output: whether its families agree on the mass."""

    def repeated(self, times: int) -> "PilotEnsemble":
        return PilotEnsemble(self.noise, *(np.tile(part, times) for part in self[1:]))


@dataclass(frozen=True, eq=False)
class DesignPoints:
    """Arrays are shaped (design point, output), unless they say otherwise."""

    headings: np.ndarray
    """One unit vector for each design point, along which the observable rises."""
    lengths: np.ndarray
    """How far along its heading, up or down, a design point meets an output's threshold."""
    slopes: np.ndarray
    """The length of the observable's gradient there."""
    sensitivities: np.ndarray
    masses: np.ndarray
    """What a design point adds to an output, or takes from its `usual` value."""
    usual: np.ndarray
    """By output: 1 for a probability whose event holds on most paths, a payoff's mean, or 0."""
    is_in_the_money: np.ndarray
    """By output: whether ordinary paths carry it, whatever happens at its threshold."""
    tolerance: np.ndarray
    """By output, for these guesses."""
    outposts: list[tuple[np.ndarray, Slopes]]
    """Shifts to every extreme, and what the paths showed there."""
    paths: TracedPaths
    is_exhaustive: bool
    """False if there may be design points that no search by gradients finds."""
    is_discontinuous: bool = False
    """Whether a formula jumps where paths go. Gradients then miss a part of every shift."""
    modes: tuple[np.ndarray, ...] = ()
    """The last of them, which lie on no threshold but where a payoff has its mean."""
    least_base: int = 1
    """Coarser grids make some design point far too likely."""
    ensemble: PilotEnsemble | None = None
    """If one was taken, since the search was not exhaustive."""

    def __bool__(self) -> bool:
        return bool(len(self.headings))

    @property
    def shape(self) -> tuple[int, int]:
        """Of the path vectors, which are kept flat."""
        return self.paths.shape

    @cached_property
    def gradients(self) -> np.ndarray:
        """As unit vectors. They are the headings, less what those do to the counts of jumps."""
        if not (counts := self.paths.problem.model.count_motions):
            return self.headings
        by_step = self.paths.leaving(counts, self.headings.reshape(-1, self.shape[1]))
        return np.array([*map(unit, by_step.reshape(self.headings.shape))])

    @cached_property
    def is_main(self) -> np.ndarray:
        """The nearest point of each output."""
        distances = np.abs(self.lengths)
        return np.asarray(distances == distances.min(axis=0, initial=math.inf))

    @cached_property
    def is_material(self) -> np.ndarray:
        return np.asarray(self.masses > IMMATERIAL * self.tolerance)

    @cached_property
    def counts(self) -> np.ndarray:
        return np.asarray(self.is_material | self.is_main)

    @cached_property
    def rarity(self) -> np.ndarray:
        """By output: the distance of its nearest point, or 0 if none is known."""
        return self.at_main(np.abs(self.lengths), 0.0)

    @cached_property
    def all_rare(self) -> bool:
        """Whether no output has a design point that ordinary paths take."""
        return bool((self.rarity > RARE).all())

    @property
    def is_remote(self) -> bool:
        """Whether plain paths would miss much of the answer."""
        return self.all_rare or bool(self.modes)

    @property
    def dismissed(self) -> np.ndarray:
        """By output: the share of TOL that it may be worth, if none of its points is material."""
        return np.asarray(IMMATERIAL * ~self.is_material.any(axis=0))

    @cached_property
    def visited(self) -> np.ndarray:
        """The start, and where ordinary and shifted paths end, shaped (state, point)."""
        ends = [
            self.paths.unshifted.states,
            *(s.states[:, :_ENDS_PER_OUTPOST] for _, s in self.outposts),
        ]
        start = np.array(list(self.paths.problem.model.states.values()))
        points = np.column_stack([start, *ends])
        return np.asarray(points[:, (np.abs(points) < LARGEST_VALUE).all(axis=0)])

    @cached_property
    def probes(self) -> list[tuple[np.ndarray, Slopes]]:
        """The outposts, and the same shifts from a rare design point: a branch of a minimum or a
        maximum may come into play only there."""
        if not (self and self.all_rare):
            return self.outposts
        nearest = np.abs(self.lengths[:, 0]).argmin()
        start = self.lengths[nearest, 0] * self.headings[nearest]
        return self.outposts + [(s, self.paths.slopes(start + s)) for s, _ in self.outposts]

    def at_main(self, values: np.ndarray, default: float) -> np.ndarray:
        if not self:
            return np.full(self.usual.shape, default)
        return np.asarray(values[np.abs(self.lengths).argmin(axis=0), np.arange(values.shape[1])])

    def repeated(self, times: int) -> "DesignPoints":
        """For a problem that repeats its outputs."""
        names = (
            "lengths",
            "slopes",
            "sensitivities",
            "masses",
            "usual",
            "is_in_the_money",
            "tolerance",
        )
        tiled: dict[str, Any] = {name: np.tile(getattr(self, name), times) for name in names}
        return replace(self, **tiled, ensemble=self.ensemble and self.ensemble.repeated(times))


def _typical_slope(slopes: Slopes) -> float:
    live = slopes.lengths[slopes.lengths > 0]
    return middle(live) if live.size else NONZERO


def _profile(
    arrival: Arrival, paths: TracedPaths, thresholds: np.ndarray, target: float
) -> tuple[np.ndarray, np.ndarray]:
    """The length and the slope at each threshold that its heading passes on the way to `target`."""
    slope = _typical_slope(arrival.slopes)
    if (thresholds == target).all():
        return np.full(thresholds.shape, arrival.length), np.full(thresholds.shape, slope)
    lengths = np.append(
        np.arange(-_PROFILE_SPACING, arrival.length, _PROFILE_SPACING), arrival.length
    )
    passed = [paths.slopes(length * arrival.heading) for length in lengths[:-1]]
    values = np.array([*(middle(slopes.values) for slopes in passed), target])
    sense = math.copysign(1.0, target - values[0])
    values, wanted = np.fmax.accumulate(sense * values), sense * thresholds
    at = np.interp(wanted, values, lengths, left=MAX_REACH, right=MAX_REACH)
    return at, np.interp(wanted, values, [*map(_typical_slope, passed), slope])


def _ends(paths: TracedPaths) -> np.ndarray:
    return np.hstack([bundle.run().values[0] for bundle in paths.bundles])


def _is_met(paths: TracedPaths, target: float) -> bool:
    ends = _ends(paths)
    return bool((ends <= target).any() and (ends >= target).any())


def _believable(search: DesignPointSearch, paths: TracedPaths, is_met: bool) -> list[Arrival]:
    """A path that has stopped has no gradient, and leads a search astray. So where ordinary paths
    meet an edge, they stand for its design point."""
    if is_met:
        heading = paths.unshifted.mean_unit()
        return [Arrival(heading, 0.0, paths.unshifted)] * bool(heading.any())
    return [arrival for arrival in search.arrivals if arrival.slopes.lengths.any()]


def _by_counting(paths: TracedPaths, thresholds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lengths and the slope that a normal law would have, with such shares of the paths."""
    ends = _ends(paths)
    shares = ((ends[:, None] < thresholds).sum(axis=0) + 1 / 2) / (ends.size + 1)
    return np.array([*map(NormalDist().inv_cdf, shares)]), ends.std() + NONZERO + 0 * shares


def _masses(
    quantity: Quantity, lengths: np.ndarray, slopes: np.ndarray, sensitivities: np.ndarray
) -> np.ndarray:
    """Exact if the observable is linear in the noise."""
    density = np.exp(-(lengths**2) / 2) / math.sqrt(2 * math.pi)
    if quantity.needs_differences:  # each further derivative brings a factor of about the length
        density = density * (1 + np.abs(lengths)) ** (quantity.deltas - 1)
        if not quantity.is_dirac:
            return np.asarray(sensitivities * density)
    if quantity.is_dirac:
        return np.asarray(sensitivities * density / np.maximum(slopes, UNDERFLOW))
    if quantity.weight == Weight.EXCESS:
        return np.asarray(slopes * density / (1 + lengths**2))
    return np.asarray(sensitivities * normal_tail(np.abs(lengths)))


def search_design_points(
    problem: Problem, plain: PlainPaths, paths: TracedPaths, goal: Tolerance
) -> tuple[DesignPoints, list[TracedPaths]]:
    """And for each design point, the paths that watch its edge."""
    quantity, centre = problem.quantity, middle(plain.values[:, 0])
    thresholds = quantity.thresholds[:, 0]
    searches, watchers, headings, found = [], [], [], []
    for row, (own, targets) in edges_of(quantity, plain).items():
        watcher = paths.watching(row)
        for target in sorted(targets):
            searches.append(search := search_with_jumps(watcher, target))
            is_met = problem.can_stop and _is_met(watcher, target)
            for arrival in (
                _believable(search, watcher, is_met) if problem.can_stop else search.arrivals
            ):
                sense = arrival.slopes.sense(arrival.heading)
                length, slope = _profile(arrival, watcher, own, target)
                if is_met:
                    length, slope = _by_counting(watcher, own)
                rate = sensitivity_on(arrival, watcher, plain)
                watchers.append(watcher)
                headings.append(sense * arrival.heading)
                found.append([sense * length, slope, np.full_like(slope, rate)])
    if has_a_bulk(problem, plain, paths):
        watchers.append(paths)
        headings.append(paths.unshifted.mean_unit())
        bulk = 0.0, _typical_slope(paths.unshifted), plain.natural_size(problem)
        found.append([np.full_like(thresholds, each) for each in bulk])
    lengths, slopes, rates = np.reshape(found, (len(found), 3, thresholds.size)).swapaxes(0, 1)
    lengths, slopes = np.nan_to_num(lengths, nan=MAX_REACH), np.nan_to_num(slopes, nan=1.0)
    if problem.model.jumps:  # a way by counts alone has no gradient
        slopes = np.where(slopes > NONZERO, slopes, plain.spreads[0])
    # Rough paths have gradients far larger than any move of theirs.
    if quantity.needs_quadrature and not quantity.payoff:
        slopes = np.minimum(slopes, _STEEPEST * (np.abs(thresholds - centre) + plain.spreads[0]))
    if quantity.is_density:  # beside an edge the slope shrinks with the way there, path by path
        slopes = np.minimum(slopes, MAX_REACH * distances_to_edges(problem)[0])
    masses = _masses(quantity, lengths, slopes, rates)
    is_inside = (centre > thresholds) | ((centre == thresholds) & (not quantity.strict))
    usual = 1.0 * (is_inside & quantity.is_probability)
    guess = np.abs(usual - masses.sum(axis=0))
    if quantity.payoff:
        usual, guess = usual_and_guess(quantity, paths, is_inside, guess)
    elif quantity.needs_quadrature:
        guess = np.where(is_inside, plain.natural_size(problem), guess)
    design_points = DesignPoints(
        np.reshape(headings, (len(found), math.prod(paths.shape))),
        lengths,
        slopes,
        rates,
        masses,
        usual,
        is_inside & quantity.is_continuous & (quantity.order == 1),
        np.maximum(goal(guess), UNDERFLOW),
        [outpost for search in searches for outpost in search.outposts],
        paths,
        all(search.is_exhaustive for search in searches),
    )
    return design_points, watchers
