"""What makes numerical smoothing wrong without its samples showing it."""

from enum import Enum, auto

import numpy as np

from ..problem.problem import Problem, ProblemError
from ..problem.quantity import Weight
from ..problem.structure import may_jump
from .plain_paths import PlainPaths
from .routes import Routes
from .traced_paths import TracedPaths, unit

_GROUPS = 8  # 128 paths meet a jump that one path in thirty crosses
_MOST_OUTPOSTS = 8  # pushed groups beside them, for jumps that only the tails cross
_STRETCH = 0.5  # deviations along which each path is searched
_PIECES = 8  # of the stretch; the search zooms in on the one that stands out
_ZOOMS = 5  # down to 1e-5; a change within that is a jump to any scan or sample
_PERSISTS = 0.5  # of its size over the last two zooms; a kink keeps 1/64 and a square root 1/8
_LEAST_JUMP = 1e-7  # of the spread: well above rounding, and below any tolerance
_NO_SLOPE = 1e-6  # a cosine that is 0 but for rounding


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


def _jumps_along(paths: TracedPaths, line: np.ndarray, spread: float) -> bool:
    """Zoom in on the oddest change along each path. Only a jump keeps its size."""
    low, width, sizes = np.zeros(paths.tracer.lanes), _STRETCH, []
    for _ in range(_ZOOMS):
        width /= _PIECES
        values = [paths.run(line, low + piece * width).values[0] for piece in range(_PIECES + 1)]
        changes = np.diff(values, axis=0)
        changes -= np.arange(_PIECES)[:, None] * np.median(np.diff(changes, axis=0), axis=0)
        oddness = np.nan_to_num(np.abs(changes - np.median(changes, axis=0)), posinf=0.0)
        low = low + width * oddness.argmax(axis=0)
        sizes.append(oddness.max(axis=0))
        if (sizes[-1] < _LEAST_JUMP * spread).all():
            return False
    return bool(((sizes[-1] > _PERSISTS * sizes[-3]) & (sizes[-1] > _LEAST_JUMP * spread)).any())


def _has_jump(problem: Problem, plain: PlainPaths, routes: Routes) -> bool:
    model, paths = problem.model, routes.paths
    if problem.quantity.sensitivity and plain.grid.time_jump:
        return True
    if not may_jump([*model.coefficients, *problem.quantity.observables], model):
        return False
    # Uneven weights, so that no sum or difference of Brownian motions stands still.
    line = unit(np.tile(np.sqrt(np.arange(1, model.drivers + 1)), paths.steps))
    line = unit(line + 2 * paths.slopes().mean_unit())
    main = routes.at_main(routes.lengths, 0.0)[0] * routes.headings[:1].sum(axis=0)
    pushes = [main * (group % 2) for group in range(_GROUPS)]
    pushes += [push / 2 for push, _ in routes.outposts[:_MOST_OUTPOSTS]]
    groups = (paths.drawn(paths.steps, group).pushed(push) for group, push in enumerate(pushes))
    with np.errstate(all="ignore"):
        return any(_jumps_along(group, line, float(plain.spreads[0])) for group in groups)


def _atom(problem: Problem, plain: PlainPaths, routes: Routes) -> float | None:
    """A threshold on which paths come to rest."""
    quantity = problem.quantity
    values = np.concatenate([plain.values[:, 0], *(s.values for _, s in routes.outposts)])
    met = np.intersect1d(values, quantity.sign * np.array(quantity.points)[:, 0])
    return float(quantity.sign * met[0]) + 0.0 if met.size else None


def flaw_of_problem(problem: Problem, plain: PlainPaths, routes: Routes) -> Flaw | None:
    """Only a density or a sensitivity rests on tangents; a probability needs just the roots."""
    quantity = problem.quantity
    if not (quantity.is_dirac or quantity.weight == Weight.TANGENT):
        return None
    if quantity.is_dirac and (atom := _atom(problem, plain, routes)) is not None:
        if quantity.is_density:
            raise ProblemError(
                "quantity",
                f"paths come to rest at exactly {atom:g}, so there is no density at that point; "
                "ask for another point, or for a cdf",
            )
        return Flaw.ATOM
    return Flaw.JUMP if _has_jump(problem, plain, routes) else None


def branch_gradients(routes: Routes) -> np.ndarray:
    """Flat unit vectors: one path's gradient at every extreme, so one for each branch of a
    minimum or a maximum that any path can take."""
    vectors = [s.units[:, np.abs(push @ s.units).argmax()] for push, s in routes.outposts]
    return np.reshape([v for v in vectors if v.any()], (-1, routes.headings.shape[1]))


def is_blind(line: np.ndarray, routes: Routes) -> bool:
    return bool((np.abs(branch_gradients(routes) @ line) < _NO_SLOPE).any())
