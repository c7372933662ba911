"""Root-finding and quadrature effort per level: the cheapest that TOL allows, by measurement.

The error of an accuracy is measured by running the same paths again with a far stricter one.
"""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..execution.pool import Pool
from ..limits import LANES, MAX_REACH
from ..problem.specification import Method
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy, Integrand, LevelSampler

NEWTON, LAGUERRE, ROOTS = "TOL_Newton", "M_Lag", "roots"
CAUSES = (NEWTON, ROOTS, LAGUERRE)

_SHARE_OF_TOL = 0.02
_TIGHTEST_NEWTON = 1e-10
_LAGUERRE_LADDER = (4, 6, 8, 12, 16, 24, 32, 48)
_SCAN_LADDER = (1, 4, 16, 64)
_PILOT_BLOCKS = 2
_MOSTLY_SCANNED = 0.05  # this share of falling paths sends most lanes to the scan anyway

Value = TypeVar("Value")


def _at_level(values: tuple[Value, ...], level: int) -> Value:
    return values[min(level, len(values) - 1)]


def reach_for(tolerance: float, natural_size: float, has_payoff: bool) -> float:
    """How far out in y a root still matters. A payoff's growth moves its mass outward."""
    odds = math.log(1e3 * natural_size) - math.log(max(tolerance, 1e-300))
    return min(MAX_REACH, max(math.ceil(math.sqrt(2 * max(odds, 0.0))), 7.0) + 3.0 * has_payoff)


def _strict_in(cause: str, accuracy: Accuracy, has_payoff: bool) -> Accuracy:
    if cause == NEWTON:
        return accuracy._replace(newton_tolerance=min(accuracy.newton_tolerance, 1e-9))
    if cause == LAGUERRE:
        points = min(2 * accuracy.laguerre_points + 8, 160) if has_payoff else 0
        return accuracy._replace(laguerre_points=points)
    density = accuracy.scan_density * (4 if accuracy.always_scan else 1)
    reach = min(accuracy.reach + 1, MAX_REACH)
    return accuracy._replace(always_scan=True, scan_density=density, reach=reach)


def stricter(sampler: LevelSampler, causes: tuple[str, ...]) -> LevelSampler:
    fine, coarse, has_payoff = (
        sampler.fine,
        sampler.coarse,
        sampler.integrand.quantity.needs_quadrature,
    )
    for cause in causes:
        fine = _strict_in(cause, fine, has_payoff)
        coarse = coarse and _strict_in(cause, coarse, has_payoff)
    return replace(sampler, fine=fine, coarse=coarse)


def _distance(a: Moments, b: Moments) -> np.ndarray:
    """Between two runs of the same paths; errors that cancel in the pair show in the fine mean."""
    apart = np.abs(a.lane_means - b.lane_means).mean(axis=1)
    return np.maximum(apart, np.abs(a.mean_fine - b.mean_fine)) - 1e-12 * np.abs(a.mean_fine)


class Tuner:
    """Chooses whatever the user left open, and never changes what the user set."""

    def __init__(
        self,
        integrand: Integrand,
        method: Method,
        start: Accuracy,
        tolerance: np.ndarray,
        pool: Pool,
    ) -> None:
        self.integrand, self.method, self.pool = integrand, method, pool
        self.budget = _SHARE_OF_TOL * tolerance
        self.is_needed = integrand.smoothing == "numerical"
        has_payoff = self.is_needed and integrand.quantity.needs_quadrature
        self.start = start._replace(laguerre_points=_LAGUERRE_LADDER[0] * has_payoff)

    def reaches(self, tolerance: np.ndarray, natural_size: float) -> bool:
        """Whether the roots that it ignores are as harmless at this tighter tolerance."""
        has_payoff = self.integrand.quantity.needs_quadrature
        return reach_for(100 * tolerance.min(), natural_size, has_payoff) <= self.start.reach

    def first_guess(self, level: int) -> Accuracy:
        accuracy, method = self.start, self.method
        if method.TOL_Newton:
            accuracy = accuracy._replace(newton_tolerance=_at_level(method.TOL_Newton, level))
        if method.M_Lag and not self.integrand.quantity.divides_by_slope:
            accuracy = accuracy._replace(laguerre_points=_at_level(method.M_Lag, level))
        return accuracy

    def tightened(self, accuracy: Accuracy, cause: str) -> Accuracy:
        """One notch stricter; unchanged if the setting is the user's or has no further notch."""
        if cause == NEWTON and not self.method.TOL_Newton:
            tolerance = max(float(f"{accuracy.newton_tolerance / 10:.0e}"), _TIGHTEST_NEWTON)
            return accuracy._replace(newton_tolerance=tolerance)
        if cause == LAGUERRE and not self.method.M_Lag and accuracy.laguerre_points:
            more = [points for points in _LAGUERRE_LADDER if points > accuracy.laguerre_points]
            return accuracy._replace(laguerre_points=min(more, default=accuracy.laguerre_points))
        if cause == ROOTS and accuracy.always_scan:
            return accuracy._replace(scan_density=max(accuracy.scan_density, _SCAN_LADDER[1]))
        return accuracy._replace(always_scan=True) if cause == ROOTS else accuracy

    def _errs(self, a: Moments, b: Moments) -> bool:
        return bool((_distance(a, b) > self.budget).any())

    def _quadrature_errs(self, a: Moments, b: Moments) -> bool:
        """An error that varies from path to path is harmless while it adds little variance."""
        scatter = (a.lane_means - b.lane_means).std(axis=1)
        systematic = np.abs(a.mean_fine - b.mean_fine) - 3 * scatter / math.sqrt(LANES)
        noisy = scatter > np.maximum(0.1 * b.lane_means.std(axis=1), self.budget)
        return bool((noisy | (systematic > self.budget + 1e-12 * np.abs(a.mean_fine))).any())

    def _first_cause(self, sampler: LevelSampler) -> str | None:
        """The first setting that errs too much and can be tightened."""
        accuracy = sampler.fine
        open_causes = [cause for cause in CAUSES if self.tightened(accuracy, cause) != accuracy]
        if accuracy.always_scan and ROOTS in open_causes:
            open_causes.remove(ROOTS)  # what a scan misses matters on the finest grid alone
        if not open_causes:
            return None
        # A user's loose setting is made strict too, or its error would be blamed on the next cause.
        count = CAUSES.index(open_causes[-1]) + 1
        stages = [stricter(sampler, CAUSES[:n]) for n in range(count + 1)]
        runs = self.pool.first_blocks(stages, _PILOT_BLOCKS)
        for cause in open_causes:
            index = CAUSES.index(cause)
            errs = self._quadrature_errs if cause == LAGUERRE else self._errs
            folds_often = cause == ROOTS and runs[index].fold_share > _MOSTLY_SCANNED
            if folds_often or errs(runs[index], runs[index + 1]):
                return cause
        return None

    def choose(self, level: int, steps: int) -> Accuracy:
        """Tested as both paths of a pair, since a grid is solved from a warm and a cold start."""
        accuracy = self.first_guess(level)
        while self.is_needed:
            coarse = accuracy if level else None
            sampler = LevelSampler(self.integrand, steps, accuracy, coarse, pilot=True)
            if (cause := self._first_cause(sampler)) is None:
                break
            accuracy = self.tightened(accuracy, cause)
        return accuracy

    def study_roots(self, steps: int) -> bool:
        """Start from a scan fine enough for a nonlinear formula; say whether one was found."""
        exact = self.first_guess(0)._replace(newton_tolerance=1e-9)
        rungs = [exact] + [exact._replace(always_scan=True, scan_density=d) for d in _SCAN_LADDER]
        samplers = [LevelSampler(self.integrand, steps, rung, pilot=True) for rung in rungs]
        *runs, densest = self.pool.first_blocks([*samplers, stricter(samplers[-1], (ROOTS,))], 1)
        missing = [index for index, run in enumerate(runs) if self._errs(run, densest)]
        if not missing and any(run.fold_share for run in runs):
            missing = [0]  # Newton found them all by luck
        if missing:
            # Past the ordinary scan, one rung more: other paths will lie worse on the grid.
            rung = rungs[min(missing[-1] + 1 + (missing[-1] > 0), len(rungs) - 1)]
            self.start = self.start._replace(always_scan=True, scan_density=rung.scan_density)
        return len(rungs) - 1 not in missing
