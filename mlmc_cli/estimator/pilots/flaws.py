"""What makes numerical smoothing wrong without its samples showing it."""

from enum import Enum, auto

import numpy as np

from ..method import Method
from ..problem.problem import Problem, ProblemError
from ..problem.structure import has_kinks
from .plain_paths import PlainPaths
from .routes import Routes

_NO_SLOPE = 1e-12  # a cosine that is 0 but for rounding


class Flaw(Enum):
    JUMP = auto()
    """Tangents do not see a step in a coefficient or in the observable."""
    ATOM = auto()
    """Paths rest on the threshold, where there is no root to differentiate."""
    BLIND_DIRECTION = auto()
    """Some paths do not move along the direction, so their mass has no root."""
    TOO_MANY_ROOTS = auto()
    UNRESOLVED_ROOTS = auto()
    """Folds or failed solves leave too much in doubt, however fine the grid."""
    DISPUTED = auto()
    """Plain paths give another answer."""
    NO_GAIN = auto()
    """Paths fold, or part at a watershed, so often that it costs more than it saves."""


def _atom(problem: Problem, plain: PlainPaths, routes: Routes) -> float | None:
    """A threshold on which paths come to rest."""
    quantity = problem.quantity
    values = np.concatenate([plain.values[:, 0], *(s.values for _, s in routes.outposts)])
    met = np.intersect1d(values, quantity.sign * np.array(quantity.points)[:, 0])
    return float(quantity.sign * met[0]) + 0.0 if met.size else None


def flaw_of_problem(
    problem: Problem, method: Method, plain: PlainPaths, routes: Routes
) -> Flaw | None:
    """A jump does not mislead a probability, but makes so many roots that none is cheaper."""
    quantity = problem.quantity
    if not quantity.rests_on_tangents:
        return Flaw.JUMP if routes.has_jumps and method.smoothing == "auto" else None
    if quantity.is_dirac and (atom := _atom(problem, plain, routes)) is not None:
        if quantity.is_density:
            raise ProblemError(
                "quantity",
                f"paths come to rest at exactly {atom:g}, so there is no density at that point; "
                "ask for another point, or for a cdf",
            )
        return Flaw.ATOM
    return (
        Flaw.JUMP if routes.has_jumps or (quantity.sensitivity and plain.grid.time_jump) else None
    )


def branch_gradients(routes: Routes) -> np.ndarray:
    """Flat unit vectors: one path's gradient at every extreme, so one for each branch of a
    minimum or a maximum that any path can take."""
    vectors = [s.units[:, np.abs(push @ s.units).argmax()] for push, s in routes.outposts]
    return np.reshape([v for v in vectors if v.any()], (-1, routes.headings.shape[1]))


def is_blind(line: np.ndarray, routes: Routes) -> bool:
    """Without branches, a slope is small only beside a gradient that has run wild."""
    is_flat = (np.abs(branch_gradients(routes) @ line) < _NO_SLOPE).any()
    return bool(is_flat) and has_kinks(routes.paths.problem)
