"""The kernel baseline: choose a bandwidth whose bias fits TOL, and measure that bias.

The bias is of second order, so it is a third of what doubling the bandwidth changes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..execution.pool import Pool
from ..multilevel.driver import Stop
from ..pilots.plain_paths import Survey
from ..problem.specification import Goal, Method, Problem
from .expectation import Solution, solve

_WIDEST = 0.25  # in spreads; twice this is about where the second-order law ends
_KERNEL_SHARE, _SAMPLING_SHARE = 0.4, 0.7  # of TOL
_TRIES = 6


def bandwidths(bandwidth: float, problem: Problem, survey: Survey) -> tuple[float, ...]:
    return tuple((bandwidth * survey.spreads).tolist()) * len(problem.quantity.points)


def reference_bandwidth(relative_tolerance: float, survey: Survey) -> float:
    """At the mode of a normal density the relative bias is d h²/2."""
    return min(math.sqrt(2 * _KERNEL_SHARE * relative_tolerance / survey.spreads.size), _WIDEST)


def solve_with_kernel(
    problem: Problem, method: Method, survey: Survey, goals: Sequence[Goal], pool: Pool
) -> Solution:
    count, natural = len(problem.quantity.points), survey.natural_size(problem)
    doubled = replace(
        problem, quantity=replace(problem.quantity, points=problem.quantity.points * 2)
    )
    stages = [Goal(_SAMPLING_SHARE * g.absolute, _SAMPLING_SHARE * g.relative) for g in goals]
    relative = float(goals[0](np.array(natural))) / natural
    width = method.bandwidth or float(f"{reference_bandwidth(relative, survey):.2g}")
    for _ in range(_TRIES):
        scales = bandwidths(width, problem, survey) + bandwidths(2 * width, problem, survey)
        both = solve(doubled, replace(method, bandwidth=width), survey, stages, pool, scales)
        estimate, tolerance = both.estimate[:count], goals[-1](both.estimate[:count])
        smoothing_bias = np.abs(both.estimate[count:] - estimate) / 3
        if width > _WIDEST:
            smoothing_bias *= 1 + survey.spreads.size * 4 * width**2
        bias, error = both.bias[:count] + smoothing_bias, both.standard_error[:count]
        missed = (np.hypot(bias, error) > tolerance).any()
        if not missed or method.bandwidth or both.stop != Stop.FINISHED:
            break
        excess = (smoothing_bias / (_KERNEL_SHARE * tolerance + 1e-300)).max()
        width = float(f"{width * min(max(0.9 / math.sqrt(excess + 1e-9), 0.25), 0.9):.2g}")
    advice = f"The kernel errs by {smoothing_bias.max():.1e}, counted in the bias. Lower bandwidth."
    warnings = both.warnings + ((advice,) if missed and both.stop == Stop.FINISHED else ())
    return replace(
        both,
        estimate=estimate,
        bias=bias,
        standard_error=error,
        tolerance=tolerance,
        warnings=warnings,
    )
