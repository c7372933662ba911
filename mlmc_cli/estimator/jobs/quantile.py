"""Quantiles: close in with CDF estimates on three points that share their paths.

The CDF is interpolated on the probit scale, where it is nearly straight even far in a tail.
Its error over its slope is the quantile's error.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from ..execution.pool import Pool
from ..multilevel.driver import Stop
from ..pilots.plain_paths import Survey
from ..problem.specification import Goal, Method, Problem
from .expectation import Solution, solve

_NORMAL = NormalDist()
_OFFSETS = np.array([-1.0, 0.0, 1.0])
_STAGES = 60
_CDF_SHARE = 0.9  # of TOL; the rest is for the interpolation


def rough_quantile(problem: Problem, survey: Survey) -> float:
    assert problem.quantity.quantile is not None
    return float(np.quantile(problem.quantity.sign * survey.values, problem.quantity.quantile))


class _Stencil:
    """Three thresholds, `width` apart, and the CDF accuracy that places the quantile to `aim`."""

    def __init__(
        self, level: float, centre: float, width: float, aim: float, spread: float
    ) -> None:
        self.level, self.centre, self.width, self.aim, self.spread = (
            level,
            centre,
            width,
            aim,
            spread,
        )

    def probits(self, cdf: np.ndarray) -> np.ndarray:
        bounded = np.clip(cdf, 1e-3 * self.level, 1 - max(1e-3 * (1 - self.level), 1e-16))
        return np.array([_NORMAL.inv_cdf(p) for p in np.maximum.accumulate(bounded)])

    def densities(self, cdf: np.ndarray) -> np.ndarray:
        z = self.probits(cdf)
        slope = max(
            (z[2] - z[0]) / (2 * self.width), 1e-3 / self.spread if z[2] > z[0] else 1 / self.spread
        )
        return slope * np.array([_NORMAL.pdf(value) for value in z])

    def __call__(self, cdf: np.ndarray) -> np.ndarray:
        return _CDF_SHARE * self.aim * self.densities(cdf)

    def invert(self, cdf: np.ndarray) -> tuple[float, float]:
        """The quantile's offset in widths, infinite if it is outside, and a bound on its error."""
        z = self.probits(cdf) - _NORMAL.inv_cdf(self.level)
        if not z[0] < 0 < z[2]:
            return math.copysign(math.inf, -z[1]), math.inf
        slope, bend = (z[2] - z[0]) / 2, (z[2] + z[0]) / 2 - z[1]
        offset = -2 * z[1] / (slope + math.sqrt(max(slope**2 - 4 * bend * z[1], 0.0)))
        return offset, abs(bend / slope) / 4


def solve_quantile(
    problem: Problem, method: Method, survey: Survey, goals: Sequence[Goal], pool: Pool
) -> Solution:
    level, spread = problem.quantity.quantile, float(survey.spreads[0])
    assert level is not None
    centre, width, last_offset = rough_quantile(problem, survey), spread / 2, 0.0
    for _ in range(_STAGES):
        tolerance = float(goals[-1](np.array(centre)))
        aim = min(max(tolerance, width / 16), width / 8)
        stencil = _Stencil(level, centre, width, aim, spread)
        points = replace(problem, quantity=problem.quantity.at(centre + width * _OFFSETS))
        cdf = solve(points, method, survey, [stencil], pool)
        offset, interpolation = stencil.invert(cdf.estimate)
        if math.isinf(offset):
            centre += math.copysign(1.9 * width, offset)
            width *= 2 if offset == last_offset else 1
        else:
            centre += offset * width
            solution = _as_quantile(cdf, stencil, centre, interpolation * width, goals[-1])
            finished = np.hypot(solution.bias, solution.standard_error) <= solution.tolerance
            if finished or cdf.stop != Stop.FINISHED or (cdf.bias > cdf.tolerance).any():
                return solution
            width = max(width / 4, 8 * tolerance) if aim > tolerance else width / 2
        last_offset = offset
        if cdf.stop != Stop.FINISHED:
            break
    return _as_quantile(cdf, stencil, centre, max(4 * width, spread), goals[-1])


def _as_quantile(
    cdf: Solution, stencil: _Stencil, quantile: float, interpolation: float, goal: Goal
) -> Solution:
    densities = stencil.densities(cdf.estimate)
    bias, error = cdf.bias / densities, cdf.standard_error / densities
    worst = [np.hypot(bias, error).argmax()]
    return replace(
        cdf,
        estimate=np.array([quantile]),
        bias=bias[worst] + interpolation,
        standard_error=error[worst],
        tolerance=goal(np.array([quantile])),
        tabulated=1,
    )
