"""How often a way of sampling meets each route, and tilts that make it meet them all."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..limits import LARGEST_VALUE, MAX_REACH
from ..problem.quantity import Quantity
from ..problem.structure import has_kinks
from ..rounding import NONZERO
from ..sampling.steering import Steering
from .branches import leaves_a_jump
from .route_search import RARE, normal_tail
from .routes import Census, Routes

_UNTILTED = 0.1  # of the paths; they bound every weight, and can still meet an unknown route
_MOST_TILTS = 48  # each costs a tenth of a normal draw for every increment
_TILT_SPACING = 1.0  # deviations between the tilts along one route of a curve
_NEEDS_NO_TILT = 1.0  # deviations off the line, which one path in six covers by itself
_STEEP_ENOUGH = 0.25  # at a smaller cosine, a Dirac delta's roots lie too far out to be met
_MASS_MARGIN = 3.0  # by which a route may be heavier, and harder to meet, than it seems
_HIDDEN = 1e-3  # a chance that needs more samples than a level starts with
_FEW_PATHS = 0.1  # of a census's mass; its heaviest groups say little of a typical sample
_DIGITS = 6  # of a path vector, so that other processors' rounding seldom changes its digest


class Coverage(NamedTuple):
    """Shaped (route, output)."""

    masses: np.ndarray
    chances: np.ndarray
    """That one sample carries some of that mass."""
    event_size: np.ndarray
    """By output: what one sample that has not been seen yet may be worth."""
    unfound_size: np.ndarray
    """The same for what the search may have missed, however regular the samples look."""

    def unseen(self, samples: np.ndarray, parts: np.ndarray) -> np.ndarray:
        """Shaped (level, output): the mass that each level's samples are expected to have missed.

        A level holds a part of each route's mass. Where smoothing hardly reaches a route, that
        part lies on the fewer paths whose fine and coarse ends straddle the threshold.
        """
        straddling = np.where(self.chances < _HIDDEN, np.sqrt(parts)[:, None, None], 1.0)
        missed = np.exp(-samples[:, None, None] * self.chances * straddling)
        unfound = self.unfound_size / samples[:, None]
        return np.asarray(parts[:, None] * ((missed * self.masses).sum(axis=1) + unfound))

    def samples_needed(self, tolerance: np.ndarray) -> float:
        """For each route to be met, or else to be too light to matter."""
        odds = np.log(np.maximum(self.masses / tolerance, 1.0))
        known = (odds / (self.chances + NONZERO)).max(initial=0.0)
        return float(max(known, (self.unfound_size / tolerance).max()))


def path_vector(flat: np.ndarray, routes: Routes) -> np.ndarray:
    decimals = _DIGITS + round(math.log10(flat.size) / 2)  # its entries shrink as it grows
    return np.round(flat.reshape(routes.shape), decimals) + 0.0


def off_line(vectors: np.ndarray, line: np.ndarray | None) -> np.ndarray:
    return vectors if line is None else vectors - np.outer(vectors @ line, line)


def _unfound_size(
    routes: Routes, line: np.ndarray | None, event_size: np.ndarray, untilted_size: float
) -> np.ndarray:
    """An unknown route is met by untilted paths alone. And on a branch of a minimum or a maximum
    that few paths take, a tangent or a correction may be nothing like those that were seen."""
    problem = routes.paths.problem
    if not routes.is_exhaustive:
        return np.full_like(event_size, untilted_size)
    # A bare extremum over a single step has no rival steps, and so no branches.
    is_one_bridge = routes.shape[0] == 1 and [*problem.quantity.observables] == problem.bridged
    has_odd_tangents = (
        problem.quantity.rests_on_tangents and has_kinks(problem) and not is_one_bridge
    )
    return event_size * (has_odd_tangents or (line is not None and leaves_a_jump(line, routes)))


def sample_weights(noise: np.ndarray, line: np.ndarray | None, steering: Steering | None) -> Any:
    """The probability that a sample would stand for, if it were drawn with each path's noise."""
    weights = np.ones(len(noise)) if line is None else 2 * normal_tail(np.abs(noise @ line))
    if not (steering and steering.tilts):
        return weights
    tilts = off_line(np.array([tilt.ravel() for tilt in steering.tilts]), line)
    odds = np.exp(np.minimum(noise @ tilts.T - (tilts**2).sum(axis=1) / 2, MAX_REACH**2 / 2))
    return weights / (odds @ np.array(steering.shares))


def _of_census(census: Census, line: np.ndarray | None, steering: Steering | None) -> Coverage:
    """Its paths are grouped by weight. A group is met once a sample is at least as heavy."""
    weights = sample_weights(census.noise, line, steering) + NONZERO
    _, groups = np.unique(-np.floor(np.log(weights) / math.log(_MASS_MARGIN)), return_inverse=True)
    members = 1.0 * (groups == np.arange(groups.max() + 1)[:, None])
    masses = members @ census.masses
    chances = (members @ (census.chances / weights[:, None])).cumsum(axis=0)
    is_common = masses.cumsum(axis=0) > _FEW_PATHS * masses.sum(axis=0)
    sizes = (is_common * masses / (chances + NONZERO)).max(axis=0)
    return Coverage(masses, chances, sizes, sizes)


def coverage_of(
    routes: Routes,
    quantity: Quantity,
    natural_size: float,
    line: np.ndarray | None,
    steering: Steering | None,
) -> Coverage:
    """`line` is the flat unit vector that is integrated out, along which nothing can hide."""
    known = _of_routes(routes, quantity, natural_size, line, steering)
    if routes.census is None:
        return known
    counted, is_sound = _of_census(routes.census, line, steering), routes.census.is_sound
    return Coverage(
        np.vstack([known.masses * ~is_sound, counted.masses]),
        np.vstack([known.chances, counted.chances]),
        np.where(is_sound, counted.event_size, known.event_size),
        np.where(is_sound, counted.unfound_size, known.unfound_size),
    )


def _of_routes(
    routes: Routes,
    quantity: Quantity,
    natural_size: float,
    line: np.ndarray | None,
    steering: Steering | None,
) -> Coverage:
    if not routes:
        sizes = np.full(routes.usual.shape, natural_size)
        return Coverage(
            routes.masses, routes.masses, sizes, _unfound_size(routes, line, sizes, natural_size)
        )
    tilts, shares = np.zeros((1, routes.headings.shape[1])), np.ones(1)
    if steering and steering.tilts:
        tilts = np.array([tilt.ravel() for tilt in steering.tilts])
        shares = np.array(steering.shares)
    headings, tilts = off_line(routes.headings, line), off_line(tilts, line)
    lengths = routes.lengths[:, :, None]
    squares = lengths**2 * (headings**2).sum(axis=1)[:, None, None] + (tilts**2).sum(axis=1)
    squares = squares - 2 * lengths * (headings @ tilts.T)[:, None, :]
    chances = normal_tail(np.sqrt(np.maximum(squares, 0.0))) @ shares
    # Beside shared nodes, a small cosine comes from their wild gradients, not from a flat line.
    traits = routes.paths.scheme.traits
    always_rises = traits.shares_nodes and traits.terminal_driver is not None
    if quantity.is_dirac and line is not None and not always_rises:
        chances *= np.minimum(np.abs(routes.headings @ line) / _STEEP_ENOUGH, 1.0)[:, None]
    sizes = _MASS_MARGIN * (routes.counts * routes.masses / (chances + NONZERO)).max(axis=0)
    untilted = normal_tail(np.abs(routes.lengths))
    largest = np.maximum(natural_size, routes.at_main(routes.masses / (untilted + NONZERO), 0.0))
    event_size = np.where(routes.rarity > RARE, np.minimum(sizes, largest), natural_size)
    event_size = np.minimum(sizes, LARGEST_VALUE) if routes.modes else event_size
    unfound = _unfound_size(routes, line, event_size, natural_size / shares[0])
    return Coverage(_MASS_MARGIN * routes.masses, chances / _MASS_MARGIN, event_size, unfound)


def mixture(pushes: np.ndarray, weights: np.ndarray, routes: Routes) -> Steering:
    """Half of the tilted paths go by weight, and half evenly, since the weights are guesses."""
    shares = weights / (weights.sum() + NONZERO) + 1 / len(weights)
    tilted = 1 - _UNTILTED if routes.is_exhaustive or routes.census else 1 / 2
    shares = np.round(shares * tilted / shares.sum(), _DIGITS)
    return Steering(
        tilts=tuple(path_vector(push, routes) for push in (0 * pushes[0], *pushes)),
        shares=(1 - float(shares.sum()), *shares.tolist()),
        usual=tuple(routes.usual.tolist()),
    )


def tilts_towards(routes: Routes, line: np.ndarray | None) -> Steering | None:
    """Towards every route that counts; None if untilted paths meet them anyway."""
    weights: dict[tuple[int, float], float] = {}
    counts = routes.counts & (np.abs(routes.lengths) < MAX_REACH)
    for route, output in np.argwhere(counts):
        length = routes.lengths[route, output]
        if np.ptp(routes.lengths[route]):
            length = _TILT_SPACING * round(length / _TILT_SPACING)
        weight = routes.masses[route, output] / routes.tolerance[output]
        weights[route, length] = max(weights.get((route, length), 0.0), weight)
    if len(weights) > _MOST_TILTS:  # the heavier ones, evenly spread among equals
        ranked = sorted(weights, key=lambda key: -round(np.log(weights[key] + NONZERO)))
        heavy = [
            key for key in ranked if weights[key] * _MASS_MARGIN >= weights[ranked[_MOST_TILTS]]
        ]
        weights = {key: weights[key] for key in heavy[:: -(-len(heavy) // _MOST_TILTS)]}
    pushes = np.array([length * routes.headings[route] for route, length in weights])
    if not weights or np.linalg.norm(off_line(pushes, line), axis=1).max() < _NEEDS_NO_TILT:
        return None
    return mixture(pushes, np.array(list(weights.values())), routes)
