"""One expectation to a tolerance: plan, run the driver, and start again if the plan was poor."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import assert_never

from ..execution.executor import TimeIsUpError
from ..execution.pool import Pool
from ..exploration.flaws import Flaw
from ..method import Method
from ..multilevel.driver import Driver, Standing, Stop
from ..multilevel.hierarchy import Hierarchy
from ..multilevel.restart import Reason, Restart, review
from ..multilevel.single_level import single_level_driver
from ..pilots.plan import Plan, make_plan
from ..pilots.trials import Trials
from ..problem.goal import Tolerance
from ..problem.smoothing import LIKELIEST
from .solution import Solution
from .warnings import REMEDIES

Planner = Callable[[Method, Tolerance], Plan]
Outcome = tuple[Driver, Standing] | Flaw


def _run(driver: Driver, goal: Tolerance, may_rebase: bool = False) -> Standing | Restart:
    try:
        return driver.run(goal, partial(review, driver.plan, driver.hierarchy.pool, may_rebase))
    except TimeIsUpError:
        if driver.standing is None:
            raise
        return driver.standing


def _meet_goals(driver: Driver, goals: Sequence[Tolerance], may_rebase: bool) -> Standing | Restart:
    """Each in turn, keeping the samples. So only the first may move the base."""
    outcome = _run(driver, goals[0], may_rebase)
    for goal in goals[1:]:
        if isinstance(outcome, Restart):
            break
        if not driver.plan.tuner.reaches(goal(outcome.estimate.value)):
            return Restart(Reason.ROOTS_OUT_OF_REACH)
        outcome = _run(driver, goal)
    return outcome


def _multilevel(
    planner: Planner, method: Method, goals: Sequence[Tolerance], pool: Pool
) -> Outcome:
    plan, earlier, remedies = planner(method, goals[0]), None, dict[Reason, str]()
    while True:
        if plan.flaw and method.smoothing == "auto":
            return plan.flaw
        try:
            told = replace(plan, warnings=(*plan.warnings, *remedies.values()))
            driver = Driver(told, Hierarchy(plan.tuner, plan.method.first_steps, pool))
            outcome = _meet_goals(driver, goals, may_rebase=method.base_steps == "auto")
        except TimeIsUpError:
            if earlier and earlier.standing:
                return earlier, earlier.standing
            raise
        if isinstance(outcome, Standing):
            return driver, outcome
        if outcome.reason in REMEDIES:
            remedies[outcome.reason] = REMEDIES[outcome.reason]
        match outcome.reason:
            case Reason.COARSE_LEVELS_FAIL | Reason.FINER_BASE_IS_CHEAPER:
                rebased = replace(plan.method, base_steps=outcome.base_steps)
                plan, earlier = replace(plan, method=rebased), driver
            case Reason.DIRECTION_FOLDS | Reason.DIRECTION_DISPUTED:
                safe = plan.fallback if outcome.reason is Reason.DIRECTION_FOLDS else None
                method = replace(method, direction=safe or LIKELIEST)
                plan = planner(method, goals[0])
            case Reason.ROOTS_OUT_OF_REACH:
                goals = goals[-1:]
                plan = planner(method, goals[0])
            case Reason.SMOOTHING_FAILS:
                assert outcome.flaw
                return outcome.flaw
            case unknown:
                assert_never(unknown)


def _single_level(
    planner: Planner, method: Method, goals: Sequence[Tolerance], pool: Pool
) -> Outcome:
    """The quickest multilevel study finds the grid; then the method that was asked samples it."""
    quickest = replace(method, sampler="auto", extrapolation="richardson")
    found = _multilevel(planner, quickest, goals, pool)
    if isinstance(found, Flaw) or found[1].stop != Stop.FINISHED:
        return found
    study, finish = found
    asked = replace(study.plan.method, sampler=method.sampler, extrapolation="none")
    try:
        driver = single_level_driver(planner(asked, goals[-1]), study.hierarchy, finish.estimate)
        outcome = _run(driver, goals[-1])
    except TimeIsUpError:
        return study, finish._replace(stop=Stop.OUT_OF_TIME)
    if isinstance(outcome, Restart):
        assert outcome.flaw  # the study has settled the direction and the base
        return outcome.flaw
    return driver, outcome


def solve(
    trials: Trials, goals: Sequence[Tolerance], bandwidths: tuple[float, ...] = ()
) -> Solution | Flaw:
    """A flaw if numerical smoothing fails and the user has left the smoothing open."""

    def planner(asked: Method, goal: Tolerance) -> Plan:
        return make_plan(replace(trials, method=asked), goal, bandwidths)

    run = _multilevel if trials.method.estimator == "mlmc" else _single_level
    outcome = run(planner, trials.method, goals, trials.pool)
    return outcome if isinstance(outcome, Flaw) else Solution.of(*outcome)
