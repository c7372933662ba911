"""Quantiles: close in with CDF estimates on three points that share their paths.

The CDF is interpolated on the probit scale, where it is nearly straight even far in a tail.
Its error over its slope is the quantile's error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from ..execution.executor import TimeIsUpError
from ..execution.pool import Pool
from ..method import Method
from ..multilevel.driver import Stop
from ..pilots.importance.jump_counts import furthest_with_jumps
from ..pilots.importance.search import RARE
from ..pilots.paths.plain_paths import PlainPaths
from ..pilots.paths.traced_paths import TracedPaths
from ..pilots.trials import Trials
from ..problem.goal import Tolerance
from ..problem.problem import Problem
from .recovery import solve_or_recover
from .solution import Solution, Verdict

_NORMAL = NormalDist()
_OFFSETS = np.array([-1.0, 0.0, 1.0])
_STAGES = 60  # enough to halve or double the width across all the digits of a float
_CDF_SHARE = 0.9  # of TOL; the rest is for the interpolation
_AIM_IN_WIDTHS = (1 / 16, 1 / 8)  # an early stage need only place the quantile in the next stencil
_NARROWING = 4  # of the width; the next stencil still reaches two to four errors to either side
_STRIDE = 1.9  # widths to move when the quantile lies outside, so that the stencils overlap
_CDF_FLOOR = 1e-3  # of the level, or of its complement; keeps the probits finite
_BELOW_ONE = 1e-16  # the gap between 1 and the float before it
_MIDWAY = 1 / 4  # of its bend, by which a parabola leaves a straight line between two points
_LEAST_SLOPE = 1e-3  # in probits per spread; a flatter CDF would ask for endless samples
_REFINEMENT = 4  # of the grid, for the next rough quantile
_MOST_ROUGH_STEPS = 8192  # past this, the stencil's own moves are cheaper
_PLACED = 3.0  # factors e of probability between two grids; the finer is then off by about one


def _shifted_quantile(paths: TracedPaths, rarity: float) -> tuple[float, float] | None:
    """On a grid that places it to within the scale of the tail."""
    found = furthest_with_jumps(paths, rarity)
    while paths.steps * _REFINEMENT <= min(_MOST_ROUGH_STEPS, paths.problem.model.max_steps):
        paths = paths.drawn(paths.steps * _REFINEMENT)
        coarse, found = found, furthest_with_jumps(paths, rarity)
        if coarse and found and abs(rarity * (found[0] - coarse[0])) < _PLACED * found[1]:
            break
    return found


def _rough_quantile(problem: Problem, plain: PlainPaths) -> tuple[float, float]:
    """And the observable's scale there. Plain paths do not reach a tail, but shifted ones do."""
    level, sign = problem.quantity.quantile, problem.quantity.sign
    assert level is not None
    rarity = -_NORMAL.inv_cdf(level)
    if abs(rarity) > RARE and (found := _shifted_quantile(plain.traced, rarity)):
        return sign * found[0], found[1] * RARE / abs(rarity)
    below = level if sign < 0 else 1 - level
    return float(np.quantile(sign * plain.values, below)), float(plain.spreads[0])


@dataclass(frozen=True)
class _Stencil:
    """Three thresholds, `width` apart. As a tolerance, it places the quantile to within `aim`."""

    level: float
    width: float
    aim: float
    spread: float

    def _bounded(self, cdf: np.ndarray) -> np.ndarray:
        highest = 1 - max(_CDF_FLOOR * (1 - self.level), _BELOW_ONE)
        return np.maximum.accumulate(np.clip(np.nan_to_num(cdf), _CDF_FLOOR * self.level, highest))

    def probits(self, cdf: np.ndarray) -> np.ndarray:
        return np.array([_NORMAL.inv_cdf(p) for p in self._bounded(cdf)])

    def densities(self, cdf: np.ndarray) -> np.ndarray:
        z = self.probits(cdf)
        least = (_LEAST_SLOPE if z[2] > z[0] else 1) / self.spread
        slope = max((z[2] - z[0]) / (2 * self.width), least)
        return slope * np.array([_NORMAL.pdf(value) for value in z])

    def __call__(self, cdf: np.ndarray) -> np.ndarray:
        return _CDF_SHARE * self.aim * self.densities(cdf)

    def invert(self, cdf: np.ndarray) -> tuple[float, float]:
        """The quantile's offset in widths, infinite if it is outside, and a bound on its error."""
        z = self.probits(cdf) - _NORMAL.inv_cdf(self.level)
        if not z[0] < 0 < z[2]:
            return math.copysign(math.inf, -z[1]), math.inf
        slope, bend = (z[2] - z[0]) / 2, (z[2] + z[0]) / 2 - z[1]
        discriminant = slope**2 - 4 * bend * z[1]  # of the parabola through the three probits
        offset = -2 * z[1] / (slope + math.sqrt(max(discriminant, 0.0)))
        # The error is taken to be that of straight lines, which is largest halfway between two.
        # A bend as large as the slope is an atom, which may lie anywhere between them.
        crooked = abs(bend / slope)
        is_made_up = (self._bounded(cdf) != cdf).any()  # one probit, and so the bend
        return offset, max(crooked * max(_MIDWAY, crooked), _MIDWAY * is_made_up)


def solve_quantile(
    problem: Problem, method: Method, plain: PlainPaths, goals: Sequence[Tolerance], pool: Pool
) -> Solution:
    level, goal = problem.quantity.quantile, goals[-1]
    assert level is not None
    centre, spread = _rough_quantile(problem, plain)
    width, last_offset, (finest, coarsest) = spread / 2, 0.0, _AIM_IN_WIDTHS
    best = Solution.unknown(Stop.OUT_OF_TIME, method, 1, goal)
    for _ in range(_STAGES):
        tolerance = float(goal(np.array(centre)))
        aim = min(max(tolerance, finest * width), coarsest * width)
        stencil = _Stencil(level, width, aim, spread)
        rising = -problem.quantity.sign * width  # the way in which the probability grows
        points = replace(problem, quantity=problem.quantity.at(centre + rising * _OFFSETS))
        try:
            cdf = solve_or_recover(Trials.of(points, method, plain, stencil, pool), [stencil])
        except TimeIsUpError:
            return replace(best, stop=Stop.OUT_OF_TIME)
        plain = replace(plain, known_base=cdf.method.first_steps // 2)
        offset, interpolation = stencil.invert(cdf.estimate)
        is_last = cdf.stop != Stop.FINISHED or bool((cdf.bias > cdf.tolerance).any())
        centre += rising * (math.copysign(_STRIDE, offset) if math.isinf(offset) else offset)
        solution = _as_quantile(cdf, stencil, centre, interpolation * width, goal)
        if (solution.rmse <= solution.tolerance).all():
            return solution
        best = replace(best, stop=cdf.stop) if best.rmse < solution.rmse else solution
        if is_last:
            break
        if math.isinf(offset):
            width *= 2 if offset == last_offset else 1
        else:
            # At TOL already, only the interpolation can be at fault, and halving quarters it.
            width = max(width / _NARROWING, tolerance / coarsest) if aim > tolerance else width / 2
        last_offset = offset
    return best


def _as_quantile(
    cdf: Solution, stencil: _Stencil, quantile: float, interpolation: float, goal: Tolerance
) -> Solution:
    densities = stencil.densities(cdf.estimate)
    bias, error = cdf.bias / densities, cdf.standard_error / densities
    if check := cdf.cross_check:
        check = Verdict(
            (check.gap / densities)[1:2], (check.resolution / densities)[1:2], check.confirms
        )
    worst = [np.hypot(bias, error).argmax()]
    if not np.hypot(bias, error)[worst] < stencil.width:  # the CDF's slope is then a guess too
        interpolation = math.inf
    return replace(
        cdf,
        estimate=np.array([math.nan if np.isnan(cdf.estimate).any() else quantile]),
        bias=bias[worst] + interpolation,
        standard_error=error[worst],
        tolerance=goal(np.array([quantile])),
        cross_check=check,
        tabulated=1,
    )
