"""Tables behind Sobol paths: direction numbers and the order of the Brownian bridge."""

import math
from collections import deque
from functools import cache, lru_cache

import numpy as np

from ..compilation.folders import cached_array

DIMENSIONS = 1024
"""Later coordinates of a path are pseudo-random."""

INDEX_BITS = 18
"""A net has 2**18 points; a level that needs more takes further nets, scrambled anew."""

_LEAST_IMPORTANCE = 0.01  # of the mean; early noise may still decide on which side a path ends


def _read_directions_off_scipy() -> np.ndarray:
    """SciPy walks in Gray-code order, so point 2**(b+1) − 1 is direction number b itself."""
    from scipy.stats import qmc

    engine = qmc.Sobol(DIMENSIONS, scramble=False)
    numbers = np.zeros((INDEX_BITS, DIMENSIONS), np.int64)
    for bit in range(INDEX_BITS):
        engine.fast_forward(2 ** (bit + 1) - 1 - engine.num_generated)
        digits = (engine.random(1)[0] * 2**INDEX_BITS).astype(np.int64)
        for place in range(INDEX_BITS):
            numbers[bit] |= ((digits >> (INDEX_BITS - 1 - place)) & 1) << place
    return numbers


@cache
def direction_numbers() -> np.ndarray:
    """Joe and Kuo's direction numbers, shaped (bit, dimension), with their digits reversed."""
    return cached_array("sobol", _read_directions_off_scipy)


@lru_cache(maxsize=64)
def bridge_splits(steps: int) -> np.ndarray:
    """Halvings of the time axis, widest first: (first step, middle step, share, deviation).

    The left part of an interval's increment is `share` of it plus a normal of `deviation` √Δt.
    """
    splits = []
    intervals = deque([(0, steps)])
    while intervals:
        first, length = intervals.popleft()
        if length > 1:
            half = length // 2
            splits.append((first, first + half, half / length, math.sqrt(half - half**2 / length)))
            intervals.extend([(first, half), (first + half, length - half)])
    return np.array(splits, dtype=float)


def splits_by_importance(importance: np.ndarray) -> np.ndarray:
    """The same halvings, those of the intervals whose steps matter most first.

    The first Sobol coordinates are the best ones. Under mean reversion, they belong near T.
    """
    splits = bridge_splits(importance.size).reshape(-1, 4)
    first, middle, share, _ = splits.T
    ends = first, first + np.round((middle - first) / share)
    before = np.append(0.0, (importance + _LEAST_IMPORTANCE * importance.mean()).cumsum())
    start, end = (before[steps.astype(int)] for steps in ends)
    return np.asarray(splits[np.argsort(start - end, kind="stable")])
