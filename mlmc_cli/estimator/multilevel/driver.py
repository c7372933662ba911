"""The adaptive estimator: add levels and samples until bias² + variance ≤ TOL²."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..pilots.plan import Plan
from ..problem.goal import Tolerance
from .allocation import Round, next_round
from .budget import Budget, share_tolerance
from .discretisation_bias import WINDOW
from .error_bar import Estimate, estimate_with_errors
from .hierarchy import Hierarchy
from .numerical_bias import NumericalBias
from .restart import Restart, reason_to_restart

_HOPELESS_WORK = 1e17  # months on one core


class Stop(Enum):
    FINISHED = auto()
    OUT_OF_TIME = auto()
    OUT_OF_LEVELS = auto()
    TOO_MUCH_WORK = auto()


class Finish(NamedTuple):
    stop: Stop
    estimate: Estimate


class Driver:
    def __init__(
        self, plan: Plan, hierarchy: Hierarchy, known_bias: np.ndarray | None = None
    ) -> None:
        """With a `known_bias` the hierarchy keeps to one level: plain Monte Carlo."""
        self.plan, self.hierarchy, self._known_bias = plan, hierarchy, known_bias
        self.numerical_bias = NumericalBias(hierarchy, plan.findings.natural_size)
        self._pool = hierarchy.pool
        self._last_tightened: float | None = None
        hierarchy.add_levels(WINDOW + 1 if known_bias is None else 1)

    def run(self, goal: Tolerance, may_rebase: bool = False) -> Finish | Restart:
        while True:
            estimate = self._estimate(goal)
            budget = share_tolerance(estimate, self._can_refine)
            if self._pool.out_of_time and (budget.needs_level or budget.needs_samples):
                return Finish(Stop.OUT_OF_TIME, estimate)
            if budget.needs_level and self._can_refine:
                self.hierarchy.add_levels()
                continue
            if restart := self._reason_to_restart(estimate, budget, may_rebase):
                return restart
            if self._tighten_numerics(estimate):
                continue
            if not budget.needs_samples:
                return Finish(self._verdict(estimate, budget), estimate)
            more = next_round(self.hierarchy.levels, estimate, budget.error_limit)
            if self._is_hopeless(more):
                return Finish(Stop.TOO_MUCH_WORK, estimate)
            self._pool.expect(more.work_to_finish)
            self.hierarchy.sample_up_to(more.blocks)

    @property
    def _can_refine(self) -> bool:
        return self._known_bias is None and self.hierarchy.doublings_left > 0

    def _estimate(self, goal: Tolerance) -> Estimate:
        levels = self.hierarchy.levels
        return estimate_with_errors(levels, self.numerical_bias, goal, self.plan, self._known_bias)

    def _reason_to_restart(
        self, estimate: Estimate, budget: Budget, may_rebase: bool
    ) -> Restart | None:
        if self._pool.out_of_time:
            return None
        levels = self.hierarchy.levels
        return reason_to_restart(self.plan, levels, estimate, budget.error_limit, may_rebase)

    def _tighten_numerics(self, estimate: Estimate) -> bool:
        """Whether root finding or quadrature erred too much, and has been made stricter."""
        error = float(estimate.numerical.max())
        is_harmless = (estimate.numerical <= estimate.material_bias).all()
        is_incurable = error == self._last_tightened  # the last try changed nothing
        if is_harmless or is_incurable or self._pool.out_of_time:
            return False
        self._last_tightened = error
        return self.numerical_bias.tighten(estimate.material_bias, estimate.weights[-1])

    def _verdict(self, estimate: Estimate, budget: Budget) -> Stop:
        """With no finer grid left the budget gives way to the bias, so TOL itself is checked."""
        within = self._can_refine or (estimate.discretisation.bias <= estimate.tolerance).all()
        return Stop.FINISHED if within and not budget.needs_level else Stop.OUT_OF_LEVELS

    def _is_hopeless(self, more: Round) -> bool:
        return more.work_to_finish > _HOPELESS_WORK and self._pool.max_seconds is None
