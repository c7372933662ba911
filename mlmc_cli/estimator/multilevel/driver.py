"""The adaptive estimator: add levels and samples until bias² + variance ≤ TOL²."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple, TypeVar

import numpy as np

from ..checks.audit import Audit
from ..checks.check import Check, Evidence
from ..limits import WINDOW
from ..pilots.plan import Plan
from ..problem.goal import Tolerance
from .allocation import next_round
from .budget import Budget, share_tolerance
from .error_bar import Estimate, estimate_with_errors
from .heavy_tails import HeavyTails
from .hierarchy import Hierarchy
from .level import Level
from .numerical_bias import NumericalBias
from .unseen_events import seen_by_checks

_HOPELESS_WORK = 1e17  # months on one core

Objection = TypeVar("Objection")


class Stop(Enum):
    FINISHED = auto()
    OUT_OF_TIME = auto()
    OUT_OF_LEVELS = auto()
    TOO_MUCH_WORK = auto()
    HEAVY_TAIL = auto()
    OVERFLOW = auto()
    NO_STABLE_GRID = auto()


class Standing(NamedTuple):
    """Where a run stands after a round."""

    levels: list[Level]
    estimate: Estimate
    budget: Budget
    findings: dict[Check, Evidence]
    tail_shapes: list[float]
    is_checked: bool
    """Whether the grids are fine enough, and the checks have looked, for the error to be known."""
    refines: bool
    """Whether a level is added next."""
    stop: Stop = Stop.OUT_OF_TIME
    """Why it ends here, if it does."""


class Driver:
    def __init__(
        self, plan: Plan, hierarchy: Hierarchy, known_bias: np.ndarray | None = None
    ) -> None:
        """With a `known_bias` the hierarchy keeps to one level: plain Monte Carlo."""
        self.plan, self.hierarchy, self._pool = plan, hierarchy, hierarchy.pool
        self._known_bias = (
            np.zeros(plan.integrand.outputs) if plan.integrand.is_exact else known_bias
        )
        self.numerical_bias = NumericalBias(hierarchy, plan.findings.natural_size)
        self._tails, self._audit = HeavyTails(self._pool), Audit(plan.checks, self._pool)
        self.min_steps = plan.findings.min_steps
        """Of the finest level. It grows if the checks show all the grids to alias."""
        self.standing: Standing | None = None
        """What to report if time is up before the next round ends."""
        hierarchy.add_levels(WINDOW + 1 if self._known_bias is None else 1)

    def run(
        self, goal: Tolerance, review: Callable[[Standing], Objection | None]
    ) -> Standing | Objection:
        """Giles's algorithm (2015), with checks. A `review` may object to the plan at any round."""
        while True:
            now = self._measure(goal)
            if not now.refines and self._mend_or_check(now):
                continue
            if not self._pool.out_of_time and (objection := review(now)):
                return objection
            if stop := self._reason_to_stop(now):
                return now._replace(stop=stop)
            if now.refines:
                self.hierarchy.add_levels()
            elif not self._add_samples(now):
                return now._replace(stop=Stop.TOO_MUCH_WORK)

    def _measure(self, goal: Tolerance) -> Standing:
        levels = list(self.hierarchy.levels)
        findings = self.plan.findings._replace(min_steps=self.min_steps)
        own = estimate_with_errors(
            levels, self.numerical_bias, goal, self.plan, findings, self._known_bias
        )
        own = self._tails.charged(own, levels)
        if self._is_fine_enough and not self._audit.has_begun:
            self._stand(levels, own)
            self._audit.update(own.claim(levels))
        return self._stand(levels, own)

    def _stand(self, levels: list[Level], own: Estimate) -> Standing:
        findings = self._audit.findings(own.claim(levels))
        own = replace(own, unseen=np.maximum(own.unseen, seen_by_checks(levels, findings.values())))
        is_checked = self._is_fine_enough and self._audit.has_begun
        disputed = self._audit.disputed_error(findings) if is_checked else 0.0
        estimate = replace(own, disputed=np.asarray(disputed)) if np.any(disputed) else own
        budget = share_tolerance(estimate, self._can_refine)
        refines = budget.needs_level and self._can_refine
        self.standing = Standing(
            levels, estimate, budget, findings, self._tails.shapes(levels), is_checked, refines
        )
        return self.standing

    @property
    def _can_refine(self) -> bool:
        return self._known_bias is None and self.hierarchy.doublings_left > 0

    @property
    def _is_fine_enough(self) -> bool:
        return self.hierarchy.finest.sampler.steps >= self.min_steps

    def _mend_or_check(self, now: Standing) -> bool:
        """Whether that has changed anything: stricter numerics, new evidence, or finer grids."""
        estimate = now.estimate
        if self._pool.out_of_time and not now.is_checked:
            return False
        return (
            self.numerical_bias.tighten(
                estimate.numerical, estimate.material_bias, estimate.weights[-1]
            )
            or self._tails.update(now.levels, estimate.tolerance)
            or (now.is_checked and self._audit.update(estimate.claim(now.levels)))
            or self._distrust_grids(now)
        )

    def _distrust_grids(self, now: Standing) -> bool:
        disputes = [(check, found) for check, found in now.findings.items() if found.disputes]
        if not (self._can_refine and any(self._audit.blames_the_grid(*each) for each in disputes)):
            return False
        self.min_steps = 2 * now.levels[-1].sampler.steps
        return True

    def _reason_to_stop(self, now: Standing) -> Stop | None:
        estimate, budget = now.estimate, now.budget
        if self._tails.are_hopeless(now.levels):
            return Stop.HEAVY_TAIL
        if self._pool.out_of_time and (budget.needs_level or budget.needs_samples):
            is_within = (estimate.rmse <= estimate.tolerance).all() and not budget.needs_level
            return Stop.FINISHED if is_within else Stop.OUT_OF_TIME
        if self.min_steps > self.plan.integrand.max_steps:
            return Stop.OUT_OF_LEVELS
        if now.refines or budget.needs_samples:
            return None
        # With no finer grid left the budget gives way to the bias, so TOL itself is checked.
        is_within = self._can_refine or (estimate.discretisation.bias <= estimate.tolerance).all()
        return Stop.FINISHED if is_within and not budget.needs_level else Stop.OUT_OF_LEVELS

    def _add_samples(self, now: Standing) -> bool:
        """Unless there is no end to them in sight."""
        more = next_round(
            now.levels,
            now.estimate,
            now.budget.error_limit,
            self.plan.findings.coverage,
            now.tail_shapes,
        )
        if more.work_to_finish > _HOPELESS_WORK and self._pool.max_seconds is None:
            return False
        self._pool.expect(more.work_to_finish)
        self.hierarchy.sample_up_to(more.blocks)
        return True
