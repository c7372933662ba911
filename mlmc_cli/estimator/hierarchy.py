"""The levels of one estimator with their samples, and the audit of their numerical error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .constants import LANES
from .executors import Task
from .moments import Moments
from .pool import Pool
from .sampler import Accuracy, LevelSampler
from .tuning import Tuner, errors_by_cause, stricter

PILOT_BLOCKS = 16
_AUDITED_ONE_IN, _SUSPECT_ONE_IN = 256, 16


@dataclass
class Level:
    index: int
    sampler: LevelSampler
    moments: Moments
    audit: tuple[Moments, Moments] | None = None
    """Its first blocks as they are sampled, and again with far stricter settings."""

    @property
    def standard_error(self) -> np.ndarray:
        if self.sampler.integrand.sobol:
            return np.sqrt(self.moments.replicate_variance)
        return np.sqrt(self.moments.variance / self.moments.samples)


def _shift(before: Moments, after: Moments) -> np.ndarray:
    """The change of the mean and its standard error, stacked."""
    gaps = before.lane_means - after.lane_means
    return np.array([gaps.mean(axis=1), gaps.std(axis=1) / np.sqrt(LANES - 1)])


def _summed(shifts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    means, errors = shifts[:, 0], shifts[:, 1]
    return np.asarray(np.abs(weights @ means) + np.sqrt(weights**2 @ errors**2))


class Hierarchy:
    def __init__(self, tuner: Tuner, base_steps: int, pool: Pool, first_index: int = 0) -> None:
        self.tuner, self.base_steps, self.pool, self.first_index = tuner, base_steps, pool, first_index
        self.accuracies: list[Accuracy] = []
        self.levels: list[Level] = []
        self._shifts: np.ndarray | None = None

    @property
    def finest(self) -> Level:
        return self.levels[-1]

    def sampler(self, position: int) -> LevelSampler:
        """A grid keeps one accuracy as fine and as coarse path, so that the sum telescopes."""
        steps = self.base_steps << (self.first_index + position)
        while len(self.accuracies) <= position:
            index = self.first_index + len(self.accuracies)
            self.accuracies.append(self.tuner.choose(index, self.base_steps << index))
        coarse = self.accuracies[position - 1] if position else None
        return LevelSampler(self.tuner.integrand, steps, self.accuracies[position], coarse)

    def _start(self, positions: Sequence[int]) -> None:
        samplers = [self.sampler(position) for position in positions]
        pilots = self.pool.first_blocks(samplers, PILOT_BLOCKS)
        for position, sampler, pilot in zip(positions, samplers, pilots, strict=True):
            self.levels[position : position + 1] = [Level(self.first_index + position, sampler, pilot)]

    def add_levels(self, count: int = 1) -> None:
        self._start(range(len(self.levels), len(self.levels) + count))

    def sample_up_to(self, blocks: Sequence[int]) -> None:
        pairs = zip(self.levels, blocks, strict=True)
        short = [(level, count) for level, count in pairs if count > level.moments.blocks]
        requests = [Task(level.sampler, range(level.moments.blocks, count)) for level, count in short]
        for (level, _), more in zip(short, self.pool.run_while_time_lasts(requests), strict=True):
            if more:
                level.moments = level.moments.merge(more)

    def audit(self, material_fold_share: float) -> None:
        """Keep a fixed share of every level audited; a larger one where paths were seen to fold."""
        due: list[tuple[Level, range]] = []
        for level in self.levels if self.tuner.is_needed else []:
            suspect = level.moments.fold_share > material_fold_share
            suspect &= not level.sampler.fine.always_scan
            wanted = max(1, level.moments.blocks // (_SUSPECT_ONE_IN if suspect else _AUDITED_ONE_IN))
            done = level.audit[0].blocks if level.audit else 0
            if wanted >= 2 * done and not (done and self.pool.out_of_time):
                due.append((level, range(done, wanted)))
        if not due:
            return
        answers = self.pool.run(
            [Task(s, blocks) for level, blocks in due for s in (level.sampler, stricter(level.sampler))]
        )
        for (level, _), usual, strict in zip(due, answers[::2], answers[1::2], strict=True):
            if level.audit:
                usual, strict = level.audit[0].merge(usual), level.audit[1].merge(strict)
            level.audit = usual, strict
        self._shifts = np.array([_shift(*level.audit) for level in self.levels if level.audit])

    def numerical_error(self, weights: np.ndarray) -> np.ndarray:
        """The audited bias from root finding and quadrature, with one standard error added."""
        if self._shifts is None:
            return np.zeros_like(self.finest.moments.mean)
        return _summed(self._shifts, weights)

    def _shifts_by_cause(self, level: Level) -> dict[str, np.ndarray]:
        assert level.audit
        runs = errors_by_cause(level.sampler, level.audit[0].blocks, self.pool)
        return {cause: _shift(*pair) for cause, pair in runs.items()}

    def numerical_error_by_cause(self, weights: np.ndarray) -> dict[str, np.ndarray]:
        shifts = [self._shifts_by_cause(level) for level in self.levels]
        return {cause: _summed(np.array([s[cause] for s in shifts]), weights) for cause in shifts[0]}

    def tighten(self, allowance: np.ndarray) -> bool:
        """Restart the levels whose audit takes too much of the allowance, with stricter settings."""
        assert self._shifts is not None
        share, before = allowance / len(self.levels), list(self.accuracies)
        for position, level in enumerate(self.levels):
            if (np.abs(self._shifts[position]).sum(axis=0) <= share).all():
                continue
            for cause, shift in self._shifts_by_cause(level).items():
                if (np.abs(shift).sum(axis=0) > share / 3).any():
                    for grid in {max(position - 1, 0), position}:
                        self.accuracies[grid] = self.tuner.tightened(self.accuracies[grid], cause)
        self._start([p for p, level in enumerate(self.levels) if level.sampler != self.sampler(p)])
        return self.accuracies != before
