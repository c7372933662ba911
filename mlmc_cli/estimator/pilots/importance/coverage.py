"""How often a way of sampling meets each design point, and shifts that make it meet them all."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...limits import LARGEST_VALUE, MAX_REACH
from ...problem.quantity import Quantity
from ...problem.structure import has_kinks
from ...rounding import NONZERO
from ...sampling.importance import ImportanceSampling
from .branches import leaves_a_jump
from .design_points import DesignPoints, PilotEnsemble
from .search import RARE, normal_tail

_UNSHIFTED = 0.1  # of the paths; they bound every weight (Hesterberg's defensive mixture)
_MOST_SHIFTS = 48  # each costs a tenth of a normal draw for every increment
_SHIFT_SPACING = 1.0  # deviations between the shifts along one heading, for a curve
_NEEDS_NO_SHIFT = 1.0  # deviations off the line, which one path in six covers by itself
_STEEP_ENOUGH = 0.25  # at a smaller cosine, a Dirac delta's roots lie too far out to be met
_MASS_MARGIN = 3.0  # by which a design point may be heavier, and harder to meet, than it seems
_HIDDEN = 1e-3  # a chance that needs more samples than a level starts with
_FEW_PATHS = 0.1  # of a pilot ensemble's mass; its heaviest groups say little of a typical sample
_DIGITS = 6  # of a path vector, so that other processors' rounding seldom changes its digest


class Coverage(NamedTuple):
    """Shaped (design point, output)."""

    masses: np.ndarray
    chances: np.ndarray
    """That one sample carries some of that mass."""
    event_size: np.ndarray
    """By output: what one sample that has not been seen yet may be worth."""
    unfound_size: np.ndarray
    """The same for what the search may have missed, however regular the samples look."""

    def unseen(self, samples: np.ndarray, parts: np.ndarray) -> np.ndarray:
        """Shaped (level, output): the mass that each level's samples are expected to have missed.

        A level holds a part of each design point's mass. Where smoothing hardly reaches a design
        point, that part lies on the fewer paths whose fine and coarse ends straddle the threshold.
        """
        straddling = np.where(self.chances < _HIDDEN, np.sqrt(parts)[:, None, None], 1.0)
        missed = np.exp(-samples[:, None, None] * self.chances * straddling)
        unfound = self.unfound_size / samples[:, None]
        return np.asarray(parts[:, None] * ((missed * self.masses).sum(axis=1) + unfound))

    def within(self, shares: np.ndarray) -> "Coverage":
        """For windows that so few paths fall in, each of which is then worth so much more."""
        sizes = self.event_size / shares, self.unfound_size / shares
        return Coverage(self.masses, self.chances, *sizes)

    def samples_needed(self, tolerance: np.ndarray) -> float:
        """For each design point to be met, or else to be too light to matter."""
        odds = np.log(np.maximum(self.masses / tolerance, 1.0))
        known = (odds / (self.chances + NONZERO)).max(initial=0.0)
        return float(max(known, (self.unfound_size / tolerance).max()))


def path_vector(flat: np.ndarray, design_points: DesignPoints) -> np.ndarray:
    decimals = _DIGITS + round(math.log10(flat.size) / 2)  # its entries shrink as it grows
    return np.round(flat.reshape(design_points.shape), decimals) + 0.0


def off_line(vectors: np.ndarray, line: np.ndarray | None) -> np.ndarray:
    return vectors if line is None else vectors - np.outer(vectors @ line, line)


def _unfound_size(
    design_points: DesignPoints,
    line: np.ndarray | None,
    event_size: np.ndarray,
    unshifted_size: float,
) -> np.ndarray:
    """An unknown design point is met by unshifted paths alone. And on a branch of a minimum or a
    maximum that few paths take, a tangent or a correction may be nothing like those that were
    seen."""
    problem = design_points.paths.problem
    if not design_points.is_exhaustive:
        return np.full_like(event_size, unshifted_size)
    # A bare extremum over a single step has no rival steps, and so no branches.
    is_one_bridge = (
        design_points.shape[0] == 1 and [*problem.quantity.observables] == problem.bridged
    )
    traits = design_points.paths.scheme.traits
    is_kinked = has_kinks(problem) or traits.ends_on_a_kink
    has_odd_tangents = problem.quantity.rests_on_tangents and is_kinked and not is_one_bridge
    return event_size * (
        has_odd_tangents or (line is not None and leaves_a_jump(line, design_points))
    )


def sample_weights(
    noise: np.ndarray, line: np.ndarray | None, importance: ImportanceSampling | None
) -> Any:
    """The probability that a sample would stand for, if it were drawn with each path's noise."""
    weights = np.ones(len(noise)) if line is None else 2 * normal_tail(np.abs(noise @ line))
    if not (importance and importance.shifts):
        return weights
    shifts = off_line(np.array([shift.ravel() for shift in importance.shifts]), line)
    odds = np.exp(np.minimum(noise @ shifts.T - (shifts**2).sum(axis=1) / 2, MAX_REACH**2 / 2))
    return weights / (odds @ np.array(importance.shares))


def _of_ensemble(
    ensemble: PilotEnsemble, line: np.ndarray | None, importance: ImportanceSampling | None
) -> Coverage:
    """Its paths are grouped by weight. A group is met once a sample is at least as heavy."""
    weights = sample_weights(ensemble.noise, line, importance) + NONZERO
    _, groups = np.unique(-np.floor(np.log(weights) / math.log(_MASS_MARGIN)), return_inverse=True)
    members = 1.0 * (groups == np.arange(groups.max() + 1)[:, None])
    masses = members @ ensemble.masses
    chances = (members @ (ensemble.chances / weights[:, None])).cumsum(axis=0)
    is_common = masses.cumsum(axis=0) > _FEW_PATHS * masses.sum(axis=0)
    sizes = (is_common * masses / (chances + NONZERO)).max(axis=0)
    return Coverage(masses, chances, sizes, sizes)


def coverage_of(
    design_points: DesignPoints,
    quantity: Quantity,
    natural_size: float,
    line: np.ndarray | None,
    importance: ImportanceSampling | None,
) -> Coverage:
    """`line` is the flat unit vector that is integrated out, along which nothing can hide."""
    known = _of_design_points(design_points, quantity, natural_size, line, importance)
    if design_points.ensemble is None:
        return known
    counted, is_sound = (
        _of_ensemble(design_points.ensemble, line, importance),
        design_points.ensemble.is_sound,
    )
    return Coverage(
        np.vstack([known.masses * ~is_sound, counted.masses]),
        np.vstack([known.chances, counted.chances]),
        np.where(is_sound, counted.event_size, known.event_size),
        np.where(is_sound, counted.unfound_size, known.unfound_size),
    )


def _of_design_points(
    design_points: DesignPoints,
    quantity: Quantity,
    natural_size: float,
    line: np.ndarray | None,
    importance: ImportanceSampling | None,
) -> Coverage:
    if not design_points:
        sizes = np.full(design_points.usual.shape, natural_size)
        return Coverage(
            design_points.masses,
            design_points.masses,
            sizes,
            _unfound_size(design_points, line, sizes, natural_size),
        )
    shifts, shares = np.zeros((1, design_points.headings.shape[1])), np.ones(1)
    if importance and importance.shifts:
        shifts = np.array([shift.ravel() for shift in importance.shifts])
        shares = np.array(importance.shares)
    headings, shifts = off_line(design_points.headings, line), off_line(shifts, line)
    lengths = design_points.lengths[:, :, None]
    squares = lengths**2 * (headings**2).sum(axis=1)[:, None, None] + (shifts**2).sum(axis=1)
    squares = squares - 2 * lengths * (headings @ shifts.T)[:, None, :]
    chances = normal_tail(np.sqrt(np.maximum(squares, 0.0))) @ shares
    # Beside shared nodes, a small cosine comes from their wild gradients, not from a flat line.
    traits = design_points.paths.scheme.traits
    always_rises = traits.shares_draws and traits.terminal_motion is not None
    if quantity.sits_on_roots and line is not None and not always_rises:
        chances *= np.minimum(np.abs(design_points.gradients @ line) / _STEEP_ENOUGH, 1.0)[:, None]
    sizes = _MASS_MARGIN * (design_points.counts * design_points.masses / (chances + NONZERO)).max(
        axis=0
    )
    unshifted = normal_tail(np.abs(design_points.lengths))
    largest = np.maximum(
        natural_size, design_points.at_main(design_points.masses / (unshifted + NONZERO), 0.0)
    )
    event_size = np.where(design_points.rarity > RARE, np.minimum(sizes, largest), natural_size)
    event_size = np.minimum(sizes, LARGEST_VALUE) if design_points.modes else event_size
    unfound = _unfound_size(design_points, line, event_size, natural_size / shares[0])
    return Coverage(
        _MASS_MARGIN * design_points.masses, chances / _MASS_MARGIN, event_size, unfound
    )


def mixture(
    shifts: np.ndarray, weights: np.ndarray, design_points: DesignPoints
) -> ImportanceSampling:
    """Half of the shifted paths go by weight, and half evenly, since the weights are guesses."""
    shares = weights / (weights.sum() + NONZERO) + 1 / len(weights)
    shifted = 1 - _UNSHIFTED if design_points.is_exhaustive or design_points.ensemble else 1 / 2
    shares = np.round(shares * shifted / shares.sum(), _DIGITS)
    return ImportanceSampling(
        shifts=tuple(path_vector(shift, design_points) for shift in (0 * shifts[0], *shifts)),
        shares=(1 - float(shares.sum()), *shares.tolist()),
        usual=tuple(design_points.usual.tolist()),
    )


def shifts_towards(
    design_points: DesignPoints, line: np.ndarray | None
) -> ImportanceSampling | None:
    """Towards every design point that counts; None if unshifted paths meet them anyway."""
    weights: dict[tuple[int, float], float] = {}
    counts = design_points.counts & (np.abs(design_points.lengths) < MAX_REACH)
    for point, output in np.argwhere(counts):
        length = design_points.lengths[point, output]
        if np.ptp(design_points.lengths[point]):
            length = _SHIFT_SPACING * round(length / _SHIFT_SPACING)
        weight = design_points.masses[point, output] / design_points.tolerance[output]
        weights[point, length] = max(weights.get((point, length), 0.0), weight)
    if len(weights) > _MOST_SHIFTS:  # the heavier ones, evenly spread among equals
        ranked = sorted(weights, key=lambda key: -round(np.log(weights[key] + NONZERO)))
        heavy = [
            key for key in ranked if weights[key] * _MASS_MARGIN >= weights[ranked[_MOST_SHIFTS]]
        ]
        weights = {key: weights[key] for key in heavy[:: -(-len(heavy) // _MOST_SHIFTS)]}
    shifts = np.array([length * design_points.headings[point] for point, length in weights])
    if not weights or np.linalg.norm(off_line(shifts, line), axis=1).max() < _NEEDS_NO_SHIFT:
        return None
    return mixture(shifts, np.array(list(weights.values())), design_points)
