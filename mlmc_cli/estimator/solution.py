"""One expectation to a tolerance: plan, run the driver, and fall back if the direction folds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .assessment import BIAS_SHARE, Assessment
from .diagnostics import bias_warnings
from .driver import Driver, Stop
from .hierarchy import Hierarchy, Level
from .planning import Plan, make_plan
from .pool import Pool
from .problem.quantities import Kind
from .specification import Method, Problem, Tolerance
from .survey import Survey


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


def with_accuracies(method: Method, hierarchy: Hierarchy) -> Method:
    """Fill in the root tolerances and Laguerre points that were chosen."""
    accuracies = hierarchy.accuracies
    if not hierarchy.tuner.is_needed:
        return method
    points = tuple(accuracy.laguerre_points for accuracy in accuracies)
    return replace(
        method,
        TOL_Newton=method.TOL_Newton or tuple(accuracy.newton_tolerance for accuracy in accuracies),
        M_Lag=method.M_Lag or (points if all(points) else None),
    )


def _doublings_for_one_level(state: Assessment) -> int:
    """How much finer than the finest level a grid must be to meet TOL with no extrapolation."""
    excess = state.plain.bias / np.maximum(BIAS_SHARE * state.tolerance, state.fixed_bias)
    return math.ceil((np.log2(np.maximum(excess, 1.0)) / state.plain.rate).max() - 0.05)


def _single_level_costs(finest: Level, state: Assessment) -> tuple[float, float | None]:
    """Predicted for the same integrand, and for a probability's bare indicator."""
    moments, doublings = finest.moments, min(_doublings_for_one_level(state), 100)
    aim = np.maximum(state.tolerance, state.fixed_bias)

    def cost(variance: np.ndarray, path_cost: float) -> float:
        samples = np.minimum(np.sqrt(variance) / aim, 1e100).max() ** 2 / (1 - BIAS_SHARE**2)
        return float(max(samples, 1.0) * path_cost * 2.0**doublings)

    same = cost(moments.variance_fine, moments.cost_fine)
    if finest.sampler.integrand.quantity.kind != Kind.PROBABILITY:
        return same, None
    chance = np.clip(state.estimate, 0.0, 1.0)
    return same, cost(chance * (1 - chance), finest.sampler.bare_path_work)


def _solution(plan: Plan, hierarchy: Hierarchy, state: Assessment, stop: Stop) -> Solution:
    return Solution(
        state.estimate,
        state.bias,
        state.standard_error,
        state.tolerance,
        stop,
        with_accuracies(plan.method, hierarchy),
        hierarchy.levels,
        state.weights,
        *_single_level_costs(hierarchy.finest, state),
        (*plan.warnings, *bias_warnings(hierarchy, state)),
    )


def _single_level(plan: Plan, study: Hierarchy, state: Assessment, goal: Tolerance) -> Solution:
    """Plain Monte Carlo on the grid that a multilevel study found fine enough."""
    room = (plan.traits.max_steps // study.finest.sampler.steps).bit_length() - 1
    doublings = min(_doublings_for_one_level(state), room)
    bias = state.plain.bias * 2.0 ** (-state.plain.rate * doublings)
    hierarchy = Hierarchy(plan.tuner, plan.base_steps, study.pool, study.finest.index + doublings)
    return _solution(plan, hierarchy, *Driver(hierarchy, plan.traits, known_bias=bias).run(goal))


def solve(
    problem: Problem,
    method: Method,
    survey: Survey,
    goals: Sequence[Tolerance],
    pool: Pool,
    bandwidths: tuple[float, ...] = (),
) -> Solution:
    """Meet each goal in turn, keeping the samples. The first one decides the plan."""
    one_level = method.estimator == "mc"
    multilevel = (
        replace(method, sampler="auto", extrapolation="richardson") if one_level else method
    )
    plan = make_plan(problem, multilevel, survey, goals[0], pool, bandwidths)
    hierarchy = Hierarchy(plan.tuner, plan.base_steps, pool)
    extrapolates = plan.method.extrapolation == "richardson"
    driver = Driver(hierarchy, plan.traits, extrapolates, stops_at_folds=bool(plan.fallback))
    for goal in goals:
        state, stop = driver.run(goal)
        if plan.fallback and stop == Stop.FOLDED:
            safe = replace(method, direction=plan.fallback)
            return solve(problem, safe, survey, goals, pool, bandwidths)
    if not one_level or stop != Stop.FINISHED:
        return _solution(plan, hierarchy, state, stop)
    asked = replace(plan.method, sampler=method.sampler, extrapolation="none")
    plan = make_plan(problem, asked, survey, goals[-1], pool, bandwidths)
    return _single_level(plan, hierarchy, state, goals[-1])
