"""The highest log-likelihood that each value of one parameter leaves to the others."""

import math

import numpy as np

from ..results.fits import Profile
from .climbing import Point, Surrogate, climbed
from .curvature import Curvature
from .levels import refined

_REACHES = (0.6, 1.2, 1.8, 2.4, 3.0)  # standard errors to either side
_VAGUE_ERROR = 0.3  # of its size, in place of a standard error that is unknown
_AGREEMENT = 0.5  # of two grids, as a share of a height or in itself; the finer one is shown


def profile(
    surrogate: Surrogate, top: Point, curvature: Curvature, i: int, is_vague: bool
) -> Profile:
    """Each point starts from the line through the last two. A side ends where the cheap grid
    parts from a finer one, as it may far from the maximum."""
    family, covariance = surrogate.likelihood.family, curvature.covariance
    if is_vague or curvature.is_held[i]:
        along = _VAGUE_ERROR * max(abs(top.theta[i]), family.sizes[i]) * np.eye(len(covariance))[i]
    else:
        along = covariance[i] / np.sqrt(covariance[i, i])
    finer = Surrogate(surrogate.likelihood, refined(surrogate.level)).agreeing_with(top)
    heights = {float(top.theta[i]): 0.0}
    for side in (-1, 1):
        last, move = top.theta, side * _REACHES[0] * along
        for reach in _REACHES:
            guess = np.clip(last + move, family.low, family.high)
            guess[i] = np.clip(
                top.theta[i] + side * reach * along[i], family.low[i], family.high[i]
            )
            starts = surrogate.points(
                np.array([guess, np.where(np.eye(guess.size)[i], guess, last)])
            )
            start = max(starts, key=lambda point: point.tally.value)
            if start.tally.lost or guess[i] in heights:
                break
            point = climbed(surrogate, start.theta, held=i)
            (check,) = finer.points(point.theta[None], has_gradient=False)
            rough, height = (each.tally.value - top.tally.value for each in (point, check))
            if not math.isclose(rough, height, rel_tol=_AGREEMENT, abs_tol=_AGREEMENT):
                break
            heights[float(guess[i])] = height
            last, move = point.theta, point.theta - last
    values = sorted(heights)
    return Profile(values=values, log_likelihoods=[heights[value] for value in values])
