"""What the samples so far say: the estimate, and each part of its error."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..checks.check import Claim
from ..pilots.findings import Findings
from ..pilots.plan import Plan
from ..problem.goal import Tolerance
from ..rounding import PATH_ROUNDING, UNDERFLOW
from .asymptotic_regime import regime_of
from .discretisation_bias import (
    SLOWEST_RATE,
    Remainder,
    extrapolated_remainder,
    remainder,
    shows_first_order,
)
from .level import Level
from .numerical_bias import NumericalBias
from .unseen_events import unresolved, unseen_errors

BIAS_SHARE = 0.5
"""Of TOL. The variance gets the rest of TOL² even when the bias turns out smaller."""

_MATERIAL_SHARE = 0.15  # of TOL; a smaller fixed bias costs few extra samples
_RERUN_ROUNDING = 1e-11  # relative; reruns differ by this much under any settings
_TABULATED = 1e-25  # times their error, this is the probability at which the χ² tables end
_STAGNANT_RATE = 0.8  # where paths converge slowly, the mean may do so too


class Discretisation(NamedTuple):
    """The bias from the time steps."""

    bias: np.ndarray
    proven: np.ndarray
    """The part that noise cannot explain."""
    plain: Remainder
    """Before any extrapolation."""
    is_settled: bool = True
    is_extrapolated: bool = False

    def at_least(self, bias: np.ndarray) -> "Discretisation":
        plain = self.plain._replace(bias=np.maximum(self.plain.bias, bias))
        proven = np.maximum(self.proven, bias)
        return self._replace(bias=np.maximum(self.bias, bias), proven=proven, plain=plain)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Arrays have one entry per output; `errors` and `unseen` are shaped (level, output)."""

    value: np.ndarray
    tolerance: np.ndarray
    weights: np.ndarray
    """Of the level means. Richardson's extrapolation counts the finest twice."""
    errors: np.ndarray
    unseen: np.ndarray
    """The error that events not yet seen would bring, where the samples are too few to tell."""
    discretisation: Discretisation
    numerical: np.ndarray
    """The bias from root finding and quadrature."""
    unresolved: np.ndarray
    """The bias from failed solves and from roots that may have been missed."""
    tabulated: np.ndarray
    """The bias from a scheme's tables and constants, and from the normals' finite resolution."""
    disputed: np.ndarray
    """The bias that the checks have found, or cannot rule out in a run known to be flawed."""

    @cached_property
    def standard_error(self) -> np.ndarray:
        return np.sqrt(self.weights**2 @ (self.errors**2 + self.unseen**2))

    @cached_property
    def fixed_bias(self) -> np.ndarray:
        """The part that neither samples nor levels reduce."""
        found = self.numerical + self.unresolved + self.tabulated + self.disputed
        return found + PATH_ROUNDING * np.abs(self.value) + UNDERFLOW

    @cached_property
    def bias(self) -> np.ndarray:
        return self.discretisation.bias + self.fixed_bias

    @cached_property
    def rmse(self) -> np.ndarray:
        return np.asarray(np.hypot(self.bias, self.standard_error))

    def claim(self, levels: Sequence[Level]) -> Claim:
        samplers, work = (
            [each.sampler for each in levels],
            sum(each.moments.work for each in levels),
        )
        bias = self.discretisation.bias + self.numerical + self.unresolved + self.tabulated
        return Claim(self.value, self.standard_error, bias, self.tolerance, samplers, work)

    @cached_property
    def material_bias(self) -> np.ndarray:
        """A fixed bias above this is tightened if it can be, and otherwise warned of."""
        return _MATERIAL_SHARE * self.tolerance + _RERUN_ROUNDING * np.abs(self.value)


def _discretisation(
    levels: Sequence[Level],
    errors: np.ndarray,
    tolerance: np.ndarray,
    plan: Plan,
    findings: Findings,
) -> Discretisation:
    means = np.array([level.moments.mean for level in levels])
    differences = means[1:], errors[1:]
    unsettled, stagnant = regime_of(levels, tolerance, findings, plan.traits.floor_rate < 1)
    fastest = np.where(stagnant, _STAGNANT_RATE, plan.traits.weak_order)
    fastest = np.where(levels[-1].sampler.steps < findings.steps_at_barriers, SLOWEST_RATE, fastest)
    # A second order is believed only as far as it is measured.
    prior = np.minimum(fastest, (1 + fastest) / 2)
    plain = remainder(*differences, prior, fastest, paths_stall=unsettled | stagnant)
    if unsettled.any():
        # A mean is at most the root mean square, taken to fall at the slowest rate from here on.
        bound = np.sqrt(levels[-1].moments.variance + means[-1] ** 2) / (2**SLOWEST_RATE - 1)
        bias = np.maximum(plain.bias, unsettled * bound)
        return Discretisation(bias, plain.proven, plain, is_settled=False)
    biased = plain.bias > BIAS_SHARE * tolerance
    # Means of a higher order halve only in passing, on their way to their own rate.
    may_extrapolate = plan.method.extrapolation == "richardson" and plan.traits.weak_order <= 1
    if not (may_extrapolate and biased.any()):
        return Discretisation(plain.bias, plain.proven, plain)
    extrapolated = extrapolated_remainder(*differences)
    proven = np.minimum(plain.proven, extrapolated.proven)
    # The order is the scheme's, so the points of a curve that show it speak for the rest.
    if shows_first_order(*differences)[biased].any() and not stagnant.any():
        return Discretisation(extrapolated.bias, proven, plain, is_extrapolated=True)
    return Discretisation(plain.bias, proven, plain)


def _unseen_by_levels(finest: Level, findings: Findings) -> np.ndarray:
    """The bias from time steps that level means may not show, however many samples they have."""
    steps, bias = finest.sampler.steps, 0.0 * finest.moments.mean
    if finest.sampler.integrand.problem.quantity.is_probability:
        # All the mass that is blurred against the edge may lie on the other side.
        blurred = np.abs(np.minimum(finest.moments.mean_fine, 1 - finest.moments.mean_fine))
        bias = np.where(steps < findings.steps_at_zero, blurred, 0.0)
    return np.asarray(bias + findings.time_jump / steps)


def estimate_with_errors(
    levels: Sequence[Level],
    numerical: NumericalBias,
    goal: Tolerance,
    plan: Plan,
    findings: Findings,
    known_bias: np.ndarray | None = None,
) -> Estimate:
    """`known_bias` stands in for the bias test where there is only one level."""
    means = np.array([level.moments.mean for level in levels])
    errors = np.array([level.standard_error for level in levels])
    tolerance = goal(means.sum(axis=0))
    numerical.measure(tolerance)
    unseen, hidden = unseen_errors(levels, findings), unresolved(levels[-1], findings)
    unseen[-1] = np.hypot(unseen[-1], hidden.by_chance)
    if known_bias is None:
        discretisation = _discretisation(
            levels, np.hypot(errors, unseen), tolerance, plan, findings
        )
        discretisation = discretisation.at_least(_unseen_by_levels(levels[-1], findings))
    else:
        known = Remainder(known_bias, known_bias, np.ones_like(known_bias))
        discretisation = Discretisation(known_bias, known_bias, known)
    weights = np.ones(len(levels))
    weights[-1] += discretisation.is_extrapolated
    value = weights @ means
    return Estimate(
        value,
        goal(value),
        weights,
        errors,
        unseen,
        discretisation,
        numerical.total(weights[-1]),
        hidden.bias + findings.dismissed * tolerance,
        plan.traits.inaccuracy * np.maximum(np.abs(value), _TABULATED * findings.natural_size),
        np.zeros_like(value),
    )
