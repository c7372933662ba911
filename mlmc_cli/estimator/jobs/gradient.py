"""The first derivatives that one backward pass can give, on one set of paths and pilots.

Each is sampled in the unit of its own bump, so that to the pilots and the driver they are one
quantity with several outputs. One that this does not serve is left out, to be run alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..execution.executor import TimeIsUpError
from ..execution.pool import Pool
from ..limits import WINDOW
from ..method import Method
from ..multilevel.driver import Stop
from ..pilots.choose_scheme import choose_scheme
from ..pilots.directions.terminal import Direction
from ..pilots.flaws import Flaw
from ..pilots.paths.plain_paths import draw_plain_paths
from ..pilots.trials import Trials
from ..problem.goal import Goal
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..results.records import EstimateResult
from ..smoothing.numerical import Numerical
from .estimate import estimate_result
from .expectation import solve
from .recovery import without_needless_smoothing
from .solution import Solution

Names = tuple[str, ...]
"""That one derivative moves."""


def _tolerance(goal: Goal, quantity: Quantity, values: np.ndarray) -> np.ndarray:
    """`values` are by output, and so may be repeated; the quantity is not yet tiled."""
    units = np.repeat([each.unit for each in quantity.gradient], len(quantity.points))
    return np.asarray(units * goal(values * quantity.factor / units) / abs(quantity.factor))


def _strictest(goal: Goal, quantity: Quantity, guesses: np.ndarray) -> np.ndarray:
    """By point, for pilots, which have one guess for all the derivatives."""
    each = _tolerance(goal, quantity, np.tile(guesses, len(quantity.gradient)))
    return np.asarray(each.reshape(len(quantity.gradient), -1).min(axis=0))


def _tame(problem: Problem, method: Method, pool: Pool) -> tuple[Problem, Method]:
    """Without the derivatives whose tangents the scheme knows to be wild."""
    chosen = choose_scheme(problem, method, pool)

    def is_wild(each: Problem) -> bool:
        return chosen.stepper.fitted(each).traits.has_wild_tangents

    if not is_wild(problem):
        return problem, chosen
    tame = (each for each in problem.quantity.gradient if not is_wild(problem.along(each.names)))
    problem = replace(problem, quantity=problem.quantity.with_gradient(tame))
    return problem, choose_scheme(problem, method, pool) if problem.quantity.gradient else chosen


def gradient_trials(problem: Problem, method: Method, goal: Goal, pool: Pool) -> Trials | None:
    """With the outputs of every derivative that is left; None if there is none."""
    if method.smoother != Numerical():
        return None
    problem, method = _tame(problem, method, pool)
    if not problem.quantity.gradient:
        return None
    plain = draw_plain_paths(problem, method, pool)
    quantity = plain.as_traced(problem).quantity
    if not (quantity.gradient and plain.grid.is_sound):
        return None
    trials = Trials.of(problem, method, plain, partial(_strictest, goal, quantity), pool)
    has_room = trials.least_base << WINDOW <= trials.integrand(Direction("auto")).max_steps
    if trials.flaw or plain.is_deterministic or trials.outgrows_its_series or not has_room:
        return None
    if without_needless_smoothing(trials)[0] is not trials:
        return None
    return replace(
        trials,
        problem=replace(trials.problem, quantity=quantity.tiled()),
        design_points=trials.design_points.repeated(len(quantity.gradient)),
    )


def parts_of(tiled: Problem) -> Iterator[tuple[Names, slice, Problem]]:
    """Each derivative's outputs, and its problem, whose factor undoes its unit."""
    count = len(tiled.quantity.points) // len(tiled.quantity.gradient)
    for position, (names, unit, _) in enumerate(tiled.quantity.gradient):
        quantity = tiled.along(names).quantity
        own = replace(quantity, points=quantity.points[:count], factor=quantity.factor / unit)
        yield names, slice(position * count, (position + 1) * count), replace(tiled, quantity=own)


def run_gradient(
    problem: Problem, method: Method, goals: Sequence[Goal], pool: Pool
) -> dict[Names, tuple[EstimateResult, Method]]:
    """The derivatives that have met their tolerance, or that lacked only time."""
    try:
        if not (trials := gradient_trials(problem, method, goals[-1], pool)):
            return {}
        untiled = replace(trials.problem.quantity, points=problem.quantity.points)
        found = solve(trials, [partial(_tolerance, goal, untiled) for goal in goals])
    except TimeIsUpError:
        late = Solution.unknown(Stop.OUT_OF_TIME, method, len(problem.quantity.points), goals[-1])
        result = estimate_result(late, problem, method, goals[-1], pool), late.method
        return dict.fromkeys((each.names for each in problem.quantity.gradient), result)
    if isinstance(found, Flaw):
        return {}
    seconds = pool.seconds
    return {
        names: (
            replace(
                estimate_result(found.part(outputs), own, method, goals[-1], pool), seconds=seconds
            ),
            found.method,
        )
        for names, outputs, own in parts_of(trials.problem)
        if found.is_met[outputs].all() or found.stop == Stop.OUT_OF_TIME
    }
