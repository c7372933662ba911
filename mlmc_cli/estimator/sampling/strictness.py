"""The three causes of numerical error, and settings so strict that a cause all but vanishes.

The error of an accuracy is measured by running the same paths again with such settings.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

from ..limits import MAX_REACH
from .sampler import Accuracy, LevelSampler

STRICT_NEWTON = 1e-9
"""The error left is about the tolerance squared, which is below rounding."""

_EXTRA_LAGUERRE_POINTS = 8  # beyond doubling, so that even a rule of one point is checked well
_MOST_LAGUERRE_POINTS = 160  # the weights of a larger rule soon overflow
_DENSER_SCAN = 4  # a multiple, so that the finer scan has all the nodes of the coarser


class Cause(Enum):
    NEWTON = auto()
    MISSED_ROOTS = auto()
    LAGUERRE = auto()


CAUSES = tuple(Cause)
"""In the order in which they are removed, to tell them apart: quadrature needs the right roots."""


def _strict_in(cause: Cause, accuracy: Accuracy, has_payoff: bool) -> Accuracy:
    if cause is Cause.NEWTON:
        return accuracy._replace(newton_tolerance=min(accuracy.newton_tolerance, STRICT_NEWTON))
    if cause is Cause.LAGUERRE:
        points = min(2 * accuracy.laguerre_points + _EXTRA_LAGUERRE_POINTS, _MOST_LAGUERRE_POINTS)
        return accuracy._replace(laguerre_points=points if has_payoff else 0)
    density = accuracy.scan_density * (_DENSER_SCAN if accuracy.always_scan else 1)
    reach = min(accuracy.reach + 1, MAX_REACH)
    return accuracy._replace(always_scan=True, scan_density=density, reach=reach)


def stricter(sampler: LevelSampler, causes: Sequence[Cause]) -> LevelSampler:
    fine, coarse, has_payoff = sampler.fine, sampler.coarse, sampler.integrand.uses_quadrature
    for cause in causes:
        fine = _strict_in(cause, fine, has_payoff)
        coarse = coarse and _strict_in(cause, coarse, has_payoff)
    return replace(sampler, fine=fine, coarse=coarse)
