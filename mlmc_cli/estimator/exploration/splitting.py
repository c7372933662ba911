"""Paths that reach a rare event by any route at all, found without gradients.

A population takes plain Euler steps. Every few steps, paths that stand out are split and ordinary
ones are thinned, with weights that leave every mean as it is (Huber and Kim's weighted ensemble).
The tails stay populated, at a cost that grows with the logarithm of their rarity.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..limits import LARGEST_VALUE
from ..problem.formula import ZERO
from ..rounding import NONZERO
from ..sampling.work import SPLIT_WORK, UNCOMPILED_STEP_WORK
from .coefficients import values_at
from .running_values import after_step, at_start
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


def _euler_step(paths: TracedPaths, states: np.ndarray, t: float, dt: float, z: Any) -> np.ndarray:
    model, increments, moved = paths.problem.model, paths.root @ z * dt**0.5, states.copy()
    for i in paths.feeding:
        for formula, by in zip(
            (model.drift[i], *model.diffusion[i]), (dt, *increments), strict=True
        ):
            if formula != ZERO:
                moved[i] += values_at(formula, model, states, t) * by
    return moved


@np.errstate(all="ignore")
def populate(paths: TracedPaths, schedule: Schedule, floor: float, number: int) -> Population:
    """Probabilities under `floor` are not pursued. Each `number` gives an independent one."""
    model, quantity = paths.problem.model, paths.problem.quantity

    def observed(t: float) -> np.ndarray:
        values = values_at(quantity.observables[0], model, states, t, running)
        return np.nan_to_num(quantity.sign * values)

    steps, times = len(schedule.nodes) - 1, model.horizon * schedule.nodes / schedule.nodes[-1]
    generator = np.random.default_rng([paths.seed, steps, number, SIZE])
    normals = generator.standard_normal((steps, model.drivers, SIZE), np.float32)
    states = np.array(list(model.states.values()))[:, None] + np.zeros(SIZE)
    weights, parents = np.full(SIZE, 1 / SIZE), {}
    running = {each: at_start(each, model, states) for each in paths.problem.path_functions}
    for step, (t, end) in enumerate(pairwise(times.tolist())):
        is_split = step > 0 and schedule.nodes[step] in schedule.splits and weights.any()
        paths.pool.charge(
            SIZE * len(paths.feeding) * (UNCOMPILED_STEP_WORK + is_split * SPLIT_WORK)
        )
        if is_split:
            values = observed(t) if len(paths.feeding) + len(running) > 1 else None
            split = _split(states[paths.feeding], values, weights, floor, generator.random())
            parents[step], weights = split
            states = states[:, parents[step]]
            running = {each: so_far[parents[step]] for each, so_far in running.items()}
        within = (t + end) / 2 if model.grid_unit > 1 else t  # a node may part two phases
        moved = _euler_step(paths, states, within, end - t, normals[step])
        for each, so_far in running.items():
            running[each] = after_step(each, so_far, model, (states, moved), (t, end), generator)
        is_sound = (np.abs(moved) < LARGEST_VALUE).all(axis=0)
        states, weights = np.where(is_sound, moved, states), weights * is_sound
    return Population(observed(model.horizon), weights, normals, parents)
