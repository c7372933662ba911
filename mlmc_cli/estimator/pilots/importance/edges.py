"""The edges that design points lie on, and what the quantity is worth there and in the bulk."""

import numpy as np

from ...problem.problem import Problem
from ...problem.quantity import Quantity
from ..paths.plain_paths import PlainPaths
from ..paths.traced_paths import TracedPaths, middle
from .search import Arrival

_LEAST_SIZE = 1e-3  # of a bump; the tangent in a smaller parameter would be lost in rounding


def _targets(thresholds: np.ndarray, centre: float) -> set[float]:
    """The way to a curve's outermost points passes all the others."""
    targets = {thresholds.max()} if thresholds.max() >= centre else set()
    return targets | ({thresholds.min()} if thresholds.min() < centre else set())


def edges_of(quantity: Quantity, plain: PlainPaths) -> dict[int, tuple[np.ndarray, set[float]]]:
    """For each formula that has design points: its thresholds by output, and those to search for.

    Those of a payoff are its gates together, and each switch. With neither, it is its own bulk.
    """
    thresholds, centre = quantity.thresholds[:, 0], middle(plain.values[:, 0])
    if quantity.is_joint or plain.is_deterministic:
        return {}
    if not (payoff := quantity.payoff):
        return {0: (thresholds, _targets(thresholds, centre))}
    switches = range(quantity.gate_rows.stop, len(quantity.formulas))
    edges = {row: (0 * thresholds, {0.0}) for row in switches}
    if payoff.gates:
        return {0: (thresholds, _targets(thresholds, centre)), **edges}
    return edges or {0: (centre + 0 * thresholds, {centre})}


def sensitivity_on(arrival: Arrival, paths: TracedPaths, plain: PlainPaths) -> float:
    """For a payoff, the size of its weight on either side of the edge. A few paths that show none
    may have missed a narrow window, and prove nothing."""
    quantity = paths.problem.quantity
    if quantity.payoff:
        shifts = (arrival.shift + side * arrival.heading for side in (-1, 1))
        weight = max(float(np.abs(paths.weights(shift)).mean()) for shift in shifts)
        return (weight / plain.weight or 1.0) * plain.natural_size(paths.problem)
    if not plain.bump:
        return 1.0
    rate = paths.sensitivity(arrival.shift, _LEAST_SIZE * plain.bump.size) or plain.sensitivity
    rate = max(rate, plain.bump.is_underrated * plain.sensitivity)
    return rate / float(plain.window_units[0]) ** (quantity.order - 1)


def has_a_bulk(problem: Problem, plain: PlainPaths, paths: TracedPaths) -> bool:
    """Whether a payoff varies on ordinary paths, which importance sampling must not starve."""
    quantity = problem.quantity
    if not (quantity.payoff or quantity.is_continuous) or problem.is_linear:
        return False
    is_open = plain.values[:, 0] > quantity.thresholds.min()
    if quantity.payoff and not np.ptp(paths.weights()):
        return False
    is_ungated = quantity.payoff and not quantity.payoff.gates
    return bool((is_ungated or is_open.all()) and paths.unshifted.lengths.any())


def usual_and_guess(
    quantity: Quantity, paths: TracedPaths, is_inside: np.ndarray, at_points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of a payoff, by output."""
    assert quantity.payoff
    counts = (is_inside | (not quantity.payoff.gates)) & (not quantity.sensitivity)
    usual = counts * paths.weights().mean()
    return usual, np.maximum(np.abs(usual), at_points)
