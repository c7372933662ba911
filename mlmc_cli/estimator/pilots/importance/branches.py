"""The branches of a minimum, a maximum or an absolute value: a direction must move them all."""

import numpy as np

from ...problem.problem import Problem
from ...problem.structure import has_kinks
from ..paths.traced_paths import middle, unit
from .design_points import DesignPoints

_FAIR_SLOPE = 0.5  # of the cosine that each would have if all Brownian motions moved alike
_SHALLOW = 0.05  # a cosine, and so the share of samples with a root: two dozen of a level's first
_NO_SLOPE = 1e-10  # of the usual one: 0 but for rounding


def has_branches(problem: Problem) -> bool:
    """With one Brownian motion, every direction moves them all."""
    return problem.model.motions - len(problem.bridge_noise.motions) > 1 and has_kinks(problem)


def branch_gradients(design_points: DesignPoints) -> np.ndarray:
    """Flat unit vectors: one path's gradient at every extreme, so one for each branch of a
    minimum or a maximum that any path can take."""
    vectors = [s.units[:, np.abs(shift @ s.units).argmax()] for shift, s in design_points.probes]
    return np.reshape([v for v in vectors if v.any()], (-1, design_points.headings.shape[1]))


def misses_an_edge(line: np.ndarray, design_points: DesignPoints) -> bool:
    """A gradient takes a payoff's jumps at their roots, so it loses one that has none."""
    paths, quantity = design_points.paths, design_points.paths.problem.quantity
    if not (quantity.gradient and quantity.payoff and quantity.payoff.jumps):
        return False
    rows = range(quantity.gate_rows.start, len(quantity.formulas))
    edges = (paths.watching(row).unshifted for row in rows)
    cosines = (np.abs(line @ e.units)[e.lengths > 0] for e in edges if e.lengths.any())
    return any(each.min() <= _NO_SLOPE or middle(each) < _SHALLOW for each in cosines)


def is_blind(line: np.ndarray, design_points: DesignPoints) -> bool:
    """Whether on some branch the observable moves, but not along the line."""
    if misses_an_edge(line, design_points):
        return True
    if not has_branches(design_points.paths.problem):
        return False
    usual = middle(design_points.paths.unshifted.lengths) or 1.0
    for _, slopes in design_points.probes:
        # Beside a gradient that has run wild, a healthy slope has a tiny cosine too.
        along = np.abs(line @ slopes.units) * np.maximum(slopes.lengths, usual)
        if (along[slopes.lengths > 0] <= _NO_SLOPE * usual).any():
            return True
    return False


def leaves_a_jump(line: np.ndarray, design_points: DesignPoints) -> bool:
    """On a branch that it does not move, an indicator stays unsmoothed. A payoff has no jump."""
    return not design_points.paths.problem.quantity.is_continuous and is_blind(line, design_points)


def balanced(start: np.ndarray, gradients: np.ndarray, motions: int) -> np.ndarray:
    """`start`, turned until it has some slope along every one of the unit `gradients`."""
    least = _FAIR_SLOPE / motions**0.5
    for _ in range(2 * len(gradients)):
        cosines = gradients @ start
        if abs(cosines[flattest := np.abs(cosines).argmin()]) >= least:
            break
        start = unit(start + least * (-1 if cosines[flattest] < 0 else 1) * gradients[flattest])
    return start
