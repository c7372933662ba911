"""What the samples may have missed: rare events, and roots where solves failed or paths folded."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..checks.check import Evidence
from ..pilots.findings import Findings
from ..problem.jumps import has_light_marks
from ..rounding import NONZERO, PATH_ROUNDING
from ..sampling.work import FAMILY
from .level import CONSISTENCY_ERRORS, Level

SAMPLES_PER_KURTOSIS = 20
"""Below this many, a variance rests on a handful of samples."""

SAMPLES_FOR_A_BRANCH = 8192
"""That a kinked exact step takes, in milliseconds, to meet a branch of one path in a thousand."""

# On one exact step, Sobol points leave no error but that from the highest bridges, which are rare.
_PER_KURTOSIS_OF_A_BRIDGE = 200
_MOSTLY_SMOOTHED = 0.9  # of the noise; what is left can hardly bring a surprise
_SURPRISE = 10  # an unseen sample is taken to be at least this many times the largest seen
_VANISHED = 1e-70  # samples this small have no kurtosis: their fourth power underflows
_DISAGREEMENT = 3  # a ratio of two measurements of one standard deviation that is not chance
_CHANCE_EVENTS = 2  # so few failures or folds say little of their frequency


class Unresolved(NamedTuple):
    """What failures and folds on the finest level may hide."""

    bias: np.ndarray
    by_chance: np.ndarray
    """The part that rests on a few events, which more samples may dispel."""


def unresolved(finest: Level, findings: Findings) -> Unresolved:
    moments, size = finest.moments, finest.moments.size_fine
    is_joint = finest.sampler.integrand.problem.quantity.is_joint
    if is_joint:  # on a grid, doubt and folds are measured against the peak
        size = np.full_like(size, size.max())
    one_sample = size if is_joint else findings.natural_size
    folds = findings.folds_are_suspect * moments.fold_share
    hidden = moments.doubt * np.maximum(size, one_sample) + folds * size
    chance = _CHANCE_EVENTS / max(moments.failures + folds * moments.samples, _CHANCE_EVENTS)
    return Unresolved((1 - chance) * hidden, chance * hidden)


def unseen_errors(levels: Sequence[Level], findings: Findings) -> np.ndarray:
    """Shaped (level, output): the error that events not yet seen would bring."""
    own = np.maximum(_one_more_event(levels, findings), _seen_by_neighbours(levels))
    own[0] = np.maximum(own[0], _another_branch(levels[0], findings))
    own = np.maximum(own, _inconsistencies(levels))
    return np.maximum(own, _design_points_not_met(levels, findings))


def _another_branch(base: Level, findings: Findings) -> np.ndarray:
    """Samples that vary less than one 0 among them would make them prove no exactness."""
    m, integrand = base.moments, base.sampler.integrand
    if integrand.ensemble:  # a family that has not met the event shows no more than its paths
        has_met_it = (2 * _CHANCE_EVENTS * m.kurtosis < m.samples) & (
            m.variance < m.samples * (m.mean - findings.usual) ** 2 / _CHANCE_EVENTS
        )
        has_met_it &= has_light_marks(integrand.problem.model)
        return np.asarray(~has_met_it * findings.natural_size / FAMILY / m.samples)
    if integrand.problem.model.has_random_counts:  # a larger count than any so far is one
        return np.asarray(findings.coverage.event_size / m.samples)
    one_sample = np.abs(m.mean - findings.usual) / m.samples
    has_noise_left = base.sampler.steps * integrand.problem.model.motions > integrand.dimension
    may_differ = has_noise_left and not (findings.is_smooth or findings.is_deterministic)
    if may_differ and integrand.is_exact and integrand.sobol:
        # The points' own error is so small that one event not yet met could dwarf it.
        if m.samples < SAMPLES_FOR_A_BRANCH:
            size = np.maximum(findings.coverage.event_size, _SURPRISE * m.largest_deviation)
            return np.asarray(size / m.samples)
        if integrand.problem.quantity.sits_on_roots and findings.coverage.unfound_size.any():
            # Its samples jump at a kink, and all the scramblings may fall on one side of that.
            return np.maximum(one_sample, m.largest_deviation / m.samples)
    return np.asarray(may_differ * (m.variance / m.samples < one_sample**2) * one_sample)


def _design_points_not_met(levels: Sequence[Level], findings: Findings) -> np.ndarray:
    """Past a grid that resolves a design point, a level holds only a falling part of its mass.

    The two paths of a series meet it alike, and differ by late terms there as anywhere.
    """
    samples = np.array([level.moments.samples for level in levels])
    parts = [min(2 * findings.min_steps / level.sampler.steps, 1.0) for level in levels[1:]]
    if levels[0].sampler.integrand.scheme.traits.series:
        ratios = (
            each.moments.variance / (each.moments.variance_fine + NONZERO) for each in levels[1:]
        )
        parts = [min(float(ratio.max()) ** 0.5, 1.0) for ratio in ratios]
    return findings.coverage.unseen(samples, np.array([1.0, *parts]))


def _one_more_event(levels: Sequence[Level], findings: Findings) -> np.ndarray:
    """Its effect on the mean of each level that has seen few events, or none."""
    integrand = levels[0].sampler.integrand
    samples = np.array([[level.moments.samples] for level in levels])
    kurtosis = np.array([level.moments.kurtosis for level in levels])
    is_one_bridge = integrand.is_exact and integrand.problem.bridged
    few = (
        kurtosis * (_PER_KURTOSIS_OF_A_BRIDGE if is_one_bridge else SAMPLES_PER_KURTOSIS) > samples
    )
    largest = np.array([level.moments.largest_deviation for level in levels])
    is_bounded = not integrand.problem.quantity.sensitivity  # a tangent can be of any size
    surprise = np.minimum(_SURPRISE * largest, findings.natural_size if is_bounded else np.inf)
    if findings.smoothed_share > _MOSTLY_SMOOTHED or findings.is_deterministic:
        return np.asarray(few * surprise / samples)
    fine = np.array([level.moments.mean_fine for level in levels])
    at_a_bound = (np.abs(fine) < _VANISHED) | (
        (np.abs(fine - 1) < PATH_ROUNDING) & integrand.problem.quantity.is_probability
    )
    # Smoothed samples that all agree on some other value are exact, as on a grid of one step.
    none = np.isnan(kurtosis) & (at_a_bound | (not integrand.dimension))
    return np.asarray((few | none) * np.maximum(_event_sizes(levels, findings), surprise) / samples)


def _event_sizes(levels: Sequence[Level], findings: Findings) -> np.ndarray:
    """A tailored step's antithetic pairs cancel the common part of a correction, and leave a small
    one of high kurtosis. Unless a design point is hidden, that is no sign of paths that end far
    apart."""
    integrand, coverage = levels[0].sampler.integrand, findings.coverage
    is_smooth = integrand.dimension and not coverage.unfound_size.any()
    if integrand.scheme.is_textbook or not (integrand.scheme.traits.is_antithetic and is_smooth):
        return coverage.event_size
    return np.asarray(coverage.event_size / [[1], *([each.sampler.steps] for each in levels[1:])])


def _seen_by_neighbours(levels: Sequence[Level]) -> np.ndarray:
    """Two levels sample each grid. If one sees far less spread, it has missed rare events."""
    fine = np.sqrt([level.moments.variance_fine for level in levels])
    difference = np.sqrt([level.moments.variance for level in levels])[1:]
    # The coarse path's deviation is not recorded, but the triangle inequality bounds it.
    least, most = np.abs(fine[1:] - difference), fine[1:] + difference
    least *= not levels[0].sampler.integrand.scheme.traits.is_antithetic  # a pair may cancel
    missed = np.zeros_like(fine)
    missed[1:] = np.where(fine[:-1] > _DISAGREEMENT * most, fine[:-1], 0.0)
    missed[:-1] += np.where(least > _DISAGREEMENT * fine[:-1], least, 0.0)
    return np.asarray(missed / np.sqrt([[level.moments.samples] for level in levels]))


def seen_by_checks(levels: Sequence[Level], evidence: Iterable[Evidence]) -> np.ndarray:
    """The same for the base, where a check's samples vary far more than any level's."""
    own = np.array([level.moments.variance_fine for level in levels])
    missed = np.zeros_like(own)
    for found in evidence:
        is_far = found.variance > _DISAGREEMENT**2 * own.max(axis=0)
        missed[0] = np.maximum(missed[0], is_far * found.variance / levels[0].moments.samples)
    return np.sqrt(missed)


def _inconsistencies(levels: Sequence[Level]) -> np.ndarray:
    """Where two levels give one grid different means, the one with fewer samples is doubted, or
    else the coarser."""
    missed = np.zeros((len(levels), levels[0].moments.mean.size))
    for position, (below, level) in enumerate(pairwise(levels)):
        gap, error = level.telescoping_gap(below)
        own = missed[position + (level.moments.samples < below.moments.samples)]
        own[:] = np.maximum(own, gap * (gap > CONSISTENCY_ERRORS * error))
    return missed
