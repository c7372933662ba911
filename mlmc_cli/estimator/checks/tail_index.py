"""How heavy the tail of a sampler's values is, by a Pareto fit to the largest of them.

This is the diagnostic of Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and
Gabry, 2024). With a shape k above ½ there is no variance, and above 1 no mean.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..execution.pool import Pool
from ..execution.task import Task
from ..rounding import NONZERO
from ..sampling.sampler import LevelSampler

BATCHES = 128
"""Of 32 lanes each; their 4096 values place a shape to about 0.12."""
SUSPECT_KURTOSIS = 20
"""Twice that of an exponential tail. A tail with no variance seldom shows less."""
_HOPELESS = 0.7  # past it, those authors find that no practical number of samples will do
_TAIL = 3  # times the root of their number are fitted, as those authors do
_CANDIDATES = 40  # for the quadrature over the scale, as Zhang and Stephens advise at this size
_FIRST_QUARTILE = 3  # their prior's scale is this many times it


class Shape(NamedTuple):
    value: float
    error: float

    @property
    def has_no_variance(self) -> bool:
        return self.value - self.error > 1 / 2

    @property
    def may_have_no_variance(self) -> bool:
        return self.value + self.error > 1 / 2 and math.isfinite(self.error)

    @property
    def is_hopeless(self) -> bool:
        return self.value > _HOPELESS


@np.errstate(all="ignore")
def pareto_shape(values: np.ndarray) -> Shape:
    """Of their distance from the median, by the estimate of Zhang and Stephens (2009)."""
    sizes, count = np.sort(np.abs(values - np.median(values))), round(_TAIL * values.size**0.5)
    excess = sizes[-count:] - sizes[-count - 1]
    if not (quartile := excess[count // 2 // 2]) > 0:  # too few stand out to have a shape
        return Shape(0.0, math.inf)
    spacing = 1 - np.sqrt(_CANDIDATES / (np.arange(_CANDIDATES) + 1 / 2))
    rates = 1 / excess[-1] + spacing / (_FIRST_QUARTILE * quartile)
    shapes = np.log1p(-np.outer(rates, excess)).mean(axis=1)
    likelihoods = count * (np.log(-rates / (shapes + NONZERO)) - shapes - 1)
    weights = np.exp(likelihoods - likelihoods.max())
    shape = float(np.log1p(-(weights @ rates / weights.sum()) * excess).mean())
    return Shape(shape, (1 + max(shape, 0.0)) / math.sqrt(count))


def tail_shape(sampler: LevelSampler, output: int, pool: Pool, blocks_each: int = 1) -> Shape:
    """Of batch means, which keep a shape above ½ however long the batches, and lose a lower one."""
    sampler = replace(sampler, pilot=True, only=output if sampler.integrand.outputs > 1 else None)
    starts = range(0, BATCHES * blocks_each, blocks_each)
    runs = pool.run([Task(sampler, range(start, start + blocks_each)) for start in starts])
    return pareto_shape(np.concatenate([run.lane_means[0] for run in runs]))
