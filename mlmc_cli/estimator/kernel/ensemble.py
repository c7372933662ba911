"""A level sampler for events with many ways to happen: one sample is a whole population of paths.

Fine and coarse paths share their noise and are split together, so the levels telescope as usual.
"""

import math
import time
from functools import reduce
from itertools import pairwise

import numpy as np

from ..limits import LANES, LARGEST_VALUE
from ..problem.quantity import WEIGHT_ROW, Weight
from ..problem.structure import feeding_states
from ..sampling.moments import Moments
from ..sampling.resampling import mahalanobis, resampled
from ..sampling.sampler import Integrand, LevelSampler
from ..sampling.work import POPULATION
from .compilation.cache import STAGE, stage_address
from .paths.brownian import SPARE_ROWS
from .simd.memory import address_of, packing
from .simd.values import WIDTH
from .slots import slots_of
from .sweeps.advance import NoiseJob, StepJob, advance, draw_and_advance
from .sweeps.equations import path_graph

_NOISE_JOB, _STEP_JOB = packing(NoiseJob), packing(StepJob)
_PATHS = LANES * POPULATION
_MOST_DRAWN = 128  # increments of a path at a time, which fill half of the fastest cache


class Ensemble:
    def __init__(self, integrand: Integrand) -> None:
        problem = integrand.problem
        self._integrand, self._slots = integrand, slots_of(problem, integrand.scheme)
        graphs = [path_graph(self._slots.program, is_merged) for is_merged in (False, True)]
        self._advances = [stage_address(advance, each, layout=StepJob) for each in graphs]
        self._entry = STAGE(stage_address(draw_and_advance, layout=NoiseJob))
        self._rows = len(graphs[0].variables) + len(graphs[0].observables)
        self._observable = len(graphs[0].variables)
        read = {each.label[-1] for graph in graphs for each in graph.increments}
        # Spare Brownian motions come last, and many are read by no step.
        count = max(problem.model.own_drivers, max(read, default=0) + 1)
        self._root = problem.model.correlation_root()[:count, :count]
        self._feeding = feeding_states(problem.quantity.formulas, problem.model)

    def _step(self, sampler: LevelSampler, block: int, paths: np.ndarray, steps: range) -> None:
        """`paths` are shaped (fine or coarse, variable, path)."""
        drivers, dt = len(self._root), self._integrand.problem.model.horizon / sampler.steps
        at_once, mixing = 2 * max(_MOST_DRAWN // drivers // 2, 1), self._root * math.sqrt(dt)
        normals, increments = np.empty((2, at_once * drivers + SPARE_ROWS, WIDTH))
        for first in steps[::at_once]:
            count, jobs = min(at_once, steps.stop - first), []
            for coarse, own in enumerate(paths):
                numbers = (
                    address_of(self._slots.values(sampler.steps >> coarse)),
                    self._slots.tables,
                )
                arrays = address_of(own), address_of(increments), _PATHS // WIDTH, drivers
                grid = count >> coarse, first * dt, dt * 2**coarse
                job = _STEP_JOB.pack(self._advances[coarse], *numbers, *arrays, *grid)
                jobs.append(np.frombuffer(bytearray(job), np.int64))
            grids = [*map(address_of, jobs), 0][:2]
            counter = sampler.integrand.seed, sampler.stream, block * _PATHS
            self._entry(
                _NOISE_JOB.pack(*grids, *counter, address_of(normals), address_of(mixing)),
                first * drivers,
            )

    def _scores(self, paths: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
        observed = paths[:, self._observable]
        states = paths[0, self._feeding]
        is_the_state = len(states) == 1 and not self._integrand.problem.path_functions
        return [*observed] if is_the_state else [mahalanobis(states, weights), *observed]

    def _values(self, observed: np.ndarray) -> np.ndarray:
        """The bare indicator, payoff or kernel of one grid's paths, shaped (output, path)."""
        quantity = self._integrand.problem.quantity
        excess = observed[0] - quantity.thresholds
        if quantity.is_dirac:
            widths = np.array(self._integrand.scales)[:, None]
            return np.asarray(
                np.exp(-((excess / widths) ** 2) / 2) / widths / math.sqrt(2 * math.pi)
            )
        is_inside = excess > 0 if quantity.strict else excess >= 0
        if quantity.payoff:
            return np.where(is_inside | (not quantity.payoff.gates), observed[WEIGHT_ROW], 0.0)
        return np.asarray(is_inside * (excess if quantity.weight == Weight.EXCESS else 1.0))

    @np.errstate(all="ignore")
    def _block(self, sampler: LevelSampler, block: int) -> Moments:
        splitting = self._integrand.splitting
        assert splitting
        grids, weights = 1 + bool(sampler.coarse), np.full(_PATHS, 1 / POPULATION)
        paths, lost = np.zeros((grids, self._rows, _PATHS)), np.zeros(LANES)
        lanes, floor = np.arange(_PATHS) // POPULATION, LANES * splitting.floor
        generator = np.random.default_rng([sampler.integrand.seed, sampler.stream, block])
        nodes = np.linspace(0, sampler.steps // grids, splitting.times + 1).round().astype(int)
        for start, stop in pairwise(grids * np.unique(nodes)):
            if start:
                scores = self._scores(paths, weights)
                parents, weights = resampled(scores, weights, lanes, floor, generator.random())
                paths, lanes = paths.take(parents, axis=2), lanes.take(parents)
            self._step(sampler, block, paths, range(int(start), int(stop)))
            if not np.abs(states := paths[:, self._feeding]).max() < LARGEST_VALUE:
                has_failed = ~(np.abs(states) < LARGEST_VALUE).all(axis=(0, 1))
                lost += np.bincount(lanes, weights * has_failed, LANES)
                weights[has_failed], paths[:, :, has_failed] = 0.0, 0.0
        usual = np.array(splitting.usual)[:, None]
        values = np.array([self._values(own[self._observable :]) for own in paths]) - usual
        is_undefined = np.isnan(paths[:, self._observable]).any(axis=0) | np.isnan(values).any(
            axis=(0, 1)
        )
        lost += np.bincount(lanes, weights * is_undefined, LANES)
        weighted = np.where(is_undefined, 0.0, values * weights)
        fine, *coarse = usual + weighted @ (lanes[:, None] == np.arange(LANES))
        return Moments.of_block(fine - sum(coarse), fine, lost, sampler.lanes)

    def sample(self, sampler: LevelSampler, block_range: range) -> Moments:
        started = time.perf_counter()
        moments = reduce(Moments.merge, (self._block(sampler, block) for block in block_range))
        work = sampler.rough_block_work * len(block_range)
        fine_work = sampler.without_coarse().rough_block_work * len(block_range)
        moments.record_effort(work, fine_work, time.perf_counter() - started)
        return moments
