"""Tables behind Sobol paths: direction numbers and the order of the Brownian bridge."""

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

    They are Stephen Joe's and Frances Kuo's (2008), from https://web.maths.unsw.edu.au/~fkuo/sobol/
    by way of SciPy.
    """
    return np.load(Path(__file__).with_name("sobol_directions.npy")).astype(np.int64)


@lru_cache(maxsize=64)
def bridge_splits(steps: int) -> np.ndarray:
    """Halvings of the time axis, widest first: (first step, middle step, share, deviation).

    The left part of an interval's increment is `share` of it plus a normal of `deviation` √Δt.
    """
    splits, first, length = [np.zeros((0, 4))], np.array([0]), np.array([steps])
    while (is_long := length > 1).any():
        first, length = first[is_long], length[is_long]
        half = length // 2
        deviation = np.sqrt(half - half**2 / length)
        splits.append(np.column_stack([first, first + half, half / length, deviation]))
        first, length = (
            np.ravel(pair, "F") for pair in ((first, first + half), (half, length - half))
        )
    return np.concatenate(splits)


def splits_by_importance(importance: np.ndarray) -> np.ndarray:
    """The same halvings, those of the intervals whose steps matter most first.

    The first Sobol coordinates are the best ones. Under mean reversion, they belong near T.
    """
    splits = bridge_splits(importance.size)
    first, middle, share, _ = splits.T
    ends = first, first + np.round((middle - first) / share)
    before = np.append(0.0, (importance + _LEAST_IMPORTANCE * importance.mean()).cumsum())
    start, end = (before[steps.astype(int)] for steps in ends)
    return np.asarray(splits[np.argsort(start - end, kind="stable")])
