"""Paths that reach a rare event by any route at all, found without gradients.

A population takes plain Euler steps. Every few steps, paths that stand out are split and ordinary
ones are thinned, with weights that leave every mean as it is (Huber and Kim's weighted ensemble).
The tails stay populated, at a cost that grows with the logarithm of their rarity.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..kernel.tracer import Stepper
from ..limits import LARGEST_VALUE
from ..problem.formula import ZERO, applied, name, substituted
from ..problem.problem import Problem
from ..rounding import NONZERO
from ..sampling.work import POPULATION_STEP_WORK, SPLIT_WORK
from .traced_paths import TracedPaths

SIZE = 2048
"""Of a population. Down to 1e-12, that leaves some thirty paths to each factor e of either tail."""

_CELLS = (64, 16, 10)  # along each of one, two or three states; more states leave cells empty


class Schedule(NamedTuple):
    """Time steps of any length, each a whole number of ticks."""

    nodes: np.ndarray
    """In ticks, from 0 to T."""
    splits: frozenset[int]
    """The nodes at which the population is split."""


class Population(NamedTuple):
    """The last axis is the member."""

    values: np.ndarray
    """Of the observable at the end, times the quantity's sign."""
    weights: np.ndarray
    normals: np.ndarray
    """Shaped (step, Brownian motion, member), for the members as they stood at that step."""
    parents: dict[int, np.ndarray]
    """By the step before which they were split."""

    def noise_of(self, members: np.ndarray) -> np.ndarray:
        """Their ancestors' normals, shaped (member, step, Brownian motion)."""
        noise = np.empty((len(members), *self.normals.shape[:2]))
        for step in reversed(range(len(self.normals))):
            noise[:, step] = self.normals[step][:, members].T
            members = self.parents[step][members] if step in self.parents else members
        return noise


def _by_tail(order: np.ndarray, weights: np.ndarray, floor: float) -> np.ndarray:
    """Shares that give each factor of tail probability as many paths, on any scale."""
    ordered, shares = weights[order], np.empty_like(weights)
    shares[order] = ordered / (np.minimum(ordered.cumsum(), ordered[::-1].cumsum()[::-1]) + floor)
    return np.asarray(shares / shares.sum())


def _by_cell(states: np.ndarray, weights: np.ndarray, floor: float) -> np.ndarray:
    """Shares that give each cell of the states as many, which keeps the passes between wells."""
    count, cells = _CELLS[len(states) - 1], np.zeros(SIZE, int)
    for row in states:
        cells = cells * (count + 1) + ((row - row.min()) / (np.ptp(row) or 1.0) * count).astype(int)
    shares = weights / (np.bincount(cells, weights)[cells] + floor)
    return np.asarray(shares / shares.sum())


def _split(
    states: np.ndarray, values: np.ndarray | None, weights: np.ndarray, floor: float, offset: float
) -> tuple[np.ndarray, np.ndarray]:
    """The parent and the weight of each new member. `offset` is uniform between 0 and 1."""
    orders = list(np.argsort(states))
    parts = [np.mean([_by_tail(order, weights, floor) for order in orders], axis=0)]
    if values is not None:
        orders.append(np.argsort(values))
        parts.append(_by_tail(orders[-1], weights, floor))
    if len(states) <= len(_CELLS):
        parts.append(_by_cell(states, weights, floor))
    copies = np.sum(parts, axis=0) * (SIZE / len(parts))
    # In order, so that rounding the numbers of copies hardly moves any tail.
    ends = (copies[orders[-1]].cumsum() + offset).astype(int)
    parents = orders[-1][np.bincount(ends, minlength=SIZE)[:SIZE].cumsum().clip(max=SIZE - 1)]
    return parents, weights[parents] / (copies[parents] + NONZERO)


def _clipped(problem: Problem) -> Problem:
    """Its observable reads a state that has overshot 0 as resting there."""
    floors = {x: applied("max", name(x), ZERO) for x in problem.model.nonnegative}
    return replace(problem, quantity=problem.quantity.mapped(lambda f: substituted(f, floors)))


@np.errstate(all="ignore")
def populate(paths: TracedPaths, schedule: Schedule, floor: float, number: int) -> Population:
    """Probabilities under `floor` are not pursued. Each `number` gives an independent one."""
    problem, model, feeding = paths.problem, paths.problem.model, paths.feeding
    stepper = paths.pool.compiled(lambda: Stepper(_clipped(problem)))
    steps, times = len(schedule.nodes) - 1, model.horizon * schedule.nodes / schedule.nodes[-1]
    generator = np.random.default_rng([paths.seed, steps, number, SIZE])
    normals = generator.standard_normal((steps, model.drivers, SIZE), np.float32)
    variables, values = stepper.start(SIZE), np.zeros(SIZE)
    weights, parents = np.full(SIZE, 1 / SIZE), {}
    has_own_order = len(feeding) + len(problem.path_functions) > 1
    for step, (t, end) in enumerate(pairwise(times.tolist())):
        is_split = step > 0 and schedule.nodes[step] in schedule.splits and weights.any()
        paths.pool.charge(SIZE * len(feeding) * (POPULATION_STEP_WORK + is_split * SPLIT_WORK))
        if is_split:
            ranked = values if has_own_order else None
            split = _split(variables[feeding], ranked, weights, floor, generator.random())
            parents[step], weights = split
            variables = variables[:, parents[step]]
        increments = paths.root @ normals[step] * (end - t) ** 0.5
        moved, observed = stepper(variables, increments, t, end - t)
        is_sound = (np.abs(moved[feeding]) < LARGEST_VALUE).all(axis=0)
        variables, weights = np.where(is_sound, moved, variables), weights * is_sound
        values = np.where(is_sound & np.isfinite(observed[0]), observed[0], 0.0)
    return Population(values, weights, normals, parents)
