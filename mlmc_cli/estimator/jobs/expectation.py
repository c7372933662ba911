"""One expectation to a tolerance: plan, run the driver, and start again if the plan was poor."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..execution.pool import Pool
from ..multilevel.base_level import better_base
from ..multilevel.driver import Driver, Stop
from ..multilevel.error_estimate import BIAS_SHARE, Assessment
from ..multilevel.hierarchy import Hierarchy, Level
from ..pilots.plain_paths import Survey
from ..pilots.plan import Plan, make_plan
from ..problem.quantity import Kind
from ..problem.specification import Method, Problem, Tolerance
from .warnings import bias_warnings

Planner = Callable[[Method, Tolerance], Plan]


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
    """Fill in the base steps, root tolerances and Laguerre points that were chosen."""
    accuracies, method = hierarchy.accuracies, replace(method, base_steps=hierarchy.base_steps)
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


class _StartAgain(Exception):
    def __init__(self, method: Method) -> None:
        self.method = method


def _review(
    plan: Plan, may_rebase: bool, hierarchy: Hierarchy, state: Assessment, error_limit: np.ndarray
) -> None:
    if plan.fallback and (state.unresolved > 0.1 * state.tolerance).any():
        raise _StartAgain(replace(plan.method, direction=plan.fallback))
    if may_rebase and (steps := better_base(hierarchy.levels, state, error_limit)):
        raise _StartAgain(replace(plan.method, base_steps=steps))


def _multilevel(
    planner: Planner, method: Method, goals: Sequence[Tolerance], pool: Pool
) -> tuple[Plan, Hierarchy, Assessment, Stop]:
    """Meet each goal in turn, keeping the samples. The first one decides the plan."""
    plan, may_rebase = planner(method, goals[0]), method.base_steps == "auto"
    while True:
        hierarchy = Hierarchy(plan.tuner, plan.method.first_steps, pool)
        driver = Driver(hierarchy, plan.traits, plan.method.extrapolation == "richardson")
        try:
            state, stop = driver.run(goals[0], partial(_review, plan, may_rebase))
            for goal in goals[1:]:
                if not plan.tuner.reaches(goal(state.estimate), plan.traits.natural_size):
                    return _multilevel(planner, method, goals[-1:], pool)
                state, stop = driver.run(goal, partial(_review, plan, False))
            return plan, hierarchy, state, stop
        except _StartAgain as change:
            if change.method.direction != plan.method.direction:
                return _multilevel(
                    planner, replace(method, direction=change.method.direction), goals, pool
                )
            plan = replace(plan, method=change.method)


def _single_level(plan: Plan, study: Hierarchy, state: Assessment, goal: Tolerance) -> Solution:
    """Plain Monte Carlo on the grid that a multilevel study found fine enough."""
    room = (plan.traits.max_steps // study.finest.sampler.steps).bit_length() - 1
    doublings = min(_doublings_for_one_level(state), room)
    bias = state.plain.bias * 2.0 ** (-state.plain.rate * doublings)
    hierarchy = Hierarchy(plan.tuner, study.base_steps, study.pool, study.finest.index + doublings)
    return _solution(plan, hierarchy, *Driver(hierarchy, plan.traits, known_bias=bias).run(goal))


def solve(
    problem: Problem,
    method: Method,
    survey: Survey,
    goals: Sequence[Tolerance],
    pool: Pool,
    bandwidths: tuple[float, ...] = (),
) -> Solution:
    def planner(asked: Method, goal: Tolerance) -> Plan:
        return make_plan(problem, asked, survey, goal, pool, bandwidths)

    if method.estimator == "mlmc":
        return _solution(*_multilevel(planner, method, goals, pool))
    quickest = replace(method, sampler="auto", extrapolation="richardson")
    plan, study, state, stop = _multilevel(planner, quickest, goals, pool)
    if stop != Stop.FINISHED:
        return _solution(plan, study, state, stop)
    plan = planner(replace(plan.method, sampler=method.sampler, extrapolation="none"), goals[-1])
    return _single_level(plan, study, state, goals[-1])
