"""Many paths that are stepped together, and split and thinned on the way."""

import math
from typing import Any

import numpy as np

from ..limits import LARGEST_VALUE
from ..problem.problem import Problem
from ..problem.schemes.scheme import Scheme
from ..problem.structure import feeding_states
from ..sampling.resampling import mahalanobis, resampled
from .compilation.cache import STAGE, stage_address
from .paths.brownian import SPARE_ROWS
from .simd.memory import address_of, packing
from .simd.values import WIDTH
from .slots import slots_of
from .walks.advance import NoiseJob, StepJob, advance, draw_and_advance
from .walks.equations import path_graph

_NOISE_JOB, _STEP_JOB = packing(NoiseJob), packing(StepJob)
_MOST_DRAWN = 128  # increments of a path at a time, which fill half of the fastest cache


class Stepper:
    """The compiled steps of a fine path, and of a coarse one if there are two `grids`."""

    def __init__(self, problem: Problem, scheme: Scheme, grids: int) -> None:
        self.problem, self.slots = problem, slots_of(problem, scheme)
        graphs = [path_graph(self.slots.program, bool(coarse)) for coarse in range(grids)]
        self.advances = [stage_address(advance, each, layout=StepJob) for each in graphs]
        self.entry = STAGE(stage_address(draw_and_advance, layout=NoiseJob))
        self.variables = max(len(graph.variables) for graph in graphs)
        self.observables = len(graphs[0].observables)
        self.feeding = feeding_states(problem.quantity.formulas, problem.model)
        # Spare Brownian motions come last, and many are read by no step.
        read = (each.label[-1] + 1 for graph in graphs for each in graph.increments)
        count = max(problem.model.own_motions, max(read, default=0))
        self.root = problem.model.correlation_root()[:count, :count]


class Population:
    """The descendants of each of its `families` keep every mean, so their scatter is the error.

    Its noise is that of a seed, a stream and a number, which counts populations of its size.
    """

    def __init__(
        self, stepper: Stepper, grids: int, families: int, each: int, noise: tuple[int, int, int]
    ) -> None:
        self._stepper, self._generator, self.size = (
            stepper,
            np.random.default_rng(noise),
            families * each,
        )
        self._counter, self._draws = (*noise[:2], noise[2] * self.size), 0
        self._paths = np.zeros((grids, stepper.variables + stepper.observables, self.size))
        self.families, self.weights = np.arange(self.size) // each, np.full(self.size, 1 / each)
        self.lost = np.zeros(families)
        """By family: the weight of paths that have overflowed or left the formulas' domain."""

    @property
    def observed(self) -> np.ndarray:
        """The quantity's formulas as they stand, shaped (grid, formula, path)."""
        return self._paths[:, self._stepper.variables :]

    def step(self, t: float, dt: float, steps: int, normals: np.ndarray | None = None) -> None:
        """Those of a single step can be kept in `normals`, shaped (Brownian motion, path)."""
        stepper, motions = self._stepper, len(self._stepper.root)
        at_once, mixing = 2 * max(_MOST_DRAWN // motions // 2, 1), stepper.root * math.sqrt(dt)
        drawn, increments = np.empty((2, at_once * motions + SPARE_ROWS, WIDTH))
        key = np.empty(WIDTH * bool(stepper.problem.model.jumps))
        grid = round(stepper.problem.model.horizon / dt)
        for first in range(0, steps, at_once):
            count, jobs = min(at_once, steps - first), []
            for coarse, own in enumerate(self._paths):
                numbers = address_of(stepper.slots.values(grid >> coarse)), stepper.slots.tables
                parts = own, own[stepper.variables :], increments, key
                arrays = *map(address_of, parts), self.size // WIDTH, motions
                times = count >> coarse, t + first * dt, dt * 2**coarse
                job = _STEP_JOB.pack(stepper.advances[coarse], *numbers, *arrays, *times)
                jobs.append(np.frombuffer(bytearray(job), np.int64))
            grids, kept = (
                [*map(address_of, jobs), 0][:2],
                0 if normals is None else address_of(normals),
            )
            noise = *self._counter, address_of(drawn), address_of(mixing), kept
            stepper.entry(_NOISE_JOB.pack(*grids, *noise), self._draws)
            self._draws += count * motions
        if not np.abs(states := self._paths[:, stepper.feeding]).max() < LARGEST_VALUE:
            self.drop(~(np.abs(states) < LARGEST_VALUE).all(axis=(0, 1)))

    def drop(self, has_failed: Any) -> None:
        self.lost += np.bincount(self.families, self.weights * has_failed, self.lost.size)
        self.weights[has_failed], self._paths[:, :, has_failed] = 0.0, 0.0

    def split(self, floor: float) -> np.ndarray:
        """Returns each path's parent. Probabilities under `floor` are not pursued."""
        stepper, scores = self._stepper, list[Any](self.observed[:, 0])
        if len(stepper.feeding) + len(stepper.problem.path_functions) > 1:
            scores.insert(0, mahalanobis(self._paths[0, stepper.feeding], self.weights))
        else:  # an observable may be flat on the way to its threshold, or bunch most paths together
            scores += [self._paths[0, stepper.feeding[0]]] * (not stepper.problem.is_linear)
        parents, self.weights = resampled(
            scores, self.weights, self.families, floor * self.lost.size, self._generator.random()
        )
        self._paths, self.families = self._paths.take(parents, axis=2), self.families.take(parents)
        return parents
