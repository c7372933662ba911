"""The `complexity` job: an estimate per tolerance, and how its cost grows."""

import math
from collections.abc import Sequence

from ..execution.pool import Pool
from ..limits import LANES
from ..method import Method
from ..multilevel.hierarchy import PILOT_BLOCKS
from ..multilevel.unseen_events import SAMPLES_FOR_A_BRANCH
from ..problem.goal import Goal
from ..results.rates import fit_slope
from ..results.records import ComplexityResult, EstimateResult
from .several import Outputs, run_estimates

_FITTED_RUNS = 4  # at least; the tightest ones, since the exponent is asymptotic
_FITTED_SPAN = 30  # of TOL, at least; over less, one added level would tilt the fit


def pilots_dominate(run: EstimateResult) -> bool:
    """Whether levels that never grew past their pilot samples take most of the cost."""
    if [level.samples for level in run.levels] == [SAMPLES_FOR_A_BRANCH]:
        return True
    idle = [level for level in run.levels if level.samples <= PILOT_BLOCKS * LANES]
    return sum(level.samples * level.cost for level in idle) > run.cost / 2


def _asymptotic(runs: Sequence[EstimateResult]) -> list[EstimateResult]:
    reached = sorted((run for run in runs if run.converged and run.cost), key=lambda run: run.tol)
    too_close = sum(run.tol < _FITTED_SPAN * reached[0].tol for run in reached)
    fitted = reached[: max(_FITTED_RUNS, too_close + 1)]
    return [run for run in runs if run in fitted]


def run_complexity(
    outputs: Outputs, method: Method, tolerances: Sequence[float], pool: Pool
) -> list[tuple[ComplexityResult, list[Method]]]:
    """By output. Runs share the seed but no samples, so each costs what an estimate would."""
    by_tolerance = []
    for tolerance in tolerances:
        pool.begin(repr(tolerance))
        by_tolerance.append(run_estimates(outputs, method, [Goal(tolerance)], pool))
    return [
        (_fitted([run for run, _ in own]), [resolved for _, resolved in own])
        for own in zip(*by_tolerance, strict=True)
    ]


def _fitted(runs: list[EstimateResult]) -> ComplexityResult:
    warnings = [f"TOL {run.tol:g}: {warning}" for run in runs for warning in run.warnings]
    fitted = _asymptotic(runs)
    slope, error = fit_slope(
        [math.log(run.tol) for run in fitted], [math.log(run.cost) for run in fitted]
    )
    if shallow := [f"{run.tol:g}" for run in fitted if pilots_dominate(run)]:
        warnings.append(
            f"Pilot samples make up most of the cost at TOL {', '.join(shallow)}, which flattens "
            "the fitted exponent. Use smaller tolerances to measure it."
        )
    return ComplexityResult(
        seed=runs[0].seed,
        warnings=warnings,
        seconds=sum(run.seconds for run in runs),
        exponent=None if slope is None else -slope,
        exponent_error=error,
        fitted_tolerances=[run.tol for run in fitted],
        runs=runs,
    )
