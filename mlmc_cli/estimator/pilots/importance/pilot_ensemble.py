"""A sample of the paths that carry a rare answer, from a weighted ensemble with Euler's steps.

It owes nothing to gradients: a way of sampling that would meet these paths has missed no design
point that carries much. Without it, N samples prove no more than a probability of 1/N.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...kernel.population import Population, Stepper
from ...problem.formula import ZERO, applied, name, substituted
from ...problem.goal import Tolerance
from ...problem.problem import Problem
from ...problem.quantity import Quantity, Weight
from ...problem.schemes.euler import Euler
from ...rounding import NONZERO, UNDERFLOW
from ...sampling.work import NORMAL_WORK, RESAMPLING_WORK
from ..paths.plain_paths import PlainPaths
from ..paths.traced_paths import TracedPaths
from .coverage import sample_weights, shifts_towards
from .design_points import DesignPoints, PilotEnsemble
from .search import RARE
from .windows import sharpness

_FAMILIES, _EACH = 4, 2048  # down to 1e-12, each has some thirty paths to a factor e of a tail
_KEPT = 1024  # paths; they share too many ancestors for more to tell
_AGREE = 4.0  # a family that finds this many times less than their mean has lost a design point
_AFFORDABLE = 5e4  # samples on every level, which cost about as much as a pilot ensemble
_LARGEST = 8192  # of the design points' time steps times Brownian motions: 64 MB for the kept noise
_TICKS = 512  # at the least, since a design point may need splits between the nodes of its own grid
_FEWEST_SPLITS = 64  # spread evenly, for the design points that the search does not know
_SPLIT_SHIFT = 2.0  # a shift's squared length between two splits; one path in twelve keeps up
_STEP_SHIFT = 0.5  # the same for a step, since Euler's error grows with it
_FLOORS = (1e-3, 1e-20)  # of TOL, and of certainty: what the ensemble need not pursue
_FIRST_ORDER = 30.0  # by which the known points may overlap, and their masses be guessed too high
_MOSTLY = 0.9  # of a pilot ensemble's mass; the rest is too few paths to choose by


def _schedule(design_points: DesignPoints, plain: PlainPaths) -> tuple[np.ndarray, set[int]]:
    """The nodes, in ticks, and those with a split. They are dense where any shift is steep."""
    steps = design_points.paths.steps
    ticks = steps * math.ceil(_TICKS / steps)
    shifts = (design_points.counts * np.abs(design_points.lengths)).max(
        axis=1, keepdims=True
    ) * design_points.headings
    hardest = (shifts.reshape(-1, *design_points.shape) ** 2).sum(axis=2).max(axis=0, initial=0.0)
    squares = np.repeat(hardest * steps / ticks, ticks // steps)

    def nodes(shift: float, fewest: int) -> np.ndarray:
        passed = np.append(0.0, np.maximum(squares / shift, fewest / ticks).cumsum())
        return np.flatnonzero(np.diff(np.floor(passed), prepend=-1))

    splits = nodes(_SPLIT_SHIFT, _FEWEST_SPLITS)
    ordinary = min(plain.steps, max(_TICKS, 2 * plain.grid.least_base))
    dates = (
        np.linspace(0, ticks, design_points.paths.problem.model.grid_unit + 1).round().astype(int)
    )
    return np.unique([*nodes(_STEP_SHIFT, ordinary), *splits, *dates]), set(splits[1:].tolist())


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
        (steps, motions), backwards = self._paths.shape, []
        for normals, parents in reversed(self._history):
            backwards.append(normals[:, members].T)
            members = members if parents is None else parents[members]
        merged = self._ticks.sum() // steps
        noise = np.stack(backwards[::-1], axis=1) / np.sqrt(self._ticks * merged)[:, None]
        by_tick = np.repeat(noise, self._ticks, axis=1).reshape(len(noise), steps, merged, motions)
        return np.asarray(by_tick.sum(axis=2).reshape(len(noise), steps * motions))


@np.errstate(all="ignore")
def _run_ensemble(
    quantity: Quantity, design_points: DesignPoints, plain: PlainPaths
) -> PilotEnsemble:
    windows = plain.spreads[0] / sharpness(plain, design_points)
    sizes = design_points.at_main(design_points.sensitivities, plain.sensitivity)
    if quantity.is_dirac:
        sizes = sizes / (math.sqrt(2 * math.pi) * windows)
    elif quantity.weight == Weight.EXCESS:
        sizes = sizes * plain.spreads[0]
    floor = max(_FLOORS[0] * float((design_points.tolerance / sizes).min()), _FLOORS[1])
    ensemble = Genealogy(design_points.paths, *_schedule(design_points, plain), floor)
    population = ensemble.population
    excess = np.nan_to_num(population.observed[0, 0])[:, None] - quantity.thresholds[:, 0]
    if quantity.is_dirac:
        within = np.exp(-((excess / windows) ** 2) / 2)
    else:
        within = (excess > 0 if quantity.strict else excess >= 0) != (design_points.usual != 0)
    chances = population.weights[:, None] * within / _FAMILIES
    masses = chances * (np.abs(excess) if quantity.weight == Weight.EXCESS else sizes)
    totals = (population.families == np.arange(_FAMILIES)[:, None]) @ masses
    is_sound = _AGREE * totals.min(axis=0) > totals.mean(axis=0)
    is_sound &= _FIRST_ORDER * totals.sum(axis=0) > design_points.masses.sum(axis=0)
    expected = _KEPT * (masses / (masses.sum(axis=0) + NONZERO)).mean(axis=1)
    drawn = np.diff(np.floor(expected.cumsum() + 1 / 2), prepend=0)
    members = np.flatnonzero(drawn)
    scale = (drawn[members] / expected[members])[:, None]
    return PilotEnsemble(
        ensemble.noise_of(members), scale * chances[members], scale * masses[members], is_sound
    )


def _samples_to_meet(design_points: DesignPoints) -> float:
    """Most of the pilot ensemble, on the output that is covered worst."""
    ensemble = design_points.ensemble
    assert ensemble
    weights = sample_weights(ensemble.noise, None, shifts_towards(design_points, None))
    order, sound = np.argsort(weights), ensemble.is_sound
    reached = ensemble.masses[order].cumsum(axis=0) >= _MOSTLY * ensemble.masses.sum(axis=0)
    heaviest = weights[order][reached.argmax(axis=0)]
    return float((heaviest[sound] / ensemble.chances.sum(axis=0)[sound]).max())


def _reweighted(design_points: DesignPoints, ensemble: PilotEnsemble) -> DesignPoints:
    """Each design point gets the mass of the paths that are nearest to it."""
    along, masses = ensemble.noise @ design_points.headings.T, []
    for length, mass in zip(design_points.lengths.T, ensemble.masses.T, strict=True):
        log_odds = along * length - length**2 / 2
        odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
        masses.append(mass / odds.sum(axis=1) @ odds)
    return replace(
        design_points,
        masses=np.where(ensemble.is_sound, np.transpose(masses), design_points.masses),
    )


def _can_be_counted(problem: Problem, design_points: DesignPoints) -> bool:
    """It takes Euler's steps on the design points' grid, and is sorted by one observable."""
    traits, payoff = design_points.paths.scheme.traits, problem.quantity.payoff
    if problem.model.drawn or problem.model.jumps:  # from other noise than a shift would move
        return False
    if payoff and (payoff.switches or not payoff.gates or problem.quantity.sensitivity):
        return False
    has_plain_dates = problem.path_functions and traits.follows_its_noise and not problem.bridged
    return math.prod(design_points.shape) <= _LARGEST and bool(
        has_plain_dates or not traits.is_exact
    )


def with_ensemble(
    design_points: DesignPoints, problem: Problem, plain: PlainPaths, goal: Tolerance
) -> DesignPoints:
    """If ruling out other points by sheer numbers would be what the run spends its time on."""
    is_dear = plain.natural_size(problem) > _AFFORDABLE * design_points.tolerance
    is_rare = design_points.rarity > RARE if design_points else True
    if design_points.is_exhaustive or not (
        (is_dear & is_rare).any() and _can_be_counted(problem, design_points)
    ):
        return design_points
    if not (ensemble := _run_ensemble(problem.quantity, design_points, plain)).is_sound.any():
        return design_points
    tolerance = np.maximum(
        goal(np.abs(design_points.usual - ensemble.masses.sum(axis=0))), UNDERFLOW
    )
    design_points = replace(
        design_points,
        ensemble=ensemble,
        tolerance=np.where(ensemble.is_sound, tolerance, design_points.tolerance),
    )
    return (
        min(design_points, _reweighted(design_points, ensemble), key=_samples_to_meet)
        if design_points
        else design_points
    )
