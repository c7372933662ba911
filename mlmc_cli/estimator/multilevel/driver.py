"""The adaptive estimator: add levels and samples until bias² + variance ≤ TOL²."""

from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..execution.executor import TimeIsUpError
from ..exploration.flaws import Flaw
from ..limits import WINDOW
from ..pilots.plan import Plan
from ..problem.goal import Tolerance
from .allocation import Round, next_round
from .budget import Budget, share_tolerance
from .error_bar import Estimate, estimate_with_errors
from .hierarchy import Hierarchy
from .level import Level
from .numerical_bias import NumericalBias
from .restart import (
    Reason,
    Restart,
    reason_to_recover,
    reason_to_restart,
    smoothing_does_not_pay,
)
from .witness import Witness

_HOPELESS_WORK = 1e17  # months on one core


class Stop(Enum):
    FINISHED = auto()
    OUT_OF_TIME = auto()
    OUT_OF_LEVELS = auto()
    TOO_MUCH_WORK = auto()
    OVERFLOW = auto()
    NO_STABLE_GRID = auto()


class Finish(NamedTuple):
    stop: Stop
    estimate: Estimate
    levels: list[Level]
    is_checked: bool
    """Whether the grids were fine enough, and the witness was heard, for the error to be known."""


class Driver:
    def __init__(
        self, plan: Plan, hierarchy: Hierarchy, known_bias: np.ndarray | None = None
    ) -> None:
        """With a `known_bias` the hierarchy keeps to one level: plain Monte Carlo."""
        if plan.traits.is_exact:
            known_bias = np.zeros(hierarchy.tuner.integrand.outputs)
        self.plan, self.hierarchy, self._known_bias = plan, hierarchy, known_bias
        self.numerical_bias = NumericalBias(hierarchy, plan.findings.natural_size)
        self._pool = hierarchy.pool
        self._witness = Witness(plan.witness, self._pool, must_vouch=plan.flaw is not None)
        self._last_tightened: float | None = None
        self.so_far: Finish | None = None
        """What to report if time is up before the next estimate."""
        hierarchy.add_levels(WINDOW + 1 if known_bias is None else 1)

    def run(self, goal: Tolerance, may_rebase: bool = False) -> Finish | Restart:
        try:
            return self._run(goal, may_rebase)
        except TimeIsUpError:
            if self.so_far is None:
                raise
            return self.so_far

    def _run(self, goal: Tolerance, may_rebase: bool) -> Finish | Restart:
        while True:
            estimate, levels = self._estimate(goal), self.hierarchy.levels
            self.so_far = self._finish(Stop.OUT_OF_TIME, estimate)
            if self._is_fine_enough and not self._witness.has_spoken:
                self._witness.hear(levels, estimate)
                estimate = self._with_dispute(estimate)
                self.so_far = self._finish(Stop.OUT_OF_TIME, estimate)
            budget = share_tolerance(estimate, self._can_refine, self.plan.traits.is_exact)
            if self._pool.out_of_time and (budget.needs_level or budget.needs_samples):
                is_within = (estimate.rmse <= estimate.tolerance).all() and not budget.needs_level
                return self._finish(Stop.FINISHED, estimate) if is_within else self.so_far
            if smoothing_does_not_pay(self.plan, levels[-1], estimate.tolerance, self._pool):
                return Restart(Reason.SMOOTHING_FAILS, flaw=Flaw.NO_GAIN)
            if self.plan.findings.min_steps > levels[-1].sampler.integrand.problem.model.max_steps:
                return self._finish(Stop.OUT_OF_LEVELS, estimate)
            if budget.needs_level and self._can_refine:
                self.hierarchy.add_levels()
                continue
            if restart := self._reason_to_restart(estimate, budget, may_rebase):
                return restart
            if self._tighten_numerics(estimate):
                continue
            if self._witness.hear(levels, estimate) or self._distrust_grids(estimate):
                continue
            is_disputed = self._witness.disputes(levels, estimate)
            if restart := reason_to_recover(self.plan, estimate, is_disputed):
                return restart
            if not budget.needs_samples:
                return self._finish(self._verdict(estimate, budget), estimate)
            more = next_round(levels, estimate, budget.error_limit, self.plan.findings.coverage)
            if self._is_hopeless(more):
                return self._finish(Stop.TOO_MUCH_WORK, estimate)
            self._pool.expect(more.work_to_finish)
            self.hierarchy.sample_up_to(more.blocks)

    @property
    def _can_refine(self) -> bool:
        return self._known_bias is None and self.hierarchy.doublings_left > 0

    @property
    def _is_fine_enough(self) -> bool:
        return self.hierarchy.finest.sampler.steps >= self.plan.findings.min_steps

    def _estimate(self, goal: Tolerance) -> Estimate:
        levels = self.hierarchy.levels
        own = estimate_with_errors(levels, self.numerical_bias, goal, self.plan, self._known_bias)
        return self._with_dispute(own)

    def _with_dispute(self, own: Estimate) -> Estimate:
        return replace(own, disputed=self._witness.disputed_error(self.hierarchy.levels, own))

    def _finish(self, stop: Stop, estimate: Estimate) -> Finish:
        levels = list(self.hierarchy.levels)
        return Finish(stop, estimate, levels, self._is_fine_enough and self._witness.has_spoken)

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

    def _distrust_grids(self, estimate: Estimate) -> bool:
        """Whether the witness has shown all the grids to alias, so that finer ones are needed."""
        levels, witness = self.hierarchy.levels, self._witness
        if not (self._can_refine and witness.disputes(levels, estimate)):
            return False
        if not witness.blames_the_grid(levels, estimate):
            return False
        steps = levels[-1].sampler.steps
        findings = self.plan.findings._replace(min_steps=2 * steps, aliased_steps=steps)
        self.plan = replace(self.plan, findings=findings)
        return True

    def _verdict(self, estimate: Estimate, budget: Budget) -> Stop:
        """With no finer grid left the budget gives way to the bias, so TOL itself is checked."""
        within = self._can_refine or (estimate.discretisation.bias <= estimate.tolerance).all()
        return Stop.FINISHED if within and not budget.needs_level else Stop.OUT_OF_LEVELS

    def _is_hopeless(self, more: Round) -> bool:
        return more.work_to_finish > _HOPELESS_WORK and self._pool.max_seconds is None
