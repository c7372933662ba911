"""The ways in which paths reach the thresholds, and about how much of the answer each carries.

They are found by a search, not by sampling, so they show what an estimator has yet to see.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np

from ..limits import LARGEST_VALUE, MAX_REACH
from ..problem.goal import Tolerance
from ..problem.problem import Problem
from ..problem.quantity import WEIGHT_ROW, Quantity, Weight
from ..rounding import NONZERO, UNDERFLOW
from ..sampling.steering import on_grid
from .census import Census
from .coefficients import any_jumps
from .plain_paths import PlainPaths
from .route_search import RARE, Arrival, RouteSearch, normal_tail
from .traced_paths import Slopes, TracedPaths, middle

_IMMATERIAL = 1e-3  # of TOL; a route's mass is only a first-order guess, so the margin is wide
_PROFILE_SPACING = 1.0  # deviations between the points at which a curve's route is looked at
_GRID_EFFECT = 0.7  # on the logarithm of a route's mass; with more, the grid misplaces the route
_INFLATION = 1.0  # on that logarithm; the noise of a grid with more would swamp the answer
_ENDS_PER_OUTPOST = 2  # its paths end near each other
_STEEPEST = 3.0  # times the way to the threshold, per deviation: a lognormal law with σ√T = 3
_FAINT = 1e-12  # of a payoff's usual weight; a route that shows none is still given some
_BRIDGED_PUSH = 4.0  # a route's squared length in one step; bridges then triple the variance
_CHANCE_ERRORS = 3.0  # standard errors of a gap between grids, since many routes are tested
_REFINEMENT = 4  # of the grid, for the next search


@dataclass(frozen=True, eq=False)
class Routes:
    """Arrays are shaped (route, output), unless they say otherwise."""

    headings: np.ndarray
    """One unit vector for each route, along which the observable rises."""
    lengths: np.ndarray
    """How far along its heading, up or down, a route meets an output's threshold."""
    slopes: np.ndarray
    """The length of the observable's gradient there."""
    sensitivities: np.ndarray
    masses: np.ndarray
    """What a route adds to an output, or takes from its `usual` value."""
    usual: np.ndarray
    """By output: 1 for a probability whose event holds on most paths, a payoff's mean, or 0."""
    tolerance: np.ndarray
    """By output, for these guesses."""
    outposts: list[tuple[np.ndarray, Slopes]]
    """Pushes to every extreme, and what the paths showed there."""
    paths: TracedPaths
    is_exhaustive: bool
    """False if there may be routes that no search by gradients finds."""
    has_jumps: bool = False
    """Whether a formula jumps where paths go. Gradients then miss a part of every push."""
    least_base: int = 1
    """Coarser grids make some route far too likely."""
    census: Census | None = None
    """If one was taken, since the search was not exhaustive."""

    def __bool__(self) -> bool:
        return bool(len(self.headings))

    @property
    def shape(self) -> tuple[int, int]:
        """Of the path vectors, which are kept flat."""
        return self.paths.shape

    @property
    def is_main(self) -> np.ndarray:
        """The likeliest route to each output."""
        distances = np.abs(self.lengths)
        return np.asarray(distances == distances.min(axis=0, initial=math.inf))

    @property
    def is_material(self) -> np.ndarray:
        return np.asarray(self.masses > _IMMATERIAL * self.tolerance)

    @property
    def counts(self) -> np.ndarray:
        return np.asarray(self.is_material | self.is_main)

    @property
    def rarity(self) -> np.ndarray:
        """By output: the length of its likeliest route, or 0 if none is known."""
        return self.at_main(np.abs(self.lengths), 0.0)

    @property
    def all_rare(self) -> bool:
        """Whether no output has a route that ordinary paths take."""
        return bool((self.rarity > RARE).all())

    @property
    def dismissed(self) -> np.ndarray:
        """By output: the share of TOL that it may be worth, if no route to it is material."""
        return np.asarray(_IMMATERIAL * ~self.is_material.any(axis=0))

    @cached_property
    def visited(self) -> np.ndarray:
        """The start, and where ordinary and pushed paths end, shaped (state, point)."""
        ends = [
            self.paths.unpushed.states,
            *(s.states[:, :_ENDS_PER_OUTPOST] for _, s in self.outposts),
        ]
        start = np.array(list(self.paths.problem.model.states.values()))
        points = np.column_stack([start, *ends])
        return np.asarray(points[:, (np.abs(points) < LARGEST_VALUE).all(axis=0)])

    def at_main(self, values: np.ndarray, default: float) -> np.ndarray:
        if not self:
            return np.full(self.usual.shape, default)
        return np.take_along_axis(values, np.abs(self.lengths).argmin(axis=0)[None], axis=0)[0]

    def at_least_as_sensitive(self, rate: float) -> "Routes":
        raised = np.maximum(self.sensitivities, rate)
        return replace(self, sensitivities=raised, masses=self.masses * raised / self.sensitivities)

    def repeated(self, times: int) -> "Routes":
        """For a problem that repeats its outputs."""
        names = ("lengths", "slopes", "sensitivities", "masses", "usual", "tolerance")
        tiled: dict[str, Any] = {name: np.tile(getattr(self, name), times) for name in names}
        return replace(self, **tiled, census=self.census and self.census.repeated(times))


def _typical_slope(slopes: Slopes) -> float:
    live = slopes.lengths[slopes.lengths > 0]
    return middle(live) if live.size else NONZERO


def _profile(
    arrival: Arrival, paths: TracedPaths, thresholds: np.ndarray, target: float
) -> tuple[np.ndarray, np.ndarray]:
    """The length and the slope at each threshold that the route passes on its way to `target`."""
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


def _targets(thresholds: np.ndarray, centre: float) -> set[float]:
    """The routes to a curve's outermost points pass all the others."""
    targets = {thresholds.max()} if thresholds.max() >= centre else set()
    return targets | ({thresholds.min()} if thresholds.min() < centre else set())


def _edges(quantity: Quantity, plain: PlainPaths) -> dict[int, tuple[np.ndarray, set[float]]]:
    """For each formula that routes lead to: its thresholds by output, and those to search for.

    Those of a payoff are its gates together, and each switch. With neither, it is its own bulk.
    """
    thresholds, centre = quantity.thresholds[:, 0], middle(plain.values[:, 0])
    if quantity.is_joint or plain.grid.is_deterministic:
        return {}
    if not (payoff := quantity.payoff):
        return {0: (thresholds, _targets(thresholds, centre))}
    first = WEIGHT_ROW + 1 + len(payoff.gates)
    edges = {first + k: (0 * thresholds, {0.0}) for k in range(len(payoff.switches))}
    if payoff.gates:
        return {0: (thresholds, _targets(thresholds, centre)), **edges}
    return edges or {0: (centre + 0 * thresholds, {centre})}


def _sensitivity_on(arrival: Arrival, paths: TracedPaths, plain: PlainPaths) -> float:
    """For a payoff, the size of its weight on either side of the edge."""
    quantity = paths.problem.quantity
    if quantity.payoff:
        pushes = (arrival.push + side * arrival.heading for side in (-1, 1))
        weight = max(float(np.abs(paths.weights(push)).mean()) for push in pushes)
        return max(weight, _FAINT * plain.weight) * plain.natural_size(paths.problem) / plain.weight
    rate = (paths.sensitivity(arrival.push) if quantity.sensitivity else 1.0) or plain.sensitivity
    return rate / float(plain.window_units[0]) ** (quantity.order - 1)


def _has_a_bulk(problem: Problem, plain: PlainPaths, paths: TracedPaths) -> bool:
    """Whether a payoff varies on ordinary paths, which tilts to its rare edges must not starve."""
    quantity = problem.quantity
    if not (quantity.payoff or quantity.is_continuous) or problem.is_linear:
        return False
    is_open = plain.values[:, 0] > quantity.thresholds.min()
    if quantity.payoff and not np.ptp(paths.weights()):
        return False
    is_ungated = quantity.payoff and not quantity.payoff.gates
    return bool((is_ungated or is_open.all()) and paths.unpushed.lengths.any())


def _search(
    problem: Problem, plain: PlainPaths, paths: TracedPaths, goal: Tolerance
) -> tuple[Routes, list[TracedPaths]]:
    """And for each route, the paths that watch its edge."""
    quantity, centre = problem.quantity, middle(plain.values[:, 0])
    thresholds = quantity.thresholds[:, 0]
    searches, watchers, headings, found = [], [], [], []
    for row, (own, targets) in _edges(quantity, plain).items():
        watcher = paths.watching(row)
        for target in sorted(targets):
            searches.append(search := RouteSearch(watcher, target).run())
            for arrival in search.arrivals:
                sense = arrival.slopes.sense(arrival.heading)
                length, slope = _profile(arrival, watcher, own, target)
                rate = _sensitivity_on(arrival, watcher, plain)
                watchers.append(watcher)
                headings.append(sense * arrival.heading)
                found.append([sense * length, slope, np.full_like(slope, rate)])
    if _has_a_bulk(problem, plain, paths):
        watchers.append(paths)
        headings.append(paths.unpushed.mean_unit())
        bulk = 0.0, _typical_slope(paths.unpushed), plain.natural_size(problem)
        found.append([np.full_like(thresholds, each) for each in bulk])
    lengths, slopes, rates = np.reshape(found, (len(found), 3, thresholds.size)).swapaxes(0, 1)
    lengths, slopes = np.nan_to_num(lengths, nan=MAX_REACH), np.nan_to_num(slopes, nan=1.0)
    # Rough paths have gradients far larger than any move of theirs.
    if quantity.needs_quadrature and not quantity.payoff:
        slopes = np.minimum(slopes, _STEEPEST * (np.abs(thresholds - centre) + plain.spreads[0]))
    masses = _masses(quantity, lengths, slopes, rates)
    is_inside = (centre > thresholds) | ((centre == thresholds) & (not quantity.strict))
    usual = 1.0 * (is_inside & quantity.is_probability)
    guess = np.abs(usual - masses.sum(axis=0))
    if quantity.payoff:
        usual, guess = _usual_and_guess(quantity, paths, is_inside, guess)
    elif quantity.needs_quadrature:
        guess = np.where(is_inside, plain.natural_size(problem), guess)
    routes = Routes(
        np.reshape(headings, (len(found), math.prod(paths.shape))),
        lengths,
        slopes,
        rates,
        masses,
        usual,
        np.maximum(goal(guess), UNDERFLOW),
        [outpost for search in searches for outpost in search.outposts],
        paths,
        all(search.is_exhaustive for search in searches),
    )
    return routes, watchers


def _usual_and_guess(
    quantity: Quantity, paths: TracedPaths, is_inside: np.ndarray, on_routes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of a payoff, by output."""
    assert quantity.payoff
    counts = (is_inside | (not quantity.payoff.gates)) & (not quantity.sensitivity)
    usual = counts * paths.weights().mean()
    return usual, np.maximum(np.abs(usual), on_routes)


def _gap_to_the_limit(paths: TracedPaths, push: np.ndarray) -> float:
    """Bridges are drawn anew on the finer grid, so their chance part of the gap is taken off."""
    finer = on_grid(push.reshape(paths.shape), 2 * paths.steps)
    bundles = paths.bundles if paths.aimless else [paths]
    gaps = 2 * np.hstack([b.run(push).values[0] - b.refined.run(finer).values[0] for b in bundles])
    by_chance = _CHANCE_ERRORS * gaps.std() / gaps.size**0.5 if paths.aimless else 0.0
    return math.copysign(max(abs(gap := middle(gaps)) - by_chance, 0.0), gap)


def _grid_effects(routes: Routes, watchers: list[TracedPaths]) -> Iterator[tuple[float, float]]:
    """For each rare route: by how much the logarithm of its mass is too high on this grid,
    and that logarithm with the mass in units of TOL."""
    paths = routes.paths
    if paths.scheme.traits.is_exact or paths.scheme.traits.draws_chi_squared:
        return  # the one has no effect, and the other's paths do not follow their increments
    for index in np.flatnonzero((np.abs(routes.lengths) > RARE).any(axis=1)):
        paths, lengths, heading = (
            watchers[index],
            np.abs(routes.lengths[index]),
            routes.headings[index],
        )
        output = np.where(lengths < MAX_REACH, lengths * routes.is_material[index], -1).argmax()
        if lengths[output] < MAX_REACH:
            push = routes.lengths[index, output] * heading
            gap = _gap_to_the_limit(paths, push)
            effect = routes.lengths[index, output] * gap / routes.slopes[index, output]
            yield (
                effect,
                math.log(routes.masses[index, output] / routes.tolerance[output] + NONZERO),
            )


def _is_misplaced(effect: float, odds: float) -> bool:
    return abs(effect) > _GRID_EFFECT and odds + 2 * abs(effect) > math.log(_IMMATERIAL)


def _least_base(effects: list[tuple[float, float]], steps: int) -> int:
    """The effect of a grid doubles with its time step."""
    shares = [effect / max(_INFLATION, -odds) for effect, odds in effects if effect > 0]
    return 1 << math.ceil(math.log2(np.clip(steps * max(shares, default=0.0), 1, steps)))


def _base_for_bridges(routes: Routes) -> int:
    """On a coarser grid, one high bridge would be a route of its own, which no tilt leads to."""
    if not (routes.paths.aimless and routes and routes.all_rare):
        return 1
    pushes = (routes.is_main * np.abs(routes.lengths)).max(axis=1, keepdims=True) * routes.headings
    hardest = (pushes.reshape(-1, *routes.shape) ** 2).sum(axis=2).max() * routes.paths.steps
    return 1 << math.ceil(math.log2(max(hardest / _BRIDGED_PUSH, 1.0)))


def find_routes(problem: Problem, plain: PlainPaths, goal: Tolerance) -> Routes:
    """On a grid that is fine enough for them, which a tail may need where the bulk does not."""
    paths = plain.traced
    with np.errstate(all="ignore"):
        while True:
            routes, watchers = _search(problem, plain, paths, goal)
            effects = list(_grid_effects(routes, watchers))
            is_coarse = any(starmap(_is_misplaced, effects))
            if _REFINEMENT * paths.steps > problem.model.max_steps or not is_coarse:
                break
            paths = paths.drawn(_REFINEMENT * paths.steps)
        least_base = max(_least_base(effects, paths.steps), _base_for_bridges(routes))
        if paths.scheme.traits.draws_chi_squared and routes.all_rare:
            # In a few long steps, one huge central χ² is a route of its own.
            least_base = max(paths.steps // 2, 1)
        routes = replace(routes, least_base=least_base)
        if paths.scheme.traits.has_jumps or any_jumps(problem, paths.feeding, routes.visited):
            return replace(routes, is_exhaustive=False, has_jumps=True)
    return routes
