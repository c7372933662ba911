"""A sample of the paths that carry a rare answer, from populations that were split.

It is evidence that owes nothing to gradients: a way of sampling that would meet these paths has
missed no route that carries much.
"""

import math
from typing import NamedTuple

import numpy as np

from ..problem.quantity import Weight
from ..rounding import NONZERO
from .splitting import Schedule, populate
from .traced_paths import TracedPaths

_KEPT = 256  # draws from each population; its members share too many ancestors for more to tell
_AGREE = 4.0  # a population that finds this many times less than their mean has lost a route


class Target(NamedTuple):
    """Where each output's mass lies. Arrays are by output."""

    thresholds: np.ndarray
    is_usual: np.ndarray
    """Whether most paths are in the event, so that it is the others that count."""
    windows: np.ndarray
    """For a Dirac delta, the deviation of a normal window around the threshold."""
    sizes: np.ndarray
    """What a probability of 1 there is worth."""
    floor: float
    """A probability too small to matter to any output."""
    schedule: Schedule


class Census(NamedTuple):
    noise: np.ndarray
    """Flat path vectors on the routes' grid, shaped (path, increment)."""
    chances: np.ndarray
    """The probability that each path stands for, shaped (path, output)."""
    masses: np.ndarray
    """What that adds to each output, or takes from its usual value."""
    is_sound: np.ndarray
    """By output: whether independent populations agree on its mass."""

    def repeated(self, times: int) -> "Census":
        return Census(self.noise, *(np.tile(part, times) for part in self[1:]))


def _on_grid_of(paths: TracedPaths, noise: np.ndarray, schedule: Schedule) -> np.ndarray:
    """Within a longer step the noise is spread evenly. Routes hardly change there."""
    ticks, merged = np.diff(schedule.nodes), schedule.nodes[-1] // paths.steps
    spread = np.repeat(noise / np.sqrt(ticks * merged)[:, None], ticks, axis=1)
    grouped = spread.reshape(len(noise), paths.steps, merged, paths.shape[1])
    return np.asarray(grouped.sum(axis=2).reshape(len(noise), math.prod(paths.shape)))


def _count(paths: TracedPaths, target: Target, number: int) -> tuple[np.ndarray, ...]:
    quantity = paths.problem.quantity
    population = populate(paths, target.schedule, target.floor, number)
    excess = population.values[:, None] - target.thresholds
    if quantity.is_dirac:
        within = np.exp(-((excess / target.windows) ** 2) / 2)
    else:
        within = (excess > 0 if quantity.strict else excess >= 0) != target.is_usual
    chances = population.weights[:, None] * within
    masses = chances * (np.abs(excess) if quantity.weight == Weight.EXCESS else target.sizes)
    expected = _KEPT * (masses / (masses.sum(axis=0) + NONZERO)).mean(axis=1)
    drawn = np.diff(np.floor(expected.cumsum() + 1 / 2), prepend=0)
    members = np.flatnonzero(drawn)
    noise = _on_grid_of(paths, population.noise_of(members), target.schedule)
    scale = (drawn[members] / expected[members])[:, None]
    return noise, scale * chances[members], scale * masses[members]


@np.errstate(all="ignore")
def take_census(paths: TracedPaths, target: Target, populations: range) -> Census:
    noise, chances, masses = zip(*(_count(paths, target, n) for n in populations), strict=True)
    totals, count = np.array([each.sum(axis=0) for each in masses]), len(populations)
    is_sound = _AGREE * totals.min(axis=0) > totals.mean(axis=0)
    return Census(np.vstack(noise), np.vstack(chances) / count, np.vstack(masses) / count, is_sound)
