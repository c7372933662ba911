"""The log-likelihood on a level, summed over all transitions by tasks that any executor runs."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import reduce
from itertools import islice
from operator import add
from typing import NamedTuple

import numpy as np

from ..execution.executor import Work
from ..execution.journal import Journal
from ..execution.pool import Pool
from ..problem.observations import FitProblem, Transitions
from .law import Densities, Grid, Law

_ROWS_PER_TASK = (64, 8192)  # fewer would wait on Python, and more leave the cache
_STEPS_PER_TASK = 1 << 20  # of all its paths; some 30 ms, so that a time limit is heard soon
MOST_PAIRS = 1 << 16
"""With more, one likelihood of a few hundred rows takes minutes."""
HARD_ROWS, _HARD_STEPS = 16, 4  # as many as the kernel has lanes; and times the steps for those
_PATH_STEPS, _STEP_WORK = 12, 150  # what a path costs beside its steps; and counted work of each


class Level(NamedTuple):
    grid: Grid
    is_correction: bool = False
    """Then it is the difference from a grid of half as many steps, on the same paths."""
    hard: tuple[int, ...] = ()
    """A few transitions, such as an outlier's, that take as much work as all the others."""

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
    noise: np.ndarray
    """As `scatter`, for the fine grid alone. That much of `outer` is no information."""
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

    def densities(self) -> list[Densities]:
        grid = self.level.grid
        grids = grid, *[grid._replace(steps=grid.steps // 2)] * self.level.is_correction
        return [self.law.densities(self.theta, self.rows, own, self.has_gradient) for own in grids]

    @np.errstate(all="ignore")
    def run(self) -> Tally:
        fine, *coarse = self.densities()
        terms = fine.terms - sum(each.terms for each in coarse)
        errors = fine.errors - sum(each.errors for each in coarse)
        kept = np.isfinite(terms.sum(axis=0))
        return Tally(
            terms[:, kept].sum(axis=1),
            _products(errors[:, kept]),
            _products(fine.terms[1:, kept]),
            _products(fine.errors[:, kept]),
            float(fine.failures.sum()),
            float((~kept).sum()),
        )


class _RowTask(NamedTuple):
    """Its answer is by transition."""

    task: _Task
    measure: Callable[[_Task], np.ndarray]

    @property
    def rough_work(self) -> float:
        return self.task.rough_work

    def run(self) -> np.ndarray:
        return self.measure(self.task)


def _residuals(task: _Task) -> np.ndarray:
    return task.law.residuals(task.theta, task.rows, task.level.grid)


@np.errstate(all="ignore")
def _troubles(task: _Task) -> np.ndarray:
    """The square of its sampling error and of its correction; infinite if it is lost."""
    fine, *coarse = task.densities()
    change = sum(fine.terms[0] - each.terms[0] for each in coarse)
    is_lost = ~np.isfinite(fine.terms.sum(axis=0) + change)
    return np.where(is_lost, np.inf, fine.errors[0] ** 2 + change**2)


Request = tuple[np.ndarray, Level]


class Likelihood:
    """Its random numbers are fixed, and its sums are taken in one order on any workers."""

    def __init__(self, problem: FitProblem, law: Law, pool: Pool, journal: Journal) -> None:
        self.family, self.rows, self.law = problem.family, problem.observations.transitions, law
        self._pool, self._journal, self._label = pool, journal, ""
        pool.compiled(law.prepare)

    def of_every(self, stride: int) -> "Likelihood":
        """Of a part of the transitions, on which to climb."""
        part = copy(self)
        part.rows, part._label = self.rows.chosen(slice(None, None, stride)), f"/{stride}"
        return part

    def _groups(self, level: Level) -> Iterator[tuple[Transitions, Level]]:
        if not level.hard:
            yield self.rows, level
            return
        yield self.rows.chosen(np.delete(self.rows.numbers, level.hard)), level
        grid, times = level.grid, max(self.rows.size // (HARD_ROWS * _HARD_STEPS), 1)
        pairs = min(grid.pairs << times.bit_length(), MOST_PAIRS)
        grid = grid._replace(steps=_HARD_STEPS * grid.steps, pairs=pairs)
        yield self.rows.chosen([*level.hard]), level._replace(grid=grid)

    def _tasks(self, theta: np.ndarray, level: Level, has_gradient: bool) -> list[_Task]:
        tasks = list[_Task]()
        for rows, own in self._groups(level):
            count = -(-rows.size // int(np.clip(_STEPS_PER_TASK / own.cost, *_ROWS_PER_TASK)))
            ends = [rows.size * part // count for part in range(count + 1)]
            parts = map(rows.chosen, map(slice, ends, ends[1:]))
            tasks += [_Task(self.law, theta, part, own, has_gradient) for part in parts]
        return tasks

    def _tallies(self, requests: Sequence[Request], has_gradient: bool) -> Iterator[Tally]:
        tasks = [self._tasks(*request, has_gradient) for request in requests]
        every: list[Work[Tally]] = [task for own in tasks for task in own]
        answers = self._pool.map(every)
        return (reduce(Tally.plus, islice(answers, len(own))) for own in tasks)

    def tallies(self, requests: Sequence[Request], has_gradient: bool = True) -> list[Tally]:
        texts = (f"{theta.tolist(), level, has_gradient}{self._label}" for theta, level in requests)
        keys = [hashlib.md5(text.encode(), usedforsecurity=False).hexdigest() for text in texts]
        known = self._journal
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

    def _by_row(self, measure: Callable[[_Task], np.ndarray], tasks: list[_Task]) -> np.ndarray:
        answers = np.hstack([*self._pool.map([_RowTask(task, measure) for task in tasks])])
        return np.asarray(answers[..., np.hstack([task.rows.numbers for task in tasks]).argsort()])

    def residuals(self, theta: np.ndarray, level: Level) -> np.ndarray:
        return self._by_row(_residuals, self._tasks(theta, level, False))

    def troubles(self, theta: np.ndarray, level: Level) -> np.ndarray:
        return self._by_row(_troubles, self._tasks(theta, level, True))


def total_of(tallies: Sequence[Tally]) -> Tally:
    """Of levels that rise from a base, which has the most samples for what is no difference."""
    whole = reduce(Tally.plus, tallies)
    return whole._replace(
        outer=tallies[0].outer, noise=tallies[0].noise, failures=tallies[-1].failures
    )
