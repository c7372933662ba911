"""The `estimate` job: one answer with its error."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..checks.cross_check import vouches
from ..execution.executor import TimeIsUpError
from ..execution.pool import Pool
from ..method import Method
from ..multilevel.driver import Stop
from ..pilots.choose_scheme import choose_scheme
from ..pilots.paths.plain_paths import PlainPaths, draw_plain_paths
from ..pilots.trials import Trials
from ..problem.first_time_law import FirstTimeLaw
from ..problem.goal import Goal, Tolerance
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.tailored.scheme import Tailored
from ..problem.structure import is_idle
from ..results.records import NORMAL_95, CrossCheckResult, EstimateResult, Point, Pointwise, Values
from ..rounding import NONZERO
from ..smoothing.survival import weighs_survival
from ..smoothing.unsmoothed import Unsmoothed
from .censoring import censoring_warnings, share_not_stopped
from .first_time_quantile import solve_first_time_quantile
from .implied_volatility import solve_volatility
from .level_table import complement_of, level_table, times
from .quantile import solve_quantile
from .recovery import solve_or_recover
from .solution import Solution
from .warnings import level_warnings, stop_warning

_HARMLESS_GAP = 0.1  # of TOL; a sum that telescopes this well passes the consistency check
_NEGLIGIBLE = 0.1  # of that gap; the root solves alone may leave corrections this large
_NEAR_ROUNDING = 1e-9  # a tolerance on a value near 1 that its rounding begins to matter to
_EXTREME_LEVEL = 1e-4  # from 1; a quantile beyond it may need its CDF to such a tolerance
_STUDENT_95 = 2.04  # 31 degrees of freedom: the error comes from 32 scramblings


def as_values(array: np.ndarray, problem: Problem) -> Values:
    return array.tolist() if problem.quantity.is_curve else float(array[0])


def as_point(point: tuple[float, ...]) -> Point:
    return list(point) if len(point) > 1 else point[0]


def _trials_and_goals(
    problem: Problem, method: Method, plain: PlainPaths, goals: Sequence[Tolerance], pool: Pool
) -> tuple[Trials, Sequence[Tolerance]]:
    """Looser goals come first for their samples' sake, unless they would dismiss a design point."""
    last = Trials.of(problem, method, plain, goals[-1], pool)
    first = Trials.of(problem, method, plain, goals[0], pool) if len(goals) > 1 else last
    is_alike = np.array_equal(first.design_points.is_material, last.design_points.is_material)
    return (first, goals) if is_alike and first.steps == last.steps else (last, goals[-1:])


def _is_nearly_certain(quantity: Quantity, plain: PlainPaths, goal: Tolerance) -> bool:
    """So nearly, that rounding in sums near 1 would take a part of the tolerance."""
    if quantity.quantile is not None:
        return 1 - quantity.quantile < _EXTREME_LEVEL
    is_usual = quantity.is_probability and (plain.values > quantity.thresholds[:, 0]).all()
    return bool(is_usual and goal(np.ones(1))[0] < _NEAR_ROUNDING)


def _solve_complement(
    problem: Problem, method: Method, goals: Sequence[Tolerance], pool: Pool
) -> Solution:
    opposite = replace(problem, quantity=problem.quantity.complement())
    if problem.quantity.quantile is not None:
        return replace(_solve(opposite, method, goals, pool), is_complement=True)
    turned = [lambda values, goal=goal: goal(1 - values) for goal in goals]
    solution = _solve(opposite, method, turned, pool)
    estimate, bias = 1 - solution.estimate, solution.bias + np.finfo(float).epsneg
    return replace(solution, estimate=estimate, bias=bias, is_complement=True)


def _law_to_invert(problem: Problem, method: Method) -> FirstTimeLaw | None:
    if not problem.written or method.smoothing == Unsmoothed.name:
        return None
    return FirstTimeLaw.of(problem.written, weighs_survival(method.smoothing))


def _solve(problem: Problem, method: Method, goals: Sequence[Tolerance], pool: Pool) -> Solution:
    def solve_part(part: Problem, own: Sequence[Tolerance]) -> Solution:
        return _solve(part, method, own, pool)

    outputs = len(problem.quantity.points)
    if problem.quantity.implies_volatility:
        return solve_volatility(problem, goals, solve_part)
    if (level := problem.quantity.quantile) and (law := _law_to_invert(problem, method)):
        found = solve_first_time_quantile(law, level, goals[-1], solve_part)
        return replace(found, method=replace(found.method, direction=method.direction))
    if is_idle(problem):
        return Solution.zero(method, outputs, goals[-1])
    try:
        method = choose_scheme(problem, method, pool)
        plain = draw_plain_paths(problem, method, pool)
        if not plain.grid.is_sound:
            return Solution.unknown(Stop.NO_STABLE_GRID, method, outputs, goals[-1])
        if _is_nearly_certain(problem.quantity, plain, goals[-1]):
            return _solve_complement(problem, method, goals, pool)
        if problem.quantity.quantile is not None:
            return solve_quantile(problem, method, plain, goals, pool)
        trials, own_goals = _trials_and_goals(problem, method, plain, goals, pool)
        if trials.outgrows_its_series:
            return _solve(problem, replace(method, scheme=Tailored.name), goals, pool)
        return solve_or_recover(trials, own_goals)
    except TimeIsUpError:
        return Solution.unknown(Stop.OUT_OF_TIME, method, outputs, goals[-1])


def _cross_check(solution: Solution, output: int, factor: float) -> CrossCheckResult | None:
    if not (check := solution.cross_check):
        return None
    gap, resolution = (factor * float(part[output]) for part in check[:2])
    is_known = math.isfinite(gap + resolution)
    return (
        CrossCheckResult(gap=gap, resolution=resolution, vouches=vouches(check.confirms))
        if is_known
        else None
    )


def run_estimate(
    problem: Problem, method: Method, goals: Sequence[Goal], pool: Pool
) -> tuple[EstimateResult, Method]:
    """The result for the last goal, and the method with its automatic choices filled in."""
    factor = problem.quantity.factor
    unscaled = [replace(goal, absolute=goal.absolute / abs(factor)) for goal in goals]
    solution = _solve(problem, method, unscaled, pool)
    share = share_not_stopped(problem, solution, pool)
    result = estimate_result(solution, problem, method, goals[-1], pool)
    warnings = [*result.warnings, *censoring_warnings(problem, share)]
    return replace(result, not_stopped=share, warnings=warnings), solution.method


def estimate_result(
    solution: Solution, problem: Problem, asked: Method, goal: Goal, pool: Pool
) -> EstimateResult:
    factor, tolerance, rmse = problem.quantity.factor, solution.tolerance, solution.rmse
    worst = int((np.log(rmse + NONZERO) - np.log(tolerance + NONZERO)).argmax())
    converged = solution.stop == Stop.FINISHED and bool((rmse <= tolerance).all())
    output = solution.first_output + worst if solution.tabulated is None else solution.tabulated
    slack = 0.0 if solution.tabulated is not None else float(_HARMLESS_GAP * tolerance[worst])
    harmless = slack if converged else max(slack, float(rmse[worst]))
    table = level_table(solution.levels, output, solution.weights.tolist(), harmless)
    warnings = list(solution.warnings)
    if table and not np.isnan(solution.estimate).any():
        negligible = _NEGLIGIBLE * slack
        warnings += level_warnings(table, solution.levels[0].sampler.integrand, asked, negligible)
    if not converged:
        warnings.insert(0, stop_warning(solution.stop, bool(np.isfinite(rmse).all())))

    estimate = factor * np.clip(solution.estimate, *problem.quantity.bounds)
    bias, error, rmse = (abs(factor) * e for e in (solution.bias, solution.standard_error, rmse))
    tolerance = tolerance if factor == 1 else goal(factor * np.nan_to_num(solution.estimate))
    sampled = solution.levels[0].sampler.integrand.problem if table else problem
    points = sampled.quantity.points
    pointwise = Pointwise(
        grid=list(map(as_point, problem.quantity.points)),
        tol=tolerance.tolist(),
        rmse=rmse.tolist(),
        bias=bias.tolist(),
        standard_error=error.tolist(),
        converged=solution.is_met.tolist(),
    )
    deviations = _STUDENT_95 if solution.method.sampler == "sobol" else NORMAL_95
    return EstimateResult(
        seed=asked.seed,
        warnings=warnings,
        seconds=pool.seconds,
        estimate=as_values(estimate, problem),
        tol=float(tolerance[worst]),
        rmse=float(rmse[worst]),
        bias=float(bias[worst]),
        standard_error=float(error[worst]),
        half_width=as_values(bias + deviations * error, problem),
        converged=converged,
        extrapolated=bool((solution.weights > 1).any()),
        cost=float(sum(level.samples * level.cost for level in table)),
        total_cost=float(f"{pool.work:.12g}"),  # a resumed run sums it in another order
        single_level_cost=solution.single_level_cost,
        unsmoothed_cost=solution.unsmoothed_cost,
        pointwise=pointwise if problem.quantity.is_curve else None,
        cross_check=_cross_check(solution, worst, abs(factor)),
        stepping=solution.levels[0].sampler.integrand.scheme.methods() if table else None,
        adjoint=bool(sampled.quantity.gradient),
        levels_at=as_point(points[output]) if len(set(points)) > 1 else None,
        levels=times(factor, complement_of(table) if solution.is_complement else table),
    )
