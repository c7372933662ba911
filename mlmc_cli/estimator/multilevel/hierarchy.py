"""The levels of one estimator: their grids, their accuracies and their samples."""

from collections.abc import Sequence
from dataclasses import replace

from ..execution.pool import Pool
from ..execution.task import Task
from ..pilots.choose_accuracy import AccuracyTuner
from ..sampling.sampler import Accuracy, LevelSampler
from .level import Level

PILOT_BLOCKS = 16
"""That a new level starts with: 512 samples give a smooth integrand's variance to about 10%."""
_ENSEMBLE_BLOCKS = 2  # each of its samples is a mean already, and costs hundreds of paths


class Hierarchy:
    """A position counts from the first level held; a level's index counts from `base_steps`."""

    def __init__(
        self, tuner: AccuracyTuner, base_steps: int, pool: Pool, first_index: int = 0
    ) -> None:
        self.tuner, self.pool = tuner, pool
        self.base_steps, self.first_index = base_steps, first_index
        self.accuracies: list[Accuracy] = []
        self.levels: list[Level] = []

    @property
    def finest(self) -> Level:
        return self.levels[-1]

    @property
    def doublings_left(self) -> int:
        """How often the finest grid can still be halved."""
        return (self.tuner.integrand.max_steps // self.finest.sampler.steps).bit_length() - 1

    def sampler(self, position: int) -> LevelSampler:
        """A grid keeps one accuracy as fine and as coarse path, so that the sum telescopes."""
        steps = self.base_steps << (self.first_index + position)
        while len(self.accuracies) <= position:
            index = self.first_index + len(self.accuracies)
            self.accuracies.append(self.tuner.choose(index, self.base_steps << index, self.pool))
        coarse = self.accuracies[position - 1] if position else None
        return LevelSampler(self.tuner.integrand, steps, self.accuracies[position], coarse)

    def _start(self, positions: Sequence[int]) -> None:
        samplers = [self.sampler(position) for position in positions]
        blocks = _ENSEMBLE_BLOCKS if self.tuner.integrand.ensemble else PILOT_BLOCKS
        pilots = self.pool.first_blocks(samplers, blocks)
        for position, sampler, pilot in zip(positions, samplers, pilots, strict=True):
            level = Level(self.first_index + position, sampler, pilot)
            self.levels[position : position + 1] = [level]

    def add_levels(self, count: int = 1) -> None:
        self._start(range(len(self.levels), len(self.levels) + count))

    def change_accuracies(self, accuracies: list[Accuracy]) -> None:
        """A level whose fine or coarse grid is affected loses its samples."""
        self.accuracies = accuracies
        self._start([p for p, level in enumerate(self.levels) if level.sampler != self.sampler(p)])

    def sample_up_to(self, blocks: Sequence[int]) -> None:
        pairs = enumerate(zip(self.levels, blocks, strict=True))
        requests = {
            position: Task(level.sampler, range(level.moments.blocks, count))
            for position, (level, count) in pairs
            if count > level.moments.blocks
        }
        answers = self.pool.run_while_time_lasts(list(requests.values()))
        for position, more in zip(requests, answers, strict=True):
            if more:
                level = self.levels[position]
                self.levels[position] = replace(level, moments=level.moments.merge(more))
