"""A level sampler for events with many ways to happen: one sample is a whole family of paths.

Fine and coarse paths share their noise and are split together, so the levels telescope as usual.
"""

import math
import threading
import time
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np

from ..limits import LANES
from ..problem.quantity import WEIGHT_ROW, Weight
from ..sampling.moments import Moments
from ..sampling.sampler import Integrand, LevelSampler
from ..sampling.work import FAMILY
from .population import Population, Stepper

abandoned: set[int] = set()
"""The threads whose present task is no longer wanted."""


class EnsembleKernel:
    def __init__(self, integrand: Integrand) -> None:
        assert integrand.ensemble
        self._integrand, self._settings = integrand, integrand.ensemble
        self._stepper = Stepper(integrand.problem, integrand.scheme, 2)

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
        excess = excess * observed[WEIGHT_ROW] if quantity.discount else excess
        return np.asarray(is_inside * (excess if quantity.weight == Weight.EXCESS else 1.0))

    @np.errstate(all="ignore")
    def _block(self, sampler: LevelSampler, block: int) -> Moments:
        grids, dt = 1 + bool(sampler.coarse), self._integrand.problem.model.horizon / sampler.steps
        noise = sampler.integrand.seed, sampler.stream, block
        population = Population(self._stepper, grids, LANES, FAMILY, noise)
        nodes = np.linspace(0, sampler.steps // grids, self._settings.times + 1).round().astype(int)
        for start, stop in pairwise((grids * np.unique(nodes)).tolist()):
            if threading.get_ident() in abandoned:
                break
            if start:
                population.split(self._settings.floor)
            population.step(start * dt, dt, stop - start)
        usual = np.array(self._settings.usual)[:, None]
        values = np.array(list(map(self._values, population.observed))) - usual
        is_defined = np.isfinite(values + population.observed[:, :1]).all(axis=(0, 1))
        population.drop(~is_defined)
        members = population.families[:, None] == np.arange(LANES)
        fine, *coarse = usual + np.where(is_defined, values * population.weights, 0.0) @ members
        return Moments.of_block(fine - sum(coarse), fine, population.lost, sampler.lanes)

    def sample(self, sampler: LevelSampler, block_range: range) -> Moments:
        started = time.perf_counter()
        abandoned.discard(threading.get_ident())
        moments = reduce(Moments.merge, (self._block(sampler, block) for block in block_range))
        both, fine = (
            s.rough_block_work * len(block_range) for s in (sampler, replace(sampler, coarse=None))
        )
        moments.record_effort(both, fine, time.perf_counter() - started)
        return moments
