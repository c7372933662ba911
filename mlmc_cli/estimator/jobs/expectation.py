"""One expectation to a tolerance: plan, run the driver, and start again if the plan was poor."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import assert_never

from ..execution.pool import Pool
from ..method import Method
from ..multilevel.driver import Driver, Finish, Stop
from ..multilevel.hierarchy import Hierarchy
from ..multilevel.restart import Reason, Restart
from ..multilevel.single_level import single_level_driver
from ..pilots.plain_paths import PlainPaths
from ..pilots.plan import Plan, make_plan
from ..problem.goal import Tolerance
from ..problem.problem import Problem
from .solution import Solution

Planner = Callable[[Method, Tolerance], Plan]


def _meet_goals(driver: Driver, goals: Sequence[Tolerance], may_rebase: bool) -> Finish | Restart:
    """Each in turn, keeping the samples. So only the first may move the base."""
    outcome = driver.run(goals[0], may_rebase)
    for goal in goals[1:]:
        if isinstance(outcome, Restart):
            break
        if not driver.plan.tuner.reaches(goal(outcome.estimate.value)):
            return Restart(Reason.ROOTS_OUT_OF_REACH)
        outcome = driver.run(goal)
    return outcome


def _multilevel(
    planner: Planner, method: Method, goals: Sequence[Tolerance], pool: Pool
) -> tuple[Driver, Finish]:
    plan = planner(method, goals[0])
    while True:
        driver = Driver(plan, Hierarchy(plan.tuner, plan.method.first_steps, pool))
        outcome = _meet_goals(driver, goals, may_rebase=method.base_steps == "auto")
        if isinstance(outcome, Finish):
            return driver, outcome
        match outcome.reason:
            case Reason.COARSE_LEVELS_FAIL | Reason.FINER_BASE_IS_CHEAPER:
                plan = replace(plan, method=replace(plan.method, base_steps=outcome.base_steps))
            case Reason.DIRECTION_FOLDS:
                assert plan.fallback
                method = replace(method, direction=plan.fallback)
                plan = planner(method, goals[0])
            case Reason.ROOTS_OUT_OF_REACH:
                goals = goals[-1:]
                plan = planner(method, goals[0])
            case unknown:
                assert_never(unknown)


def _single_level(
    planner: Planner, method: Method, goals: Sequence[Tolerance], pool: Pool
) -> tuple[Driver, Finish]:
    """The quickest multilevel study finds the grid; then the method that was asked samples it."""
    quickest = replace(method, sampler="auto", extrapolation="richardson")
    study, finish = _multilevel(planner, quickest, goals, pool)
    if finish.stop != Stop.FINISHED:
        return study, finish
    asked = replace(study.plan.method, sampler=method.sampler, extrapolation="none")
    driver = single_level_driver(planner(asked, goals[-1]), study.hierarchy, finish.estimate)
    outcome = driver.run(goals[-1])
    assert isinstance(outcome, Finish)  # the study has settled the direction and the base
    return driver, outcome


def solve(
    problem: Problem,
    method: Method,
    plain: PlainPaths,
    goals: Sequence[Tolerance],
    pool: Pool,
    bandwidths: tuple[float, ...] = (),
) -> Solution:
    def planner(asked: Method, goal: Tolerance) -> Plan:
        return make_plan(problem, asked, plain, goal, pool, bandwidths)

    run = _multilevel if method.estimator == "mlmc" else _single_level
    return Solution.of(*run(planner, method, goals, pool))
