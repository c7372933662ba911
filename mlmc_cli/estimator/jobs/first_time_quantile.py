"""A quantile of a first time: the horizon by which that share of the paths has stopped.

Rough runs bracket it. Newton's steps, on ever more precise ones, then end on a step so short that
the error of the density hardly counts.
"""

import math
from dataclasses import replace

import numpy as np

from ..multilevel.driver import Stop
from ..problem.first_time_law import FirstTimeLaw
from ..problem.goal import Goal, Tolerance
from .solution import Solution, Solver

_ROUGH = 0.05  # of the tail probability, and of the density
_NEAR = 0.2  # in the logarithm of the tail probability; from there Newton's steps converge
_SHORTER = 4.0  # from one horizon to the next, until the quantile is bracketed
_MOST_RUNS = 48  # of either kind; that spans 28 decades of time
_STEEPEST_POWER = 2.0  # in the bulk; a Brownian motion's first time has a density like t^−1.5
_FINER = 0.15  # from one run's error to the next's, so that each starts near enough
_INNER = 0.2, 0.8  # the part of a bracket in which the next horizon lies
_SURE = 4.0  # error bars, by which too few paths must have stopped for a quantile to lie past T
_SAMPLING_SHARE = 0.8  # of TOL; the rest is for the last step


class _Search:
    """By the tail that is the smaller one, so that a rare level keeps its digits."""

    def __init__(self, law: FirstTimeLaw, level: float, solve: Solver) -> None:
        self._law, self._solve, self._is_early = law, solve, level <= 1 / 2
        self.tail, self._sense = min(level, 1 - level), 1 if self._is_early else -1

    def chance(self, time: float, goal: Goal) -> Solution:
        return self._solve(self._law.until(time, self._is_early), [goal])

    def density(self, time: float) -> Solution:
        floor = _ROUGH**2 * self.tail / time
        return self._solve(self._law.until(time, is_density=True), [Goal(floor, _ROUGH)])

    def lateness(self, found: Solution) -> float:
        """As the logarithm of a ratio of tails."""
        return self._sense * math.log(max(found.estimate[0] / self.tail, _ROUGH))

    def shortfall(self, found: Solution) -> float:
        return self._sense * float(self.tail - found.estimate[0])

    def bracket(self) -> tuple[float, Solution]:
        """By false position in the logarithm of the time, kept off the ends."""
        time, ends = self._law.model.horizon, dict[bool, tuple[float, float]]()
        for _ in range(_MOST_RUNS):
            found = self.chance(time, Goal(_ROUGH * self.tail, _ROUGH))
            if found.stop != Stop.FINISHED or abs(lateness := self.lateness(found)) < _NEAR:
                break
            ends[lateness > 0] = math.log(time), lateness
            if True not in ends or self._law.starts_stopped:
                break
            if False not in ends:
                time /= _SHORTER
                continue
            (early, below), (late, above) = ends[False], ends[True]
            time = math.exp(early + (late - early) * np.clip(below / (below - above), *_INNER))
        return time, found


def solve_first_time_quantile(
    law: FirstTimeLaw, level: float, goal: Tolerance, solve: Solver
) -> Solution:
    search, horizon = _Search(law, level if law.slope > 0 else 1 - level, solve), law.model.horizon
    time, found = search.bracket()

    def result(time: float, bias: float, error: float) -> Solution:
        value = np.array([law.slope * (time - law.root)])
        scale = np.array([abs(law.slope)])
        answer = Solution(value, scale * bias, scale * error, goal(value), found.stop, found.method)
        return replace(
            answer, levels=found.levels, weights=found.weights, warnings=found.warnings, tabulated=0
        )

    def is_beyond_the_horizon() -> bool:
        return time == horizon and search.shortfall(found) > _SURE * found.rmse[0]

    if law.starts_stopped:
        return result(0.0, 0.0, 0.0)

    def drift(there: float, lateness: float) -> float:
        """Of the density since it was measured: about that of the tail, and of a power of time."""
        return abs(lateness - anchor[1]) + _STEEPEST_POWER * abs(math.log(there / anchor[0]))

    anchor, best = (time, math.inf), result(time, math.inf, math.inf)
    for _ in range(_MOST_RUNS):
        if is_beyond_the_horizon():
            return result(horizon, 0.0, 0.0)
        if found.stop == Stop.FINISHED and drift(time, search.lateness(found)) > _NEAR:
            rate, anchor = search.density(time), (time, search.lateness(found))
            if not (slope := float(rate.estimate[0])) > 2 * rate.rmse[0]:
                return replace(best, stop=rate.stop)
        if math.isinf(anchor[1]):
            break
        step = search.shortfall(found) / slope
        after = min(max(time + step, time / _SHORTER), horizon)
        doubt = rate.rmse[0] / slope + max(drift(time, search.lateness(found)), drift(after, 0.0))
        bias = (1 + doubt) * found.bias[0] / slope + doubt * abs(step)
        best = result(after, bias, (1 + doubt) * found.standard_error[0] / slope)
        if best.rmse[0] <= best.tolerance[0] or found.stop != Stop.FINISHED:
            break
        wanted = (
            _SAMPLING_SHARE * best.tolerance[0] / abs(law.slope) * slope / (1 + min(doubt, _NEAR))
        )
        closer = search.chance(after, Goal(float(max(wanted, found.rmse[0] * _FINER))))
        if closer.stop != Stop.FINISHED and not closer.rmse[0] < found.rmse[0]:
            return replace(best, stop=closer.stop)
        time, found = after, closer
    return best
