"""Tables behind Sobol paths: direction numbers and the order of the Brownian bridge."""

import math
from collections import deque
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

DIMENSIONS = 1024
"""Later coordinates of a path are pseudo-random."""

INDEX_BITS = 18
"""A net has 2**18 points; a level that needs more takes further nets, scrambled anew."""

_LEAST_IMPORTANCE = 0.01  # of the mean; early noise may still decide on which side a path ends


@cache
def direction_numbers() -> np.ndarray:
    """Shaped (bit, dimension), with their digits reversed.

    They are the first of Stephen Joe and Frances Kuo's (2008), https://web.maths.unsw.edu.au/~fkuo/sobol/.
    """
    return np.load(Path(__file__).with_name("sobol_directions.npy")).astype(np.int64)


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
