"""Root-finding and quadrature effort per level: the cheapest that TOL allows, by measurement."""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..execution.pool import Pool
from ..limits import LANES, MAX_REACH
from ..method import Method
from ..problem.goal import Tolerance
from ..problem.problem import Problem
from ..problem.structure import has_kinks
from ..rounding import NONZERO, PATH_ROUNDING, UNDERFLOW
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy, Integrand, LevelSampler
from ..sampling.strictness import CAUSES, STRICT_NEWTON, Cause, stricter
from .paths.edge_at_zero import distances_to_edges
from .trials import Trials

_SHARE_OF_TOL = 0.02  # for one cause on one level, so that all together stay immaterial
_PILOT_BLOCKS = 2  # both runs take the same paths, so few show a difference
_ROUGH = Accuracy(1e-3, reach=MAX_REACH)  # finds the quantity's size, however rare the event

_FIRST_NEWTON_RANGE = (1e-7, 0.1)  # of the first guess; tighter only if it is measured to err
_NEWTON_NOTCH = 10  # keeps tolerances round, for the result's config
_TIGHTEST_NEWTON = 1e-10  # a smaller step is lost in rounding
_LAGUERRE_LADDER = (4, 6, 8, 12, 16, 24, 32, 48)  # about √2 apart; past it, a kink is to blame
_HARMLESS_SCATTER = 0.1  # of the samples' deviation, which adds 1% to their variance
_SCATTER_ERRORS = 3  # standard errors of a quadrature error's mean that may be chance
_SCAN_LADDER = (1, 4, 16, 64)  # nodes per unit of y; a denser scan costs more than it smooths
_MOSTLY_SCANNED = 0.05  # this share of falling paths sends most lanes to the scan anyway

_REACH_MARGIN = 1e3  # ignored roots carry this many times less than TOL
_REUSED_MARGIN = 100  # of that margin, what a tighter TOL may use up before planning again
_LEAST_REACH = 7.0  # beyond it lies a probability of 1e-12
_PAYOFF_REACH = 3.0  # further, since a payoff's growth moves its mass outward

Value = TypeVar("Value")


def _at_level(values: tuple[Value, ...], level: int) -> Value:
    return values[min(level, len(values) - 1)]


def _first_newton_tolerance(rough: Moments, tolerance: np.ndarray, integrand: Integrand) -> float:
    """The last Newton step is applied, so the error left is about the tolerance squared.

    Not so for a Dirac delta if that step may cross a kink: the slope is then wholly wrong, with a
    chance that is only as small as the step.
    """
    relative = float((tolerance / np.maximum(rough.size_fine, tolerance)).min())
    tightest, loosest = _FIRST_NEWTON_RANGE
    fitting, problem, traits = math.sqrt(relative), integrand.problem, integrand.scheme.traits
    if problem.quantity.sits_on_roots and (has_kinks(problem) or traits.ends_on_a_kink):
        fitting = _SHARE_OF_TOL * relative
    rounded_up = 10.0 ** math.ceil(math.log10(fitting))
    return min(max(rounded_up, tightest), loosest)


def _reach_for(tolerance: float, natural_size: float, problem: Problem) -> float:
    """How far out in y a root still matters."""
    odds = math.log(_REACH_MARGIN * natural_size) - math.log(max(tolerance, NONZERO))
    reach = max(math.ceil(math.sqrt(2 * max(odds, 0.0))), _LEAST_REACH)
    return min(MAX_REACH, reach + _PAYOFF_REACH * problem.quantity.needs_quadrature)


def _room(trials: Trials) -> float:
    """It counts where a Newton step that passes for short could span it."""
    rooms = distances_to_edges(trials.problem)
    is_near = rooms < max(_FIRST_NEWTON_RANGE) * trials.plain.spreads
    return float(rooms[is_near & trials.traits.ends_on_a_kink].min(initial=math.inf))


@dataclass(frozen=True, eq=False)
class AccuracyTuner:
    """Chooses whatever the user left open, and never changes what the user set."""

    integrand: Integrand
    method: Method
    natural_size: float
    budget: np.ndarray
    start: Accuracy

    @classmethod
    def of(cls, trials: Trials, integrand: Integrand, goal: Tolerance) -> "AccuracyTuner":
        problem, size = trials.problem, trials.plain.natural_size(trials.problem)
        rough = trials.run(integrand, _ROUGH, _PILOT_BLOCKS)
        tolerance = np.maximum(goal(rough.mean_fine), UNDERFLOW)
        start = Accuracy(
            _first_newton_tolerance(rough, tolerance, integrand),
            laguerre_points=_LAGUERRE_LADDER[0] if integrand.uses_quadrature else 0,
            reach=_reach_for(tolerance.min(), size, problem),
            room=_room(trials),
        )
        return cls(integrand, trials.method, size, _SHARE_OF_TOL * tolerance, start)

    def reaches(self, tolerance: np.ndarray) -> bool:
        """Whether the roots that it ignores are still harmless at this tighter tolerance."""
        aim = _REUSED_MARGIN * tolerance.min()
        return _reach_for(aim, self.natural_size, self.integrand.problem) <= self.start.reach

    def first_guess(self, level: int) -> Accuracy:
        accuracy, method = self.start, self.method
        if method.TOL_Newton:
            accuracy = accuracy._replace(newton_tolerance=_at_level(method.TOL_Newton, level))
        if method.M_Lag and not self.integrand.problem.quantity.is_dirac:
            accuracy = accuracy._replace(laguerre_points=_at_level(method.M_Lag, level))
        return accuracy

    def tightened(self, accuracy: Accuracy, cause: Cause) -> Accuracy:
        """One notch stricter; unchanged if the setting is the user's or has no further notch."""
        if cause is Cause.NEWTON and not self.method.TOL_Newton:
            tolerance = float(f"{accuracy.newton_tolerance / _NEWTON_NOTCH:.0e}")
            return accuracy._replace(newton_tolerance=max(tolerance, _TIGHTEST_NEWTON))
        if cause is Cause.LAGUERRE and not self.method.M_Lag and accuracy.laguerre_points:
            more = [points for points in _LAGUERRE_LADDER if points > accuracy.laguerre_points]
            return accuracy._replace(laguerre_points=min(more, default=accuracy.laguerre_points))
        if cause is not Cause.MISSED_ROOTS:
            return accuracy
        if accuracy.always_scan:
            return accuracy._replace(scan_density=max(accuracy.scan_density, _SCAN_LADDER[1]))
        return accuracy._replace(always_scan=True)

    def choose(self, level: int, steps: int, pool: Pool) -> Accuracy:
        """Tested as both paths of a pair, since a grid is solved from a warm and a cold start."""
        accuracy = self.first_guess(level)
        while self.integrand.smoothing.finds_roots:
            coarse = accuracy if level else None
            sampler = LevelSampler(self.integrand, steps, accuracy, coarse, pilot=True)
            if (cause := self._first_cause(sampler, pool)) is None:
                break
            accuracy = self.tightened(accuracy, cause)
        return accuracy

    def with_a_scan(self, steps: int, pool: Pool) -> tuple["AccuracyTuner", bool]:
        """That is fine enough for a nonlinear formula, and whether one was found."""
        newton = self.first_guess(0)._replace(newton_tolerance=STRICT_NEWTON)
        rungs = [newton, *(newton._replace(always_scan=True, scan_density=d) for d in _SCAN_LADDER)]
        samplers = [LevelSampler(self.integrand, steps, rung, pilot=True) for rung in rungs]
        samplers.append(stricter(samplers[-1], [Cause.MISSED_ROOTS]))
        *runs, densest = pool.first_blocks(samplers, 1)
        missing = [index for index, run in enumerate(runs) if self._errs(run, densest)]
        if not missing and any(run.fold_share for run in runs):
            missing = [0]  # paths fold, so Newton alone found every root only by luck
        if missing:
            # Where even a scan missed roots, skip a rung: other paths will have closer ones.
            rung = rungs[min(missing[-1] + 1 + (missing[-1] > 0), len(rungs) - 1)]
            start = self.start._replace(always_scan=True, scan_density=rung.scan_density)
            return replace(self, start=start), len(rungs) - 1 not in missing
        return self, True

    def _first_cause(self, sampler: LevelSampler, pool: Pool) -> Cause | None:
        """The first setting that errs too much and can be tightened."""
        accuracy = sampler.fine
        open_causes = [cause for cause in CAUSES if self.tightened(accuracy, cause) != accuracy]
        if accuracy.always_scan and Cause.MISSED_ROOTS in open_causes:
            # What a scan misses cancels between levels, except on the finest, which is run again.
            open_causes.remove(Cause.MISSED_ROOTS)
        if not open_causes:
            return None
        # A user's loose setting is made strict too, or its error would be blamed on the next cause.
        count = CAUSES.index(open_causes[-1]) + 1
        stages = [stricter(sampler, CAUSES[:n]) for n in range(count + 1)]
        loose, strict = pool.first_blocks([sampler, stages[-1]], _PILOT_BLOCKS)
        if not (loose.fold_share or strict.fold_share or self._errs(loose, strict)):
            return None  # there is no error to find the cause of
        runs = pool.first_blocks(stages, _PILOT_BLOCKS)
        for cause in open_causes:
            index = CAUSES.index(cause)
            errs = self._quadrature_errs if cause is Cause.LAGUERRE else self._errs
            folds_often = cause is Cause.MISSED_ROOTS and runs[index].fold_share > _MOSTLY_SCANNED
            if folds_often or errs(runs[index], runs[index + 1]):
                return cause
        return None

    def _errs(self, a: Moments, b: Moments) -> bool:
        """Of two runs of the same paths. Errors that cancel in the pair show in the fine mean."""
        apart = np.abs(a.lane_means - b.lane_means).mean(axis=1)
        distance = np.maximum(apart, np.abs(a.mean_fine - b.mean_fine))
        return bool((distance - PATH_ROUNDING * np.abs(a.mean_fine) > self.budget).any())

    def _quadrature_errs(self, a: Moments, b: Moments) -> bool:
        """An error that varies from path to path is harmless while it adds little variance."""
        scatter = (a.lane_means - b.lane_means).std(axis=1)
        systematic = np.abs(a.mean_fine - b.mean_fine) - _SCATTER_ERRORS * scatter / math.sqrt(
            LANES
        )
        noisy = scatter > np.maximum(_HARMLESS_SCATTER * b.lane_means.std(axis=1), self.budget)
        biased = systematic > self.budget + PATH_ROUNDING * np.abs(a.mean_fine)
        return bool((noisy | biased).any())
