"""A finished run of the driver, summed up for the job that asked for it."""

from dataclasses import dataclass, replace

import numpy as np

from ..method import Method
from ..multilevel.driver import Driver, Finish, Stop
from ..multilevel.hierarchy import Hierarchy
from ..multilevel.level import Level
from ..multilevel.single_level import single_level_costs
from .warnings import bias_warnings


@dataclass(frozen=True, eq=False)
class Solution:
    """Arrays have one entry per output."""

    estimate: np.ndarray
    bias: np.ndarray
    standard_error: np.ndarray
    tolerance: np.ndarray
    stop: Stop
    method: Method
    """With every automatic choice filled in."""
    levels: list[Level]
    weights: np.ndarray
    single_level_cost: float
    unsmoothed_cost: float | None
    warnings: tuple[str, ...]
    tabulated: int | None = None
    """The output of the levels that the estimate was derived from, if it is not one of them."""

    @classmethod
    def of(cls, driver: Driver, finish: Finish) -> "Solution":
        plan, hierarchy, estimate = driver.plan, driver.hierarchy, finish.estimate
        return cls(
            estimate.value,
            estimate.bias,
            estimate.standard_error,
            estimate.tolerance,
            finish.stop,
            with_accuracies(plan.method, hierarchy),
            hierarchy.levels,
            estimate.weights,
            *single_level_costs(hierarchy.finest, estimate),
            (*plan.warnings, *bias_warnings(estimate, driver.numerical_bias)),
        )


def with_accuracies(method: Method, hierarchy: Hierarchy) -> Method:
    """Fill in the base steps, root tolerances and Laguerre points that were chosen."""
    accuracies, method = hierarchy.accuracies, replace(method, base_steps=hierarchy.base_steps)
    if not method.smoother.finds_roots:
        return method
    points = tuple(accuracy.laguerre_points for accuracy in accuracies)
    return replace(
        method,
        TOL_Newton=method.TOL_Newton or tuple(accuracy.newton_tolerance for accuracy in accuracies),
        M_Lag=method.M_Lag or (points if all(points) else None),
    )
