"""Kernels and finite differences: choose a bandwidth whose bias fits TOL, and measure that bias.

Away from a bound the bias is of second order, so it is a third of what doubling the bandwidth
changes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..multilevel.driver import Stop
from ..pilots.flaws import Flaw
from ..pilots.importance.windows import sharpness
from ..pilots.paths.edge_at_zero import distances_to_edges
from ..pilots.paths.plain_paths import PlainPaths
from ..pilots.trials import Trials
from ..problem.goal import Tolerance
from ..problem.structure import has_kinks, moves_jumps
from ..rounding import NONZERO
from .expectation import solve
from .solution import Solution

_WIDEST = 0.25  # in spreads; twice this is about where the second-order law ends
_KERNEL_SHARE = 0.4  # of TOL, for the bandwidth's bias
_SAMPLING_SHARE = 0.7  # of TOL, for the driver; both just fit, and checkpoints rest on it
_NEXT_ORDER = 4  # past _WIDEST, the fourth-order term is allowed this much per dimension
_FADED = 0.15  # by doubling; within the second-order law that takes a bias of 5%
_TRIES = 6  # each can cut the bias 16-fold
_NARROWING = (0.25, 0.9)  # in one try: the bias is too noisy for more, and less is no progress
_SAFETY = 0.9  # on the bandwidth that would just fit, since the measured bias is noisy


def _two_digits(width: float) -> float:
    """So that the result's config is readable, and repeats the run."""
    return float(f"{width:.2g}")


def bandwidths(bandwidth: float, trials: Trials) -> tuple[float, ...]:
    units = trials.plain.window_units
    return tuple((bandwidth * units).tolist()) * len(trials.problem.quantity.points)


def reference_bandwidth(relative_tolerance: float, plain: PlainPaths) -> float:
    """At the mode of a normal density the relative bias is d h²/2."""
    return min(math.sqrt(2 * _KERNEL_SHARE * relative_tolerance / plain.spreads.size), _WIDEST)


def _first_bandwidth(trials: Trials, goal: Tolerance) -> float:
    """In a tail the density is smaller, and changes faster. Where paths stop or their jumps move,
    pilots cannot tell the answer's size, and a wide window that proves too wide has cost little."""
    plain, design_points = trials.plain, trials.design_points
    if trials.problem.can_stop or moves_jumps(trials.problem):
        return _WIDEST / float(sharpness(plain, design_points).max())
    if design_points.all_rare:
        relative = (design_points.tolerance / (design_points.masses.sum(axis=0) + NONZERO)).min()
        return reference_bandwidth(relative, plain) / float(sharpness(plain, design_points).max())
    natural = plain.natural_size(trials.problem)
    return reference_bandwidth(float(goal(np.array(natural))) / natural, plain)


def _finest_feature(trials: Trials) -> float:
    """In spreads: the way to a state's edge at 0, or the width of a ridge in a joint density.

    Of a wider window, doubling says nothing about the bias.
    """
    if not trials.problem.quantity.is_density:
        return math.inf
    to_zero = float((distances_to_edges(trials.problem) / trials.plain.spreads).min())
    return min(to_zero, trials.plain.thinness) if trials.problem.quantity.is_joint else to_zero


def _narrowest_bias(answers: dict[float, np.ndarray], plain: PlainPaths) -> np.ndarray:
    """From the answers by bandwidth, the narrowest first."""
    (width, own), *wider = answers.items()
    order = 1 if plain.side else 2  # beside a bound, the value need not be smooth
    biases = [(answer - own) / ((h / width) ** order - 1) for h, answer in wider]
    next_order = (width > _WIDEST) * plain.spreads.size * _NEXT_ORDER * width**2
    return np.asarray(np.nan_to_num(np.abs(biases)).max(axis=0) * (1 + next_order))


def solve_with_bandwidth(trials: Trials, goals: Sequence[Tolerance]) -> Solution | Flaw:
    method, plain, count = trials.method, trials.plain, len(trials.problem.quantity.points)
    # By a cusp or a bound, the estimate may rise with the bandwidth and fall back by its double.
    may_have_a_cusp = has_kinks(trials.problem) or trials.design_points.is_discontinuous
    factors = np.array([1, 2, math.sqrt(2)][: 2 + bool(may_have_a_cusp or plain.side)])
    problem, design_points = (
        trials.problem.repeated(factors.size),
        trials.design_points.repeated(factors.size),
    )
    repeated = replace(trials, problem=problem, design_points=design_points)
    stages = [lambda values, goal=goal: _SAMPLING_SHARE * goal(values) for goal in goals]
    feature = _finest_feature(trials)
    first = min(_first_bandwidth(trials, goals[0]), _WIDEST * feature)
    width, answers = method.bandwidth or _two_digits(first), dict[float, np.ndarray]()
    for _ in range(_TRIES):
        widths = factors * width
        scales = tuple(s for each in widths.tolist() for s in bandwidths(each, trials))
        found = solve(repeated.using(bandwidth=width), stages, scales)
        if isinstance(found, Flaw):
            return found
        # Earlier tries count too, since this one may lie wholly on top of a hump.
        wider = {h: answer for h, answer in answers.items() if h > widths.max()}
        answers = dict(zip(widths, found.estimate.reshape(-1, count), strict=True)) | wider
        estimate = found.estimate[:count]
        tolerance = goals[-1](np.nan_to_num(estimate))
        # A difference that fades as its bump grows is far past the second-order law.
        fading = np.abs(estimate) - np.abs(answers[2 * width])
        is_faded = fading > _FADED * np.abs(estimate) + found.standard_error[:count]
        is_too_wide = (is_faded & bool(plain.bump)) | (width > feature)
        smoothing_bias = np.where(is_too_wide, np.inf, _narrowest_bias(answers, plain))
        bias, error = found.bias[:count] + smoothing_bias, found.standard_error[:count]
        missed = (np.hypot(bias, error) > tolerance).any()
        excess = (smoothing_bias / (_KERNEL_SHARE * tolerance + NONZERO)).max()
        is_to_blame = missed and excess > 1 / 2 and found.stop == Stop.FINISHED
        if not is_to_blame or method.bandwidth or trials.pool.out_of_time:
            break
        width = _two_digits(width * np.clip(_SAFETY / math.sqrt(excess + NONZERO), *_NARROWING))
    assert isinstance(found, Solution)
    advice = f"The bandwidth errs by {smoothing_bias.max():.1e}, counted in the bias."
    if is_too_wide.any():
        advice = "The bandwidth is wider than the answer's finest feature, so its bias is unknown."
    advice += " Lower bandwidth, or leave it out." if method.bandwidth else ""
    warnings = found.warnings + ((advice,) if is_to_blame else ())
    return replace(
        found,
        estimate=estimate,
        bias=bias,
        standard_error=error,
        tolerance=tolerance,
        warnings=warnings,
    )
