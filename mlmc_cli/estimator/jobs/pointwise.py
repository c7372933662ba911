"""A curve whose points are runs of their own, as one result."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..execution.pool import Pool
from ..method import Method
from ..problem.goal import Goal
from ..problem.problem import Problem, ProblemError
from ..results.records import ConvergenceResult, EstimateResult, PointRates, Pointwise
from ..rounding import NONZERO
from .estimate import as_point, estimate_result
from .solution import Solution


def sampled_parts(problem: Problem) -> list[Problem]:
    return [part for part in problem.parts if isinstance(part, Problem)]


def _each(results: Sequence[Any], key: str) -> list[Any]:
    return [getattr(result, key) for result in results]


def _in_all(results: Sequence[EstimateResult | ConvergenceResult]) -> dict[str, Any]:
    """Of warnings that differ in their figures alone, the first stands for all."""
    kinds = dict[str, str]()
    for warning in (each for result in results for each in result.warnings):
        kinds.setdefault(re.sub(r"\d[-+\d.,e]*", "", warning), warning)
    return {"warnings": list(kinds.values()), "seconds": sum(_each(results, "seconds"))}


def _known(
    value: float, problem: Problem, method: Method, goal: Goal, pool: Pool
) -> tuple[EstimateResult, Method]:
    solution = replace(Solution.zero(method, 1, goal), estimate=np.array([value]), warnings=())
    one = replace(problem.quantity.at([0.0]), is_curve=False, factor=1.0)
    result = estimate_result(solution, replace(problem, quantity=one), method, goal, pool)
    return replace(result, seconds=0.0, total_cost=0.0), solution.method


def joined_estimates(
    problem: Problem,
    runs: Iterator[tuple[EstimateResult, Method]],
    asked: Method,
    goal: Goal,
    pool: Pool,
) -> tuple[EstimateResult, Method]:
    """With the errors, the levels and the method of the point that is nearest to missing TOL."""
    found = [
        next(runs) if isinstance(part, Problem) else _known(part, problem, asked, goal, pool)
        for part in problem.parts
    ]
    if not problem.quantity.is_curve:
        return found[0]
    results, grid = [result for result, _ in found], list(map(as_point, problem.quantity.points))
    worst = int(np.argmax([each.rmse / (each.tol + NONZERO) for each in results]))
    keys = "tol", "rmse", "bias", "standard_error", "converged"
    joined = replace(
        results[worst],
        **_in_all(results),
        estimate=_each(results, "estimate"),
        half_width=_each(results, "half_width"),
        converged=all(_each(results, "converged")),
        cost=sum(_each(results, "cost")),
        total_cost=sum(_each(results, "total_cost")),
        pointwise=Pointwise(grid=grid, **{key: _each(results, key) for key in keys}),
        levels_at=grid[worst],
    )
    return joined, found[worst][1]


def joined_tests(
    problem: Problem, found: Sequence[tuple[ConvergenceResult, Method]]
) -> tuple[ConvergenceResult, Method]:
    """With the levels of the point that has the most variance on the finest."""
    if not found:
        message = (
            "its points all lie outside the times at which a path can stop; give one in (0, T)"
        )
        raise ProblemError("quantity", message)
    results, parts = [result for result, _ in found], problem.parts
    places = [i for i, part in enumerate(parts) if isinstance(part, Problem)]
    own, grid = dict(zip(places, results, strict=True)), problem.quantity.points
    hardest = int(np.argmax([result.levels[-1].variance for result in results]))
    rates = [
        PointRates(
            at=as_point(grid[i]),
            alpha=result.alpha,
            beta=result.beta,
            kurtosis=result.kurtosis,
            standard_errors={name: result.standard_errors[name] for name in ("alpha", "beta")},
        )
        for i, result in own.items()
    ]
    values: list[Any] = [own[i].estimate if i in own else part for i, part in enumerate(parts)]
    errors: list[Any] = [own[i].standard_error if i in own else 0.0 for i in range(len(parts))]
    joined = replace(results[hardest], **_in_all(results), estimate=values, standard_error=errors)
    return replace(joined, rates_by_point=rates, levels_at=rates[hardest].at), found[hardest][1]
