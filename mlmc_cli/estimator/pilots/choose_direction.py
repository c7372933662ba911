"""The direction to smooth along. `auto` takes the steepest, unless it folds or costs more."""

import math
from typing import NamedTuple

import numpy as np

from ..problem.problem import ProblemError
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy
from .directions import Direction, joint_directions, stated_direction, steepest_direction
from .trials import Trials

_SAME_SHARE = 1e-6  # the steepest direction is rounded to six digits
_TRIAL_BLOCKS = 8  # 256 paths show folds that occur once in a hundred
_TRIAL_ACCURACY = Accuracy(1e-4, reach=6.0)  # enough to compare variances
_SUSPECT_KURTOSIS = 20  # well above a smooth integrand's; it hints at near-folds
_TOLERATED_FOLDS = 0.01  # of the paths, where a fold costs only a scan


class DirectionChoice(NamedTuple):
    direction: Direction
    fallback: str | None = None
    """A safe direction to start again with, should the chosen one prove to fold."""
    warnings: tuple[str, ...] = ()


def choose_direction(trials: Trials) -> DirectionChoice:
    problem, plain, setting = trials.problem, trials.plain, trials.method.direction
    finds_roots = trials.method.smoother.finds_roots
    if not finds_roots or problem.quantity.is_joint:
        if setting == "auto":  # it plays no part here, but a result's config must be valid
            setting = "diagonal" if problem.private_driver is None else "independent"
        return DirectionChoice(
            joint_directions(setting, plain) if finds_roots else Direction(setting)
        )
    if setting != "auto":
        return _checked(stated_direction(setting, problem, plain))
    steepest = steepest_direction(problem, plain)
    safe = stated_direction("independent", problem, plain)
    if not safe.basis or safe.is_weak:
        return DirectionChoice(steepest)
    if safe.share > steepest.share - _SAME_SHARE or not _beats(steepest, safe, trials):
        return DirectionChoice(safe)
    return DirectionChoice(steepest, fallback="independent")


def _checked(direction: Direction) -> DirectionChoice:
    if not direction.basis:
        raise ProblemError(
            "direction",
            "the quantity does not move along this direction, so nothing would be smoothed; "
            "use direction: auto",
        )
    warning = (
        "The quantity hardly moves along this direction, and not always the same way, so "
        "smoothing gains little and roots may be missed. Use direction: auto."
    )
    return DirectionChoice(direction, warnings=(warning,) if direction.is_weak else ())


def _beats(steepest: Direction, safe: Direction, trials: Trials) -> bool:
    """Whether it is cheaper, and folds no more often."""
    problem, quantity = trials.problem, trials.problem.quantity
    # A clipped state puts kinks and folds into f(y). Quadrature resolves kinks badly, and the
    # trial below could not tell those folds from a nonlinear observable's own.
    minds_clipping = quantity.needs_quadrature or (quantity.is_dirac and not problem.is_linear)
    if minds_clipping and steepest.moves_a_clipped_state(problem.model):
        return False
    accuracy = _TRIAL_ACCURACY._replace(always_scan=not problem.is_linear)
    bold = trials.run(trials.integrand(steepest), accuracy, _TRIAL_BLOCKS)
    if not (bold.fold_share or bold.failures or (bold.kurtosis > _SUSPECT_KURTOSIS).any()):
        return True
    careful = trials.run(trials.integrand(safe), accuracy, _TRIAL_BLOCKS)
    extra_folds = bold.fold_share + bold.doubt - careful.fold_share - careful.doubt
    if extra_folds > (0.0 if quantity.is_dirac else _TOLERATED_FOLDS):
        return False
    return _effort(bold, trials.plain.steps) < _effort(careful, trials.plain.steps)


def _effort(pair: Moments, steps: int) -> float:
    """Roughly Σ √(V_l C_l), whose square is the work: the base, and two levels at β = γ."""
    deviation = np.sqrt(pair.variance_fine) + 2 * np.sqrt(pair.variance * steps)
    return float(deviation.max() * math.sqrt(pair.cost))
