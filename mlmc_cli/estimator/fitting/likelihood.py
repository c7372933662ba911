"""The log-likelihood on a level, summed over all transitions by tasks that any executor runs."""

import hashlib
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import islice
from operator import add
from typing import NamedTuple

import numpy as np

from ..execution.journal import Journal
from ..execution.pool import Pool
from ..problem.observations import FitProblem, Transitions
from .law import Grid, Law

_ROWS_PER_TASK = (64, 8192)  # fewer would wait on Python, and more leave the cache
_STEPS_PER_TASK = 1 << 20  # of all its paths; some 30 ms, so that a time limit is heard soon
_PATH_STEPS, _STEP_WORK = 12, 150  # what a path costs beside its steps; and counted work of each


class Level(NamedTuple):
    grid: Grid
    is_correction: bool = False
    """Then it is the difference from a grid of half as many steps, on the same paths."""

    @property
    def cost(self) -> float:
        """Of one transition."""
        steps = self.grid.steps + _PATH_STEPS
        return self.grid.samples * (steps + self.is_correction * (steps - self.grid.steps / 2))


class Tally(NamedTuple):
    """Sums over transitions."""

    terms: np.ndarray
    """The log-likelihood and then its gradient."""
    scatter: np.ndarray
    """The covariance of their sampling errors."""
    outer: np.ndarray
    """Of the scores' outer products, which estimate the information."""
    variance: float
    """Of the fine grid's log-likelihood alone."""
    failures: float
    lost: float
    """The transitions that no path makes. They are left out of the other sums."""

    @property
    def value(self) -> float:
        return -np.inf if self.lost else float(self.terms[0])

    @property
    def gradient(self) -> np.ndarray:
        return self.terms[1:]

    def plus(self, other: "Tally") -> "Tally":
        return Tally(*map(add, self, other))


def _products(rows: np.ndarray) -> np.ndarray:
    """Not by BLAS, whose threads may change the order of a sum."""
    return np.asarray(np.einsum("ir,kr->ik", rows, rows))


class _Task(NamedTuple):
    law: Law
    theta: np.ndarray
    rows: Transitions
    level: Level
    has_gradient: bool

    @property
    def rough_work(self) -> float:
        return self.rows.size * (_PATH_STEPS if self.law.is_exact else self.level.cost) * _STEP_WORK

    @np.errstate(all="ignore")
    def run(self) -> Tally:
        grid = self.level.grid
        grids = grid, *[grid._replace(steps=grid.steps // 2)] * self.level.is_correction
        fine, *coarse = (
            self.law.densities(self.theta, self.rows, g, self.has_gradient) for g in grids
        )
        terms = fine.terms - sum(each.terms for each in coarse)
        errors = fine.errors - sum(each.errors for each in coarse)
        kept = np.isfinite(terms.sum(axis=0))
        return Tally(
            terms[:, kept].sum(axis=1),
            _products(errors[:, kept]),
            _products(fine.terms[1:, kept]),
            float((fine.errors[0, kept] ** 2).sum()),
            float(fine.failures.sum()),
            float((~kept).sum()),
        )


class _ResidualTask(NamedTuple):
    task: _Task

    @property
    def rough_work(self) -> float:
        return self.task.rough_work

    def run(self) -> np.ndarray:
        return self.task.law.residuals(self.task.theta, self.task.rows, self.task.level.grid)


Request = tuple[np.ndarray, Level]


class Likelihood:
    """Its random numbers are fixed, and its sums are taken in one order on any workers."""

    def __init__(self, problem: FitProblem, law: Law, pool: Pool, journal: Journal) -> None:
        self.family, self.rows, self.law = problem.family, problem.observations.transitions, law
        self._pool, self._journal = pool, journal
        pool.compiled(law.prepare)

    def _tasks(self, theta: np.ndarray, level: Level, has_gradient: bool) -> list[_Task]:
        size = int(np.clip(_STEPS_PER_TASK / level.cost, *_ROWS_PER_TASK))
        count = -(-self.rows.size // size)
        ends = [self.rows.size * part // count for part in range(count + 1)]
        parts = map(self.rows.chosen, map(slice, ends, ends[1:]))
        return [_Task(self.law, theta, rows, level, has_gradient) for rows in parts]

    def _tallies(self, requests: Sequence[Request], has_gradient: bool) -> Iterator[Tally]:
        tasks = [self._tasks(*request, has_gradient) for request in requests]
        answers = self._pool.map([task for own in tasks for task in own])
        return (reduce(Tally.plus, islice(answers, len(own))) for own in tasks)

    def tallies(self, requests: Sequence[Request], has_gradient: bool = True) -> list[Tally]:
        described = (repr((theta.tolist(), level, has_gradient)) for theta, level in requests)
        keys, known = (
            [hashlib.md5(d.encode(), usedforsecurity=False).hexdigest() for d in described],
            self._journal,
        )
        new = {
            key: request for key, request in zip(keys, requests, strict=True) if key not in known
        }
        for key, tally in zip(new, self._tallies([*new.values()], has_gradient), strict=True):
            known.record(key, [np.asarray(part).tolist() for part in tally], self._pool.elapsed)
        return [
            Tally._make(np.array(p) if isinstance(p, list) else p for p in known[key])
            for key in keys
        ]

    def at(self, theta: np.ndarray, levels: Sequence[Level]) -> list[Tally]:
        return self.tallies([(theta, level) for level in levels])

    def residuals(self, theta: np.ndarray, grid: Grid) -> np.ndarray:
        tasks = map(_ResidualTask, self._tasks(theta, Level(grid), False))
        return np.hstack([*self._pool.map([*tasks])])

    def first_lost(self, theta: np.ndarray, grid: Grid) -> int:
        for task in self._tasks(theta, Level(grid), True):
            terms = self.law.densities(theta, task.rows, grid, True).terms
            if (lost := task.rows.numbers[~np.isfinite(terms.sum(axis=0))]).size:
                return int(lost[0])
        return 0


def total_of(tallies: Sequence[Tally]) -> Tally:
    """Of levels that rise from a base. What is no difference is the finest grid's."""
    whole = reduce(Tally.plus, tallies)
    return tallies[-1]._replace(terms=whole.terms, scatter=whole.scatter, lost=whole.lost)
