"""Where gradients may not have shown every route, a census says what the known ones leave out.

Without it, N samples prove no more than a probability of 1/N. Where the known routes cover the
census badly, routes are fitted to the paths of a second census instead.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from ..limits import MAX_REACH
from ..problem.goal import Tolerance
from ..problem.problem import Problem
from ..problem.quantity import Quantity, Weight
from ..rounding import NONZERO, UNDERFLOW
from .census import Census, Target, take_census
from .coverage import sample_weights, tilts_towards
from .plain_paths import PlainPaths
from .route_search import RARE
from .routes import Routes
from .splitting import Schedule
from .windows import sharpness

_AFFORDABLE = 5e4  # samples on every level, which cost about as much as a census
_LARGEST = 8192  # of the routes' time steps times Brownian motions: 64 MB for a census's noise
_TICKS = 512  # at the least, since a route may need splits between the nodes of its own grid
_FEWEST_SPLITS = 64  # spread evenly, for the routes that the search does not know
_SPLIT_PUSH = 2.0  # a route's squared length between two splits; one path in twelve keeps up
_STEP_PUSH = 0.5  # the same for a step, since Euler's error grows with it
_FLOORS = (1e-3, 1e-20)  # of TOL, and of certainty: what a population need not pursue
_JUDGING, _FITTING = range(4), range(4, 12)  # populations; no fit is judged on its own paths
_FIRST_ORDER = 30.0  # by which the known routes may overlap, and their masses be guessed too high
_MOSTLY = 0.9  # of a census's mass; the rest is too few paths to choose by
_GOOD_ENOUGH = 300.0  # samples for one to be met; fitted routes seldom do much better
_MIXTURES = (1, 8, 32)  # one route, a few, or a continuum
_SOME_PART = 0.01  # of an output's mass, for a fitted route to lead there


def _schedule(routes: Routes, plain: PlainPaths) -> Schedule:
    """Dense where any route pushes hard, and elsewhere as the model's ordinary paths need."""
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
    every = np.unique([*nodes(_STEP_PUSH, ordinary), *splits, *dates])
    return Schedule(every, frozenset(splits.tolist()))


def _target(quantity: Quantity, routes: Routes, plain: PlainPaths) -> Target:
    thresholds = quantity.thresholds[:, 0]
    windows = plain.spreads[0] / sharpness(plain, routes)
    sizes = routes.at_main(routes.sensitivities, plain.sensitivity)
    if quantity.is_dirac:
        sizes = sizes / (math.sqrt(2 * math.pi) * windows)
    elif quantity.weight == Weight.EXCESS:
        sizes = sizes * plain.spreads[0]
    floor = max(_FLOORS[0] * float((routes.tolerance / sizes).min()), _FLOORS[1])
    return Target(thresholds, routes.usual != 0, windows, sizes, floor, _schedule(routes, plain))


def _samples_to_meet(routes: Routes, census: Census) -> float:
    """Most of the census, on the output that is covered worst."""
    weights = sample_weights(census.noise, None, tilts_towards(routes, None))
    order, sound = np.argsort(weights), census.is_sound
    reached = census.masses[order].cumsum(axis=0) >= _MOSTLY * census.masses.sum(axis=0)
    heaviest = weights[order][reached.argmax(axis=0)]
    return float((heaviest[sound] / census.chances.sum(axis=0)[sound]).max())


def parts_of(log_odds: np.ndarray) -> np.ndarray:
    odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _reweighted(routes: Routes, census: Census) -> Routes:
    """Each route gets the mass of the paths that are nearest to it."""
    along, lengths = census.noise @ routes.headings.T, routes.lengths.T
    masses = [
        parts_of(along * length - length**2 / 2).T @ mass
        for length, mass in zip(lengths, census.masses.T, strict=True)
    ]
    return replace(routes, masses=np.where(census.is_sound, np.transpose(masses), routes.masses))


def _can_be_counted(problem: Problem, routes: Routes) -> bool:
    """A population takes Euler steps on the routes' grid, and is sorted by one observable."""
    traits, payoff = routes.paths.scheme.traits, problem.quantity.payoff
    if payoff and (payoff.switches or not payoff.gates or problem.quantity.sensitivity):
        return False
    follows_its_noise = problem.path_functions and not (traits.draws_chi_squared or problem.bridged)
    return math.prod(routes.shape) <= _LARGEST and bool(follows_its_noise or not traits.is_exact)


def with_census(routes: Routes, problem: Problem, plain: PlainPaths, goal: Tolerance) -> Routes:
    """If ruling out other routes by sheer numbers would be what the run spends its time on."""
    paths, size = routes.paths, plain.natural_size(problem)
    is_rare = routes.rarity > RARE if routes else True
    if routes.is_exhaustive or not (is_rare & (size > _AFFORDABLE * routes.tolerance)).any():
        return routes
    if not _can_be_counted(problem, routes):
        return routes
    target = _target(problem.quantity, routes, plain)
    census = take_census(paths, target, _JUDGING)
    is_whole = _FIRST_ORDER * census.masses.sum(axis=0) > routes.masses.sum(axis=0)
    census = census._replace(is_sound=census.is_sound & is_whole)
    if not census.is_sound.any():
        return routes
    tolerance = np.maximum(goal(np.abs(routes.usual - census.masses.sum(axis=0))), UNDERFLOW)
    tolerance = np.where(census.is_sound, tolerance, routes.tolerance)
    cost = cache(lambda each: _samples_to_meet(each, census))
    candidates = [routes := replace(routes, census=census, tolerance=tolerance)]
    if routes:
        candidates.append(_reweighted(routes, census))
    return min(candidates, key=cost)
