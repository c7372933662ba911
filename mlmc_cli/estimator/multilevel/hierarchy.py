"""The levels of one estimator with their samples, and the audit of their numerical error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..execution.executors import Task
from ..execution.pool import Pool
from ..pilots.choose_accuracy import CAUSES, Tuner
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy, LevelSampler
from .discretisation_bias import WINDOW
from .numerical_error import Audit, extend, size_of

PILOT_BLOCKS = 16
_ONE_IN, _SUSPECT_ONE_IN = 256, 16  # blocks audited


@dataclass
class Level:
    index: int
    sampler: LevelSampler
    moments: Moments

    @property
    def variances_of_means(self) -> np.ndarray:
        """Of the mean and of the fine mean."""
        m = self.moments
        random = np.array([m.variance, m.variance_fine]) / m.samples
        if self.sampler.integrand.sobol:
            # The scramblings of a jump can all agree; allow for one being off by one sample.
            return m.replicate_variances + random / m.samples
        return random

    @property
    def standard_error(self) -> np.ndarray:
        return np.sqrt(self.variances_of_means[0])

    def telescoping_gap(self, below: "Level") -> tuple[np.ndarray, np.ndarray]:
        """Between its coarse mean and the fine mean of the level below, and a standard error."""
        gap = self.moments.mean_fine - self.moments.mean - below.moments.mean_fine
        error = np.sqrt([*self.variances_of_means, below.variances_of_means[1]]).sum(axis=0)
        return np.abs(gap), error + 1e-10 * np.abs(self.moments.mean_fine) + 1e-300


class Hierarchy:
    def __init__(self, tuner: Tuner, base_steps: int, pool: Pool, first_index: int = 0) -> None:
        self.tuner, self.base_steps, self.pool, self.first_index = (
            tuner,
            base_steps,
            pool,
            first_index,
        )
        self.accuracies: list[Accuracy] = []
        self.levels: list[Level] = []
        self._audits: dict[tuple[str, bool], Audit] = {}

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
            self.levels[position : position + 1] = [
                Level(self.first_index + position, sampler, pilot)
            ]

    def add_levels(self, count: int = 1) -> None:
        self._start(range(len(self.levels), len(self.levels) + count))

    def sample_up_to(self, blocks: Sequence[int]) -> None:
        pairs = zip(self.levels, blocks, strict=True)
        short = [(level, count) for level, count in pairs if count > level.moments.blocks]
        requests = [
            Task(level.sampler, range(level.moments.blocks, count)) for level, count in short
        ]
        for (level, _), more in zip(short, self.pool.run_while_time_lasts(requests), strict=True):
            if more:
                level.moments = level.moments.merge(more)

    def _current_audits(self) -> list[tuple[Level, Audit]]:
        """A level that scans, or has no coarse path, starts cold anyway."""
        warm = [e for e in self.levels[:-1] if e.sampler.coarse and not e.sampler.fine.always_scan]
        audits = []
        for level in [*warm, self.finest] if self.tuner.is_needed else []:
            key = level.sampler.key, level is self.finest
            audits.append((level, self._audits.setdefault(key, Audit(level.sampler, key[1]))))
        return audits

    def _blocks_to_audit(self, level: Level, tolerance: np.ndarray, natural_size: float) -> int:
        """A small share; more if its paths were seen to fold; all if the sum fails to telescope."""
        blocks, position = level.moments.blocks, level.index - self.first_index
        if level is not self.finest:
            gap, error = self.levels[position + 1].telescoping_gap(level)
            if (gap > 2.5 * error + 0.05 * tolerance).any():
                return blocks
        folds = level.moments.fold_share * natural_size > 0.1 * tolerance.min()
        if folds and not level.sampler.fine.always_scan:
            return max(blocks // _SUSPECT_ONE_IN, PILOT_BLOCKS)
        return max(blocks // _ONE_IN, 1)

    def audit(self, tolerance: np.ndarray, natural_size: float) -> None:
        """Bring every audit up to size."""
        audits = self._current_audits()
        least = [self._blocks_to_audit(level, tolerance, natural_size) for level, _ in audits]
        while True:
            due = []
            for (level, audit), blocks in zip(audits, least, strict=True):
                wanted = max(blocks, audit.blocks_against_noise(level.moments, tolerance))
                if not audit.blocks or (wanted >= 2 * audit.blocks and not self.pool.out_of_time):
                    due.append((audit, wanted))
            if not due:
                return
            extend(due, self.pool)

    def numerical_error(self, finest_weight: float) -> np.ndarray:
        shifts = [audit.shift(finest_weight) for _, audit in self._current_audits()]
        return size_of(*shifts) if shifts else np.zeros_like(self.finest.moments.mean)

    def numerical_error_by_cause(self, finest_weight: float) -> dict[str, np.ndarray]:
        shifts = [
            audit.shifts_by_cause(finest_weight, self.pool) for _, audit in self._current_audits()
        ]
        return {cause: size_of(*(s[cause] for s in shifts if cause in s)) for cause in CAUSES}

    def tighten(self, allowance: np.ndarray, finest_weight: float) -> bool:
        """Restart, with stricter settings, the levels whose audit takes too much allowance."""
        audits, before = self._current_audits(), list(self.accuracies)
        for level, audit in audits:
            share = allowance / (2 if audit.is_finest else len(audits) + 1)
            if (size_of(audit.shift(finest_weight)) <= share).all():
                continue
            position = level.index - self.first_index
            for cause, shift in audit.shifts_by_cause(finest_weight, self.pool).items():
                if (size_of(shift) > share / 2).any():
                    # A jump in these errors between the last grids would mislead the bias test.
                    first = max(position - WINDOW, 0) if audit.is_finest else position
                    for grid in range(first, position + 1):
                        self.accuracies[grid] = self.tuner.tightened(self.accuracies[grid], cause)
        self._start([p for p, level in enumerate(self.levels) if level.sampler != self.sampler(p)])
        return self.accuracies != before
