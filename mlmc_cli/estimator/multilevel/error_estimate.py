"""What the samples so far say: the estimate, its errors, and what is still missing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..problem.quantity import Kind
from ..problem.specification import Tolerance
from . import discretisation_bias as bias_test
from .hierarchy import Hierarchy, Level

BIAS_SHARE = 0.5
"""Of TOL. The variance gets the rest of TOL² even when the bias turns out smaller."""

SAMPLES_PER_KURTOSIS = 20
"""Below this many, a variance rests on a handful of samples."""

_ROUNDING, _UNDERFLOW = 1e-12, 1e-140
_DISAGREEMENT = 3  # between two measurements of one standard deviation
_CHANCE_EVENTS = 2  # so few failures or folds say little of their frequency
_UNFOLDED_STEPS = 128  # coarser grids fold where the model does not
_TRUSTED_STEPS = 256  # a coarser grid may simply not reach a rare event
_FINE_STEPS = 1024  # trouble that outlasts this grid is the problem's, not the grid's
_STAGNANT_RATE = 0.8  # where paths converge slowly, the mean may do so too


class Traits(NamedTuple):
    """What the pilots found out, as far as the error bar depends on it."""

    natural_size: float
    smoothed_share: float
    is_deterministic: bool
    min_steps: int
    max_steps: int
    folds_are_suspect: bool = False
    """Whether a falling path hints at roots too close for any scan."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """Arrays have one entry per output; `errors` and `unseen` are shaped (level, output)."""

    estimate: np.ndarray
    tolerance: np.ndarray
    weights: np.ndarray
    errors: np.ndarray
    unseen: np.ndarray
    """The error that one event as yet unseen would bring, where the samples are too few to tell."""
    plain: bias_test.Remainder
    """Before any extrapolation."""
    discretisation: np.ndarray
    proven_discretisation: np.ndarray
    is_settled: bool
    numerical: np.ndarray
    unresolved: np.ndarray
    """From failed solves and from roots that may have been missed."""

    @property
    def standard_error(self) -> np.ndarray:
        return np.sqrt(self.weights**2 @ (self.errors**2 + self.unseen**2))

    @property
    def fixed_bias(self) -> np.ndarray:
        """The part that neither samples nor levels reduce."""
        return self.numerical + self.unresolved + _ROUNDING * np.abs(self.estimate) + _UNDERFLOW

    @property
    def bias(self) -> np.ndarray:
        return self.discretisation + self.fixed_bias


def _unseen_events(levels: list[Level], traits: Traits) -> np.ndarray:
    integrand = levels[0].sampler.integrand
    samples = np.array([[level.moments.samples] for level in levels])
    kurtosis = np.array([level.moments.kurtosis for level in levels])
    unreliable = kurtosis * SAMPLES_PER_KURTOSIS > samples
    if traits.smoothed_share > 0.9 or traits.is_deterministic:
        # Little noise is left to bring a surprise: allow for ten times the largest sample.
        largest = np.array([level.moments.statistics[3] for level in levels]) ** 0.25
        return unreliable * np.minimum(10 * largest, traits.natural_size) / samples
    fine = np.array([level.moments.mean_fine for level in levels])
    saturated = (fine == 0) | ((fine == 1) & (integrand.quantity.kind == Kind.PROBABILITY))
    blank = np.isnan(kurtosis) & (saturated | (np.abs(fine) < 1e-70) | (not integrand.directions))
    return np.asarray((unreliable | blank) * traits.natural_size / samples)


def _seen_by_neighbours(levels: list[Level]) -> np.ndarray:
    """Two levels sample each grid. If one sees far less spread, it has missed rare events."""
    fine = np.sqrt([level.moments.variance_fine for level in levels])
    difference = np.sqrt([level.moments.variance for level in levels])[1:]
    least, most = np.abs(fine[1:] - difference), fine[1:] + difference  # of the coarse path
    missed = np.zeros_like(fine)
    missed[1:] = np.where(fine[:-1] > _DISAGREEMENT * most, fine[:-1], 0.0)
    missed[:-1] += np.where(least > _DISAGREEMENT * fine[:-1], least, 0.0)
    return np.asarray(missed / np.sqrt([[level.moments.samples] for level in levels]))


class _Regime(NamedTuple):
    """Per output: whether the last levels are where the bias test can be trusted."""

    unsettled: np.ndarray
    stagnant: np.ndarray
    """Settled, though the paths converge too slowly for the variance to fall."""


def _regime(levels: list[Level], tolerance: np.ndarray, traits: Traits) -> _Regime:
    window = [level.moments for level in levels[-bias_test.WINDOW :]]
    steps = levels[-1].sampler.steps
    squares = np.array([m.variance + m.mean**2 for m in window])
    squares[squares < (_ROUNDING * window[-1].mean_fine) ** 2] = 0.0
    noise = np.sqrt(np.fmax([m.kurtosis / m.samples for m in window], 0.0))
    # A curve is judged as a whole, or some point of it would always fail by chance.
    shares = squares * (max(tolerance.min(), _UNDERFLOW) / np.maximum(tolerance, _UNDERFLOW)) ** 2
    whole = shares.sum(axis=1, keepdims=True)
    whole_noise = (shares * noise).sum(axis=1, keepdims=True) / (whole + 1e-300)
    steady = bias_test.has_shrunk(squares, np.minimum(3 * noise, 1.0), 1.1)
    settled = steady & bias_test.has_shrunk(whole, whole_noise, 0.6)
    settled |= (squares[-1] == 0) & (squares[0] > 0)
    if steps >= _TRUSTED_STEPS:
        settled |= np.sqrt(squares[-1]) <= 0.1 * tolerance
    stagnant = (
        ~settled & steady & bias_test.has_shrunk(whole, whole_noise, 1.1) & (steps >= _FINE_STEPS)
    )
    if steps < _FINE_STEPS:
        settled &= window[-1].doubt * traits.natural_size <= 0.1 * tolerance
        settled &= all(m.doubt < 0.5 for m in window)
    if steps < _UNFOLDED_STEPS:
        settled &= _unresolved(levels[-1], traits)[0] <= 0.1 * tolerance
    return _Regime(~(settled | stagnant) | (steps < traits.min_steps), stagnant)


def _unresolved(finest: Level, traits: Traits) -> tuple[np.ndarray, np.ndarray]:
    """What failures and folds may hide: a bias, and a part that more samples may dispel."""
    moments = finest.moments
    size = np.sqrt(moments.variance_fine + moments.mean_fine**2)
    one_sample = size if finest.sampler.integrand.quantity.is_joint else traits.natural_size
    folds = traits.folds_are_suspect * moments.fold_share
    hidden = moments.doubt * np.maximum(size, one_sample) + folds * size
    chance = _CHANCE_EVENTS / max(moments.failures + folds * moments.samples, _CHANCE_EVENTS)
    return (1 - chance) * hidden, chance * hidden


def assess(
    hierarchy: Hierarchy,
    goal: Tolerance,
    traits: Traits,
    may_extrapolate: bool,
    known_bias: np.ndarray | None = None,
) -> Assessment:
    """`known_bias` stands in for the bias test where there is only one level."""
    levels, weights = hierarchy.levels, np.ones(len(hierarchy.levels))
    means = np.array([level.moments.mean for level in levels])
    errors = np.array([level.standard_error for level in levels])
    unseen = np.maximum(_unseen_events(levels, traits), _seen_by_neighbours(levels))
    unresolved, by_chance = _unresolved(levels[-1], traits)
    unseen[-1] = np.hypot(unseen[-1], by_chance)
    tolerance, is_settled = goal(means.sum(axis=0)), True
    if known_bias is not None:
        plain = bias_test.Remainder(known_bias, known_bias, np.ones_like(known_bias))
        remaining, proven = plain.bias, plain.proven
    else:
        differences = means[1:], np.hypot(errors, unseen)[1:]
        unsettled, stagnant = _regime(levels, tolerance, traits)
        rate = np.where(stagnant, _STAGNANT_RATE, 1.0)
        plain = bias_test.remainder(*differences, rate, rate)
        remaining, proven = plain.bias, plain.proven
        if unsettled.any():
            # No rate can be trusted yet: bound the means by their root mean square instead.
            strong = np.sqrt(levels[-1].moments.variance + means[-1] ** 2) / (2**0.5 - 1)
            remaining, is_settled = np.maximum(remaining, unsettled * strong), False
        elif may_extrapolate and (biased := plain.bias > BIAS_SHARE * tolerance).any():
            extrapolated = bias_test.extrapolated_remainder(*differences)
            proven = np.minimum(proven, extrapolated.proven)
            # The order is the scheme's, so the points of a curve that show it speak for the rest.
            if bias_test.shows_first_order(*differences)[biased].any() and not stagnant.any():
                remaining, weights[-1] = extrapolated.bias, 2.0
    estimate = weights @ means
    return Assessment(
        estimate,
        goal(estimate),
        weights,
        errors,
        unseen,
        plain,
        remaining,
        proven,
        is_settled,
        hierarchy.numerical_error(weights[-1]),
        unresolved,
    )
