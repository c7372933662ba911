"""A sample of the paths that carry a rare answer, from a weighted ensemble with Euler's steps.

It owes nothing to gradients: a way of sampling that would meet these paths has missed no route that
carries much. Without it, N samples prove no more than a probability of 1/N.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..kernel.population import Population, Stepper
from ..problem.formula import ZERO, applied, name, substituted
from ..problem.goal import Tolerance
from ..problem.problem import Problem
from ..problem.quantity import Quantity, Weight
from ..problem.schemes.euler import Euler
from ..rounding import NONZERO, UNDERFLOW
from ..sampling.work import NORMAL_WORK, RESAMPLING_WORK
from .coverage import sample_weights, tilts_towards
from .plain_paths import PlainPaths
from .route_search import RARE
from .routes import Census, Routes
from .traced_paths import TracedPaths
from .windows import sharpness

_FAMILIES, _EACH = 4, 2048  # down to 1e-12, each has some thirty paths to a factor e of a tail
_KEPT = 1024  # paths; they share too many ancestors for more to tell
_AGREE = 4.0  # a family that finds this many times less than their mean has lost a route
_AFFORDABLE = 5e4  # samples on every level, which cost about as much as a census
_LARGEST = 8192  # of the routes' time steps times Brownian motions: 64 MB for the kept noise
_TICKS = 512  # at the least, since a route may need splits between the nodes of its own grid
_FEWEST_SPLITS = 64  # spread evenly, for the routes that the search does not know
_SPLIT_PUSH = 2.0  # a route's squared length between two splits; one path in twelve keeps up
_STEP_PUSH = 0.5  # the same for a step, since Euler's error grows with it
_FLOORS = (1e-3, 1e-20)  # of TOL, and of certainty: what the ensemble need not pursue
_FIRST_ORDER = 30.0  # by which the known routes may overlap, and their masses be guessed too high
_MOSTLY = 0.9  # of a census's mass; the rest is too few paths to choose by


def _schedule(routes: Routes, plain: PlainPaths) -> tuple[np.ndarray, set[int]]:
    """The nodes, in ticks, and those with a split. They are dense where any route pushes hard."""
    steps = routes.paths.steps
    ticks = steps * math.ceil(_TICKS / steps)
    pushes = (routes.counts * np.abs(routes.lengths)).max(axis=1, keepdims=True) * routes.headings
    hardest = (pushes.reshape(-1, *routes.shape) ** 2).sum(axis=2).max(axis=0, initial=0.0)
    squares = np.repeat(hardest * steps / ticks, ticks // steps)

    def nodes(push: float, fewest: int) -> np.ndarray:
        passed = np.append(0.0, np.maximum(squares / push, fewest / ticks).cumsum())
        return np.flatnonzero(np.diff(np.floor(passed), prepend=-1))

    splits = nodes(_SPLIT_PUSH, _FEWEST_SPLITS)
    ordinary = min(plain.steps, max(_TICKS, 2 * plain.grid.least_base))
    dates = np.linspace(0, ticks, routes.paths.problem.model.grid_unit + 1).round().astype(int)
    return np.unique([*nodes(_STEP_PUSH, ordinary), *splits, *dates]), set(splits[1:].tolist())


def _clipped(problem: Problem) -> Problem:
    """Its observable reads a state that has overshot 0 as resting there."""
    floors = {x: applied("max", name(x), ZERO) for x in problem.model.nonnegative}
    return replace(problem, quantity=problem.quantity.mapped(lambda f: substituted(f, floors)))


class Genealogy:
    """An ensemble that remembers the noise of its ancestors."""

    def __init__(
        self, paths: TracedPaths, nodes: np.ndarray, splits: set[int], floor: float
    ) -> None:
        stepper = paths.pool.compiled(lambda: Stepper(_clipped(paths.problem), Euler(), 1))
        self._paths, self._ticks, self._history = paths, np.diff(nodes), []
        self.population = population = Population(stepper, 1, _FAMILIES, _EACH, (paths.seed, 0, 0))
        tick, normals = (
            paths.problem.model.horizon / nodes[-1],
            np.zeros((len(paths.root), population.size)),
        )
        for start, stop in pairwise(nodes.tolist()):
            paths.pool.charge(NORMAL_WORK * normals.size + RESAMPLING_WORK * population.size)
            parents = population.split(floor) if start in splits else None
            population.step(start * tick, (stop - start) * tick, 1, normals)
            self._history.append((normals.astype(np.float32), parents))

    def noise_of(self, members: np.ndarray) -> np.ndarray:
        """As flat path vectors on the paths' own grid. Within a longer step it is spread evenly."""
        (steps, drivers), backwards = self._paths.shape, []
        for normals, parents in reversed(self._history):
            backwards.append(normals[:, members].T)
            members = members if parents is None else parents[members]
        merged = self._ticks.sum() // steps
        noise = np.stack(backwards[::-1], axis=1) / np.sqrt(self._ticks * merged)[:, None]
        by_tick = np.repeat(noise, self._ticks, axis=1).reshape(len(noise), steps, merged, drivers)
        return np.asarray(by_tick.sum(axis=2).reshape(len(noise), steps * drivers))


@np.errstate(all="ignore")
def _take_census(quantity: Quantity, routes: Routes, plain: PlainPaths) -> Census:
    windows = plain.spreads[0] / sharpness(plain, routes)
    sizes = routes.at_main(routes.sensitivities, plain.sensitivity)
    if quantity.is_dirac:
        sizes = sizes / (math.sqrt(2 * math.pi) * windows)
    elif quantity.weight == Weight.EXCESS:
        sizes = sizes * plain.spreads[0]
    floor = max(_FLOORS[0] * float((routes.tolerance / sizes).min()), _FLOORS[1])
    ensemble = Genealogy(routes.paths, *_schedule(routes, plain), floor)
    population = ensemble.population
    excess = np.nan_to_num(population.observed[0, 0])[:, None] - quantity.thresholds[:, 0]
    if quantity.is_dirac:
        within = np.exp(-((excess / windows) ** 2) / 2)
    else:
        within = (excess > 0 if quantity.strict else excess >= 0) != (routes.usual != 0)
    chances = population.weights[:, None] * within / _FAMILIES
    masses = chances * (np.abs(excess) if quantity.weight == Weight.EXCESS else sizes)
    totals = (population.families == np.arange(_FAMILIES)[:, None]) @ masses
    is_sound = _AGREE * totals.min(axis=0) > totals.mean(axis=0)
    is_sound &= _FIRST_ORDER * totals.sum(axis=0) > routes.masses.sum(axis=0)
    expected = _KEPT * (masses / (masses.sum(axis=0) + NONZERO)).mean(axis=1)
    drawn = np.diff(np.floor(expected.cumsum() + 1 / 2), prepend=0)
    members = np.flatnonzero(drawn)
    scale = (drawn[members] / expected[members])[:, None]
    return Census(
        ensemble.noise_of(members), scale * chances[members], scale * masses[members], is_sound
    )


def _samples_to_meet(routes: Routes) -> float:
    """Most of the census, on the output that is covered worst."""
    census = routes.census
    assert census
    weights = sample_weights(census.noise, None, tilts_towards(routes, None))
    order, sound = np.argsort(weights), census.is_sound
    reached = census.masses[order].cumsum(axis=0) >= _MOSTLY * census.masses.sum(axis=0)
    heaviest = weights[order][reached.argmax(axis=0)]
    return float((heaviest[sound] / census.chances.sum(axis=0)[sound]).max())


def _reweighted(routes: Routes, census: Census) -> Routes:
    """Each route gets the mass of the paths that are nearest to it."""
    along, masses = census.noise @ routes.headings.T, []
    for length, mass in zip(routes.lengths.T, census.masses.T, strict=True):
        log_odds = along * length - length**2 / 2
        odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
        masses.append(mass / odds.sum(axis=1) @ odds)
    return replace(routes, masses=np.where(census.is_sound, np.transpose(masses), routes.masses))


def _can_be_counted(problem: Problem, routes: Routes) -> bool:
    """It takes Euler's steps on the routes' grid, and is sorted by one observable."""
    traits, payoff = routes.paths.scheme.traits, problem.quantity.payoff
    if payoff and (payoff.switches or not payoff.gates or problem.quantity.sensitivity):
        return False
    follows_its_noise = problem.path_functions and not (traits.draws_chi_squared or problem.bridged)
    return math.prod(routes.shape) <= _LARGEST and bool(follows_its_noise or not traits.is_exact)


def with_census(routes: Routes, problem: Problem, plain: PlainPaths, goal: Tolerance) -> Routes:
    """If ruling out other routes by sheer numbers would be what the run spends its time on."""
    is_dear = plain.natural_size(problem) > _AFFORDABLE * routes.tolerance
    is_rare = routes.rarity > RARE if routes else True
    if routes.is_exhaustive or not ((is_dear & is_rare).any() and _can_be_counted(problem, routes)):
        return routes
    if not (census := _take_census(problem.quantity, routes, plain)).is_sound.any():
        return routes
    tolerance = np.maximum(goal(np.abs(routes.usual - census.masses.sum(axis=0))), UNDERFLOW)
    routes = replace(
        routes, census=census, tolerance=np.where(census.is_sound, tolerance, routes.tolerance)
    )
    return min(routes, _reweighted(routes, census), key=_samples_to_meet) if routes else routes
