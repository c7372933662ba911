"""The kernel baseline: choose a bandwidth whose bias fits TOL, and measure that bias.

The bias is of second order, so it is a third of what doubling the bandwidth changes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..execution.pool import Pool
from ..method import Method
from ..multilevel.driver import Stop
from ..pilots.plain_paths import PlainPaths
from ..problem.goal import Goal
from ..problem.problem import Problem
from ..rounding import NONZERO
from .expectation import solve
from .solution import Solution

_WIDEST = 0.25  # in spreads; twice this is about where the second-order law ends
_KERNEL_SHARE = 0.4  # of TOL, for the bandwidth's bias
_SAMPLING_SHARE = 0.7  # of TOL, for the driver; with its own bias, both just fit TOL
_DOUBLING_GAIN = 2**2 - 1  # doubling the bandwidth adds this many times its bias
_NEXT_ORDER = 4  # past _WIDEST, the fourth-order term is allowed this much per dimension
_TRIES = 6  # each can cut the bias 16-fold
_NARROWING = (0.25, 0.9)  # in one try: the bias is too noisy for more, and less is no progress
_SAFETY = 0.9  # on the bandwidth that would just fit, since the measured bias is noisy


def _two_digits(width: float) -> float:
    """So that the result's config is readable, and repeats the run."""
    return float(f"{width:.2g}")


def bandwidths(bandwidth: float, problem: Problem, plain: PlainPaths) -> tuple[float, ...]:
    return tuple((bandwidth * plain.spreads).tolist()) * len(problem.quantity.points)


def reference_bandwidth(relative_tolerance: float, plain: PlainPaths) -> float:
    """At the mode of a normal density the relative bias is d h²/2."""
    return min(math.sqrt(2 * _KERNEL_SHARE * relative_tolerance / plain.spreads.size), _WIDEST)


def solve_with_bandwidth(
    problem: Problem, method: Method, plain: PlainPaths, goals: Sequence[Goal], pool: Pool
) -> Solution:
    count, natural = len(problem.quantity.points), plain.natural_size(problem)
    doubled = replace(
        problem, quantity=replace(problem.quantity, points=problem.quantity.points * 2)
    )
    stages = [Goal(_SAMPLING_SHARE * g.absolute, _SAMPLING_SHARE * g.relative) for g in goals]
    relative = float(goals[0](np.array(natural))) / natural
    width = method.bandwidth or _two_digits(reference_bandwidth(relative, plain))
    for _ in range(_TRIES):
        scales = bandwidths(width, problem, plain) + bandwidths(2 * width, problem, plain)
        both = solve(doubled, replace(method, bandwidth=width), plain, stages, pool, scales)
        estimate, tolerance = both.estimate[:count], goals[-1](both.estimate[:count])
        smoothing_bias = np.abs(both.estimate[count:] - estimate) / _DOUBLING_GAIN
        if width > _WIDEST:
            smoothing_bias *= 1 + plain.spreads.size * _NEXT_ORDER * width**2
        bias, error = both.bias[:count] + smoothing_bias, both.standard_error[:count]
        missed = (np.hypot(bias, error) > tolerance).any()
        if not missed or method.bandwidth or both.stop != Stop.FINISHED:
            break
        excess = (smoothing_bias / (_KERNEL_SHARE * tolerance + NONZERO)).max()
        width = _two_digits(width * np.clip(_SAFETY / math.sqrt(excess + NONZERO), *_NARROWING))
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
