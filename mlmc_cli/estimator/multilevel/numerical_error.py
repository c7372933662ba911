"""The bias from root finding and quadrature, measured by running some paths a second time.

On all grids but the finest these errors cancel in the telescoping sum, provided that a grid gives
the same values as a fine path, started from the coarse roots, and as a coarse path, started cold.
So the finest level is run again far more strictly, and the others again from a cold start.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ..execution.executors import Task
from ..execution.pool import Pool
from ..limits import LANES
from ..pilots.choose_accuracy import CAUSES, NEWTON, ROOTS, stricter
from ..sampling.moments import Moments
from ..sampling.sampler import LevelSampler

_NOISY_WORK = 2e8  # a noisy audit may cost this much, or four times its level
_NOISE_SHARE = 0.04  # of TOL, for each level


@dataclass
class Audit:
    """A shift is shaped (output, lane): by how much each lane's estimate is off."""

    sampler: LevelSampler
    is_finest: bool
    runs: list[Moments] = field(default_factory=list)
    """The first blocks as they are sampled, and as they are run again."""

    @property
    def blocks(self) -> int:
        return self.runs[0].blocks if self.runs else 0

    @property
    def rerun(self) -> LevelSampler:
        return (
            stricter(self.sampler, CAUSES) if self.is_finest else replace(self.sampler, cold=True)
        )

    def _shift(self, before: Moments, after: Moments, weight: float) -> np.ndarray:
        difference, fine = before.lanes - after.lanes
        return fine + (weight - 1) * difference if self.is_finest else difference

    def shift(self, weight: float = 1.0) -> np.ndarray:
        return self._shift(self.runs[0], self.runs[1], weight)

    def blocks_against_noise(self, sampled: Moments, tolerance: np.ndarray) -> int:
        """More than it has, while its own noise would pass for bias."""
        if not self.runs or (_noise(self.shift()) <= _NOISE_SHARE * tolerance).all():
            return 0
        work = max(_NOISY_WORK, 4 * sampled.cost * sampled.samples)
        return min(4 * self.blocks, int(work / LANES / sum(run.cost for run in self.runs)))

    def shifts_by_cause(self, weight: float, pool: Pool) -> dict[str, np.ndarray]:
        if self.is_finest:
            stages = [stricter(self.sampler, CAUSES[:count]) for count in range(1, len(CAUSES))]
            runs = pairwise([self.runs[0], *pool.first_blocks(stages, self.blocks), self.runs[1]])
            return {
                cause: self._shift(a, b, weight) for cause, (a, b) in zip(CAUSES, runs, strict=True)
            }
        exact = stricter(self.sampler, (NEWTON,))
        warm, cold = pool.first_blocks([exact, replace(exact, cold=True)], self.blocks)
        other_roots = self._shift(warm, cold, weight)
        return {NEWTON: self.shift() - other_roots, ROOTS: other_roots}


def extend(targets: Sequence[tuple[Audit, int]], pool: Pool) -> None:
    requests = [
        Task(sampler, range(audit.blocks, blocks))
        for audit, blocks in targets
        for sampler in (audit.sampler, audit.rerun)
    ]
    answers = iter(pool.run(requests))
    for audit, _ in targets:
        more = [next(answers), next(answers)]
        audit.runs = list(map(Moments.merge, audit.runs, more)) or more


def _noise(shift: np.ndarray) -> np.ndarray:
    return np.asarray(shift.std(axis=1) / np.sqrt(LANES - 1))


def size_of(*shifts: np.ndarray) -> np.ndarray:
    """Of their sum, with one standard error added."""
    total = np.sum(shifts, axis=0)
    return np.asarray(np.abs(total.mean(axis=1)) + _noise(total))
