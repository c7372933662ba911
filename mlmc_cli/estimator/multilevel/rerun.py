"""A level's first blocks, run a second time to see what root finding and quadrature change.

On all grids but the finest these errors cancel in the telescoping sum, provided that a grid gives
the same values as a fine path, started from the coarse roots, and as a coarse path, started cold.
So the finest level is run again far more strictly, and the others again from a cold start.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ..execution.pool import Pool
from ..execution.task import Task
from ..limits import LANES
from ..sampling.moments import Moments
from ..sampling.sampler import LevelSampler
from ..sampling.strictness import CAUSES, Cause, stricter

_NOISE_SHARE = 0.04  # of TOL, for each level; more would be mistaken for bias
_GROWTH = 4  # of a noisy rerun, which halves its noise
_AFFORDABLE_WORK = 2e8  # about 30 ms, which a noisy rerun may always take
_AFFORDABLE_LEVELS = 4  # or this many times the work of its level, if that is more


@dataclass
class Rerun:
    """A shift is shaped (output, lane): by how much each lane's estimate is off."""

    sampler: LevelSampler
    is_finest: bool
    runs: list[Moments] = field(default_factory=list)
    """The first blocks as they are sampled, and as they are run again."""

    @property
    def blocks(self) -> int:
        return self.runs[0].blocks if self.runs else 0

    @property
    def second_sampler(self) -> LevelSampler:
        return (
            stricter(self.sampler, CAUSES) if self.is_finest else replace(self.sampler, cold=True)
        )

    def _shift(self, before: Moments, after: Moments, finest_weight: float) -> np.ndarray:
        difference, fine = before.lanes - after.lanes
        return fine + (finest_weight - 1) * difference if self.is_finest else difference

    def shift(self, finest_weight: float = 1.0) -> np.ndarray:
        return self._shift(self.runs[0], self.runs[1], finest_weight)

    def blocks_against_noise(self, sampled: Moments, tolerance: np.ndarray) -> int:
        """The blocks it should have while its own noise would pass for bias; otherwise 0."""
        if not self.runs or (_noise(self.shift()) <= _NOISE_SHARE * tolerance).all():
            return 0
        work = max(_AFFORDABLE_WORK, _AFFORDABLE_LEVELS * sampled.work)
        return min(_GROWTH * self.blocks, int(work / LANES / sum(run.cost for run in self.runs)))

    def shifts_by_cause(self, finest_weight: float, pool: Pool) -> dict[Cause, np.ndarray]:
        if self.is_finest:
            stages = [stricter(self.sampler, CAUSES[:count]) for count in range(1, len(CAUSES))]
            runs = pairwise([self.runs[0], *pool.first_blocks(stages, self.blocks), self.runs[1]])
            shifts = [self._shift(before, after, finest_weight) for before, after in runs]
            return dict(zip(CAUSES, shifts, strict=True))
        # With exact solves, a warm and a cold start can differ only by the roots that they find.
        exact = stricter(self.sampler, [Cause.NEWTON])
        warm, cold = pool.first_blocks([exact, replace(exact, cold=True)], self.blocks)
        other_roots = self._shift(warm, cold, finest_weight)
        return {Cause.NEWTON: self.shift() - other_roots, Cause.MISSED_ROOTS: other_roots}


def extend(targets: Sequence[tuple[Rerun, int]], pool: Pool) -> None:
    """Bring each rerun up to its number of blocks."""
    requests = [
        Task(sampler, range(rerun.blocks, blocks))
        for rerun, blocks in targets
        for sampler in (rerun.sampler, rerun.second_sampler)
    ]
    answers = iter(pool.run(requests))
    for rerun, _ in targets:
        more = [next(answers), next(answers)]
        rerun.runs = list(map(Moments.merge, rerun.runs, more)) or more


def _noise(shift: np.ndarray) -> np.ndarray:
    gaps = shift - shift.sum(axis=1, keepdims=True) / LANES  # at a third of `std`'s fixed cost
    return np.asarray(np.sqrt((gaps * gaps).sum(axis=1) / (LANES * (LANES - 1))))


def size_of(*shifts: np.ndarray) -> np.ndarray:
    """Of their sum, with one standard error added."""
    total = np.sum(shifts, axis=0)
    return np.asarray(np.abs(total.mean(axis=1)) + _noise(total))
