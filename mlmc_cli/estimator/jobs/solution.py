"""A finished run of the driver, summed up for the job that asked for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..method import Method
from ..multilevel.driver import Driver, Standing, Stop
from ..multilevel.error_bar import BIAS_SHARE
from ..multilevel.hierarchy import Hierarchy
from ..multilevel.level import Level
from ..multilevel.single_level import single_level_costs
from ..problem.goal import Tolerance
from ..problem.problem import Problem
from .warnings import bias_warnings, check_warnings

_ABSURD = 1e6  # times the size of the quantity; such an error comes from paths that blew up


class Verdict(NamedTuple):
    """By output."""

    gap: np.ndarray
    resolution: np.ndarray
    confirms: np.ndarray


@dataclass(frozen=True, eq=False)
class Solution:
    """Arrays have one entry per output. An unknown estimate is NaN, an unknown bias infinite."""

    estimate: np.ndarray
    bias: np.ndarray
    standard_error: np.ndarray
    tolerance: np.ndarray
    stop: Stop
    method: Method
    """With every automatic choice filled in."""
    levels: list[Level] = field(default_factory=list)
    weights: np.ndarray = field(default_factory=lambda: np.ones(0))
    single_level_cost: float = 0.0
    unsmoothed_cost: float | None = None
    warnings: tuple[str, ...] = ()
    cross_check: Verdict | None = None
    """Of the independent one, unless it was too dear to run."""
    tabulated: int | None = None
    """The output of the levels that the estimate was derived from, if it is not one of them."""
    is_complement: bool = False
    """Whether the levels are those of the opposite event."""
    first_output: int = 0
    """Among those of the levels."""

    @property
    def rmse(self) -> np.ndarray:
        return np.asarray(np.hypot(self.bias, self.standard_error))

    @property
    def is_met(self) -> np.ndarray:
        """By output. In a run that another output has cut short, its bias test must have passed."""
        is_tested = (self.stop == Stop.FINISHED) | (self.bias <= BIAS_SHARE * self.tolerance)
        return np.asarray(is_tested & (self.rmse <= self.tolerance))

    def part(self, outputs: slice) -> "Solution":
        """It has finished if these have."""
        check = self.cross_check
        return replace(
            self,
            estimate=self.estimate[outputs],
            bias=self.bias[outputs],
            standard_error=self.standard_error[outputs],
            tolerance=self.tolerance[outputs],
            stop=Stop.FINISHED if self.is_met[outputs].all() else self.stop,
            cross_check=check and Verdict(*(each[outputs] for each in check)),
            first_output=outputs.start,
        )

    @classmethod
    def unknown(cls, stop: Stop, method: Method, outputs: int, goal: Tolerance) -> "Solution":
        """Of a run that ended before it had any levels."""
        nothing = np.zeros(outputs)
        method = replace(method, scheme=method.stepper.name, smoothing=method.smoother.name)
        return cls(
            nothing + np.nan, nothing + np.inf, nothing + np.inf, goal(nothing), stop, method
        )

    @classmethod
    def zero(cls, method: Method, outputs: int, goal: Tolerance) -> "Solution":
        """Of a derivative that the formulas prove to be 0, which takes no samples."""
        nothing, found = np.zeros(outputs), cls.unknown(Stop.FINISHED, method, outputs, goal)
        warning = "The quantity does not depend on this number, so the derivative is exactly 0."
        return replace(
            found, estimate=nothing, bias=nothing, standard_error=nothing, warnings=(warning,)
        )

    @classmethod
    def of(cls, driver: Driver, finish: Standing) -> "Solution":
        plan, estimate = driver.plan, finish.estimate
        # A relative goal is 0 where nothing at all was seen, and then nothing bounds the answer.
        is_known = finish.is_checked & ((estimate.tolerance > 0) | plan.findings.is_deterministic)
        is_known &= finish.stop != Stop.HEAVY_TAIL
        found = finish.findings.get(plan.checks.independent)
        solution = cls(
            estimate.value,
            np.where(is_known, estimate.bias, np.inf),
            estimate.standard_error,
            estimate.tolerance,
            finish.stop,
            with_accuracies(plan.method, driver.hierarchy),
            finish.levels,
            estimate.weights,
            *single_level_costs(finish.levels[-1], estimate),
            (*plan.warnings, *check_warnings(driver, finish), *bias_warnings(driver, estimate)),
            found and Verdict(found.gap, found.resolution, plan.checks.independent.verdict(found)),
        )
        if (estimate.rmse < _ABSURD * (plan.findings.plausible_size + estimate.tolerance)).all():
            return solution
        unknown = np.full_like(estimate.value, np.inf)
        return replace(
            solution,
            estimate=unknown * np.nan,
            bias=unknown,
            standard_error=unknown,
            stop=Stop.OVERFLOW,
            warnings=plan.warnings,
            cross_check=None,
        )


Solver = Callable[[Problem, Sequence[Tolerance]], Solution]
"""For a job that is made of other problems."""


def with_accuracies(method: Method, hierarchy: Hierarchy) -> Method:
    """Fill in the smoothing, base steps, root tolerances and Laguerre points that were chosen."""
    method = replace(method, smoothing=method.smoother.name, base_steps=hierarchy.base_steps)
    if not method.smoother.finds_roots:
        return method
    accuracies = hierarchy.accuracies
    points = tuple(accuracy.laguerre_points for accuracy in accuracies)
    return replace(
        method,
        TOL_Newton=method.TOL_Newton or tuple(accuracy.newton_tolerance for accuracy in accuracies),
        M_Lag=method.M_Lag or (points if all(points) else None),
    )
