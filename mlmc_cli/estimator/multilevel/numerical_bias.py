"""The bias from root finding and quadrature: measured by reruns, and cut by stricter settings."""

import numpy as np

from ..execution.executor import TimeIsUpError
from ..limits import WINDOW
from ..problem.structure import has_kinks
from ..sampling.strictness import CAUSES, Cause
from .hierarchy import PILOT_BLOCKS, Hierarchy
from .rerun import Rerun, extend, size_of

_ONE_IN = 256  # blocks of a level that are run again; a strict rerun costs several samples
_SUSPECT_ONE_IN = 16  # where paths fold, since missed roots are rare and large
_MATERIAL_FOLDS = 0.1  # of TOL: the most that the folded paths could carry
_GAP_ERRORS = 2.5  # standard errors between two levels' means of one grid, rarely by chance
_HARMLESS_GAP = 0.05  # of TOL; a smaller gap is not worth explaining


class NumericalBias:
    def __init__(self, hierarchy: Hierarchy, natural_size: float) -> None:
        self._hierarchy, self._natural_size = hierarchy, natural_size
        self._pool = hierarchy.pool
        self._reruns: dict[tuple[str, bool], Rerun] = {}
        self._last_tightened = None

    def _current(self) -> dict[int, Rerun]:
        """By position. A level that scans, or has no coarse path, starts cold anyway."""
        if not self._hierarchy.tuner.integrand.smoothing.finds_roots:
            return {}
        current = {}
        for position, level in enumerate(self._hierarchy.levels):
            sampler, is_finest = level.sampler, level is self._hierarchy.finest
            if is_finest or (sampler.coarse and not sampler.fine.always_scan):
                rerun = Rerun(sampler, is_finest)
                current[position] = self._reruns.setdefault((sampler.key, is_finest), rerun)
        return current

    def _least_blocks(self, position: int, tolerance: np.ndarray) -> int:
        """A small share; more at folds and kinks; all if the sum fails to telescope."""
        level, *finer = self._hierarchy.levels[position:]
        blocks = level.moments.blocks
        if finer:
            gap, error = finer[0].telescoping_gap(level)
            if (gap > _GAP_ERRORS * error + _HARMLESS_GAP * tolerance).any():
                return blocks
        folds = level.moments.fold_share * self._natural_size > _MATERIAL_FOLDS * tolerance.min()
        # Roots that a scan misses enclose little mass, but a Dirac delta counts them in full.
        integrand = level.sampler.integrand
        folds &= integrand.problem.quantity.sits_on_roots or not level.sampler.fine.always_scan
        # Few last steps cross a kink, but on one exact level their error can be all there is.
        if folds or (integrand.is_exact and has_kinks(integrand.problem)):
            return max(blocks // _SUSPECT_ONE_IN, PILOT_BLOCKS)
        return max(blocks // _ONE_IN, 1)

    def measure(self, tolerance: np.ndarray) -> None:
        """Bring every rerun up to size. One that exists grows only by doubling at the least."""
        reruns, levels = self._current(), self._hierarchy.levels
        least = {position: self._least_blocks(position, tolerance) for position in reruns}
        while True:
            due = []
            for position, rerun in reruns.items():
                against_noise = rerun.blocks_against_noise(levels[position].moments, tolerance)
                wanted = max(least[position], against_noise)
                if not rerun.blocks or (wanted >= 2 * rerun.blocks and not self._pool.out_of_time):
                    due.append((rerun, wanted))
            if not due:
                return
            extend(due, self._pool)

    def total(self, finest_weight: float) -> np.ndarray:
        shifts = [rerun.shift(finest_weight) for rerun in self._current().values()]
        return size_of(*shifts) if shifts else np.zeros_like(self._hierarchy.finest.moments.mean)

    def by_cause(self, finest_weight: float) -> dict[Cause, np.ndarray]:
        reruns = self._current().values()
        if not all(rerun.blocks for rerun in reruns):  # the levels have changed since
            raise TimeIsUpError
        shifts = [rerun.shifts_by_cause(finest_weight, self._pool) for rerun in reruns]
        return {cause: size_of(*(s[cause] for s in shifts if cause in s)) for cause in CAUSES}

    def tighten(self, error: np.ndarray, allowance: np.ndarray, finest_weight: float) -> bool:
        """Give stricter settings to the levels that exceed their share; say if there were any."""
        is_incurable = error.max() == self._last_tightened  # the last try changed nothing
        if (error <= allowance).all() or is_incurable or self._pool.out_of_time:
            return False
        self._last_tightened = error.max()
        hierarchy, reruns = self._hierarchy, self._current()
        accuracies = list(hierarchy.accuracies)
        for position, rerun in reruns.items():
            share = allowance / (2 if rerun.is_finest else len(reruns) + 1)
            if (size_of(rerun.shift(finest_weight)) <= share).all():
                continue
            for cause, shift in rerun.shifts_by_cause(finest_weight, self._pool).items():
                if (size_of(shift) > share / 2).any():
                    # The bias test would take a change in these errors from one of its grids to
                    # the next for discretisation bias, so they are all tightened together.
                    first = max(position - WINDOW, 0) if rerun.is_finest else position
                    for grid in range(first, position + 1):
                        accuracies[grid] = hierarchy.tuner.tightened(accuracies[grid], cause)
        if accuracies == hierarchy.accuracies:
            return False
        hierarchy.change_accuracies(accuracies)
        return True
