"""The branches of a minimum, a maximum or an absolute value: a direction must move them all."""

import numpy as np

from ..problem.problem import Problem
from ..problem.structure import has_kinks
from .routes import Routes
from .traced_paths import middle, unit

_FAIR_SLOPE = 0.5  # of the cosine that each would have if all Brownian motions moved alike
_NO_SLOPE = 1e-10  # of the usual one: 0 but for rounding


def has_branches(problem: Problem) -> bool:
    """With one Brownian motion, every direction moves them all."""
    return problem.model.drivers - len(problem.bridge_noise.drivers) > 1 and has_kinks(problem)


def branch_gradients(routes: Routes) -> np.ndarray:
    """Flat unit vectors: one path's gradient at every extreme, so one for each branch of a
    minimum or a maximum that any path can take."""
    vectors = [s.units[:, np.abs(push @ s.units).argmax()] for push, s in routes.outposts]
    return np.reshape([v for v in vectors if v.any()], (-1, routes.headings.shape[1]))


def is_blind(line: np.ndarray, routes: Routes) -> bool:
    """Whether on some branch the observable moves, but not along the line."""
    if not has_branches(routes.paths.problem):
        return False
    usual = middle(routes.paths.unpushed.lengths) or 1.0
    for _, slopes in routes.outposts:
        # Beside a gradient that has run wild, a healthy slope has a tiny cosine too.
        along = np.abs(line @ slopes.units) * np.maximum(slopes.lengths, usual)
        if (along[slopes.lengths > 0] <= _NO_SLOPE * usual).any():
            return True
    return False


def leaves_a_jump(line: np.ndarray, routes: Routes) -> bool:
    """On a branch that it does not move, an indicator stays unsmoothed. A payoff has no jump."""
    return not routes.paths.problem.quantity.is_continuous and is_blind(line, routes)


def balanced(start: np.ndarray, gradients: np.ndarray, drivers: int) -> np.ndarray:
    """`start`, turned until it has some slope along every one of the unit `gradients`."""
    least = _FAIR_SLOPE / drivers**0.5
    for _ in range(2 * len(gradients)):
        cosines = gradients @ start
        if abs(cosines[flattest := np.abs(cosines).argmin()]) >= least:
            break
        start = unit(start + least * (-1 if cosines[flattest] < 0 else 1) * gradients[flattest])
    return start
