"""One expectation to a tolerance: plan, run the driver, and start again if the plan was poor."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ..execution.executor import TimeIsUpError
from ..execution.pool import Pool
from ..method import ENSEMBLE, Method
from ..multilevel.driver import Driver, Standing, Stop
from ..multilevel.finer_base import FinerBase
from ..multilevel.hierarchy import Hierarchy
from ..multilevel.single_level import single_level_driver
from ..pilots.flaws import Flaw
from ..pilots.plan import Plan, make_plan
from ..pilots.trials import Trials
from ..problem.goal import Tolerance
from ..problem.smoothing import LIKELIEST
from .review import Objection, Restart, review
from .solution import Solution
from .warnings import restart_warnings

Planner = Callable[[Method, Tolerance], Plan]
Outcome = tuple[Driver, Standing] | Flaw


def _run(driver: Driver, goal: Tolerance, may_rebase: bool = False) -> Standing | Objection:
    try:
        return driver.run(goal, partial(review, driver.plan, driver.hierarchy.pool, may_rebase))
    except TimeIsUpError:
        if driver.standing is None:
            raise
        return driver.standing


def _meet_goals(
    driver: Driver, goals: Sequence[Tolerance], may_rebase: bool
) -> Standing | Objection:
    """Each in turn, keeping the samples. So only the first may move the base."""
    outcome = _run(driver, goals[0], may_rebase)
    for goal in goals[1:]:
        if not isinstance(outcome, Standing):
            break
        if not driver.plan.tuner.reaches(goal(outcome.estimate.value)):
            return Restart.ROOTS_OUT_OF_REACH
        outcome = _run(driver, goal)
    return outcome


def _multilevel(
    planner: Planner, method: Method, goals: Sequence[Tolerance], pool: Pool
) -> Outcome:
    plan, earlier, remedies = planner(method, goals[0]), None, dict[str, None]()
    while True:
        if plan.flaw and method.smoothing == "auto":
            return plan.flaw
        try:
            told = replace(plan, warnings=(*plan.warnings, *remedies))
            driver = Driver(told, Hierarchy(plan.tuner, plan.method.first_steps, pool))
            outcome = _meet_goals(driver, goals, may_rebase=method.base_steps == "auto")
        except TimeIsUpError:
            if earlier and earlier.standing:
                return earlier, earlier.standing
            raise
        if isinstance(outcome, Standing | Flaw):
            return outcome if isinstance(outcome, Flaw) else (driver, outcome)
        remedies |= dict.fromkeys(restart_warnings(outcome))
        if isinstance(outcome, FinerBase):
            plan, earlier = (
                replace(plan, method=replace(plan.method, base_steps=outcome.steps)),
                driver,
            )
            continue
        if outcome is Restart.ROOTS_OUT_OF_REACH:
            goals = goals[-1:]
        else:
            safe = plan.fallback if outcome is Restart.DIRECTION_FOLDS else None
            method = replace(method, direction=safe or LIKELIEST)
        plan = planner(method, goals[0])


def _single_level(
    planner: Planner, method: Method, goals: Sequence[Tolerance], pool: Pool
) -> Outcome:
    """The quickest multilevel study finds the grid; then the method that was asked samples it."""
    sampler = ENSEMBLE if method.sampler == ENSEMBLE else "auto"
    quickest = replace(method, sampler=sampler, extrapolation="richardson")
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
    assert isinstance(outcome, Standing | Flaw)  # the study has settled the direction and the base
    return outcome if isinstance(outcome, Flaw) else (driver, outcome)


def solve(
    trials: Trials, goals: Sequence[Tolerance], bandwidths: tuple[float, ...] = ()
) -> Solution | Flaw:
    """A flaw if numerical smoothing fails and the user has left the smoothing open."""

    def planner(asked: Method, goal: Tolerance) -> Plan:
        return make_plan(replace(trials, method=asked), goal, bandwidths)

    run = _multilevel if trials.method.estimator == "mlmc" else _single_level
    outcome = run(planner, trials.method, goals, trials.pool)
    return outcome if isinstance(outcome, Flaw) else Solution.of(*outcome)
