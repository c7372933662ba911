"""What makes a method wrong or hopeless, so that a run takes another where it may."""

from enum import Enum, auto

import numpy as np

from ..method import Method
from ..problem.formula import evaluate
from ..problem.problem import Problem, ProblemError
from .importance.design_points import DesignPoints
from .paths.plain_paths import PlainPaths


class Flaw(Enum):
    JUMP = auto()
    """Tangents do not see a step in a coefficient or in the observable."""
    ATOM = auto()
    """Paths rest on the threshold, where there is no root to differentiate."""
    BLIND_DIRECTION = auto()
    """Some paths do not move along the direction, so their mass has no root."""
    TOO_MANY_ROOTS = auto()
    FAR_MODE = auto()
    """The mean sits further along the direction than a pilot's quadrature looks."""
    UNRESOLVED_ROOTS = auto()
    """Folds or failed solves leave too much in doubt, however fine the grid."""
    FALSE_TANGENTS = auto()
    """A finite step gives another derivative."""
    DISPUTED = auto()
    """Plain paths give another answer."""
    HEAVY_TAIL = auto()
    """A call has no variance, or more than its put would."""
    TOO_MANY_WAYS = auto()
    """No list of shifts meets them all as cheaply as a weighted ensemble would."""
    NO_GAIN = auto()
    """Paths fold, or part at a watershed, so often that it costs more than it saves."""


def _atom(problem: Problem, plain: PlainPaths, design_points: DesignPoints) -> float | None:
    """A threshold on which paths come to rest."""
    quantity = problem.quantity
    values = np.concatenate([plain.values[:, 0], *(s.values for _, s in design_points.outposts)])
    met = set(values.tolist()).intersection(quantity.thresholds[:, 0].tolist())
    return quantity.sign * min(met) + 0.0 if met else None


def _check_start(problem: Problem, plain: PlainPaths) -> None:
    """A continuous extremum leaves its start at once, so its density jumps there from 0."""
    quantity = problem.quantity
    start = evaluate(quantity.observables[0], problem.model.start)
    sides = np.sign(plain.values[:, 0] - quantity.sign * start)
    if (start,) in quantity.points and (sides == sides[0]).all():
        what = "density" if quantity.is_density else "derivative"
        kind = "first time" if problem.stops else "extremum"
        side = "above" if sides[0] * quantity.sign > 0 else "below"
        raise ProblemError(
            "quantity",
            f"the {kind} starts at {start:g}, and the {what} jumps there; ask for a point a "
            f"little {side} it",
        )


def flaw_of_problem(
    problem: Problem, method: Method, plain: PlainPaths, design_points: DesignPoints
) -> Flaw | None:
    """A jump does not mislead a probability, but its many roots make smoothing dear."""
    quantity = problem.quantity
    if not quantity.rests_on_tangents:
        return Flaw.JUMP if design_points.is_discontinuous and method.smoothing == "auto" else None
    if quantity.is_dirac and problem.bridged and problem.extrema:
        _check_start(problem, plain)
    if quantity.is_dirac and (atom := _atom(problem, plain, design_points)) is not None:
        if quantity.is_density:
            raise ProblemError(
                "quantity",
                f"paths come to rest at exactly {atom:g}, so there is no density at that point; "
                "ask for another point, or for a cdf",
            )
        return Flaw.ATOM
    is_discontinuous = design_points.is_discontinuous or (
        quantity.sensitivity and plain.grid.time_jump
    )
    return Flaw.JUMP if is_discontinuous or problem.can_stop else None
