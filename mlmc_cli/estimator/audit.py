"""The bias from root finding and quadrature, measured by running paths again, far more strictly.

A root can depend on where Newton started, which differs between a grid's two roles, so roots are
audited on every level. The Laguerre error cancels in the telescoping sum but on the finest grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from .constants import LANES
from .executors import Task
from .moments import Moments
from .pool import Pool
from .sampler import LevelSampler
from .tuning import LAGUERRE, ROOT_CAUSES, stricter

_ONE_IN, _SUSPECT_ONE_IN, _NOISY_ONE_IN = 256, 16, 2
_NOISY_BLOCKS = 256  # a noisy audit may grow to this size on any level
_NOISE_SHARE = 0.03  # of TOL, for each level


def shift(before: Moments, after: Moments) -> np.ndarray:
    """The change of the mean and its standard error, stacked."""
    gaps = before.lane_means - after.lane_means
    return np.array([gaps.mean(axis=1), gaps.std(axis=1) / np.sqrt(LANES - 1)])


@dataclass
class Audit:
    sampler: LevelSampler
    causes: tuple[str, ...]
    runs: list[Moments] = field(default_factory=list)
    """The first blocks as they are sampled, and with the causes of error removed."""
    shift: np.ndarray = field(default_factory=lambda: np.zeros((2, 1)))

    @classmethod
    def of_roots(cls, sampler: LevelSampler) -> "Audit":
        return cls(sampler, ROOT_CAUSES)

    @classmethod
    def of_quadrature(cls, sampler: LevelSampler) -> "Audit":
        return cls(replace(sampler, coarse=None), (LAGUERRE,))

    @property
    def blocks(self) -> int:
        return self.runs[0].blocks if self.runs else 0

    def blocks_wanted(self, sampled: int, is_suspect: bool, tolerance: np.ndarray) -> int:
        """A share of the level's blocks; more while its own noise would pass for bias."""
        if (self.shift[1] > _NOISE_SHARE * tolerance).any():
            return min(4 * self.blocks, max(sampled // _NOISY_ONE_IN, _NOISY_BLOCKS))
        return max(1, sampled // (_SUSPECT_ONE_IN if is_suspect else _ONE_IN))

    def shifts_by_cause(self, pool: Pool) -> dict[str, np.ndarray]:
        counts = range(len(self.causes) + 1)
        stages = [stricter(self.sampler, self.causes[:count]) for count in counts]
        runs = pairwise(pool.first_blocks(stages, self.blocks))
        return {cause: shift(*pair) for cause, pair in zip(self.causes, runs, strict=True)}


def extend(targets: Sequence[tuple[Audit, int]], pool: Pool) -> None:
    requests = [
        Task(sampler, range(audit.blocks, blocks))
        for audit, blocks in targets
        for sampler in (audit.sampler, stricter(audit.sampler, audit.causes))
    ]
    answers = iter(pool.run(requests))
    for audit, _ in targets:
        more = [next(answers), next(answers)]
        audit.runs = list(map(Moments.merge, audit.runs, more)) or more
        audit.shift = shift(*audit.runs)


def summed(shifts: Sequence[np.ndarray], weights: Sequence[float]) -> np.ndarray:
    """The size of the total shift, with one standard error added."""
    weighted = np.array([weight * part for part, weight in zip(shifts, weights, strict=True)])
    return np.asarray(np.abs(weighted[:, 0].sum(axis=0)) + np.hypot.reduce(weighted[:, 1]))
