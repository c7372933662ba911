"""The direction to smooth along.

`auto` takes the steepest terminal value, unless it folds or costs more. Where no terminal value
has much to do with the event, or one would miss a route to it, it takes the likeliest path.
"""

import math
from typing import NamedTuple

import numpy as np

from ..exploration.branches import is_blind
from ..limits import MAX_REACH
from ..problem.problem import ProblemError
from ..problem.smoothing import DirectionSetting
from ..rounding import NONZERO
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy
from .directions import (
    Direction,
    joint_directions,
    stated_direction,
    steepest_direction,
    terminal_share,
)
from .likeliest import LIKELIEST, likeliest_direction, unsmoothed_direction
from .trials import Trials

_SAME_SHARE = 1e-6  # the steepest direction is rounded to six digits
_TRIAL_BLOCKS = 8  # 256 paths show folds that occur once in a hundred
_TRIAL_ACCURACY = Accuracy(1e-4, reach=6.0)  # enough to compare variances
_SUSPECT_KURTOSIS = 20  # well above a smooth integrand's; it hints at near-folds
_TOLERATED_FOLDS = 0.01  # of the paths, where a fold costs only a scan
_FAIR_SHARE = 0.5  # of the path's noise; with more, a terminal value leaves little to gain
_EASILY_SEEN = 500  # samples, which every level starts with
_HARDLY_SEEN = 5000  # samples; a trial then meets the route once, or not at all
_CLEAR_GAIN = 1.5  # in effort; trials are noisy, and tilted paths gain less from Sobol points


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
        if finds_roots:
            return DirectionChoice(joint_directions(setting, plain))
        return DirectionChoice(unsmoothed_direction(setting, trials.routes))
    if setting != "auto":
        return _checked(_named(setting, trials))
    terminal = _terminal(trials)
    if _may_do_better(terminal.direction, trials):
        likeliest = likeliest_direction(problem, trials.routes)
        if likeliest.basis and _beats_terminal(likeliest, terminal.direction, trials):
            return DirectionChoice(likeliest)
    return terminal


def _named(setting: DirectionSetting, trials: Trials) -> Direction:
    if setting == LIKELIEST:
        return likeliest_direction(trials.problem, trials.routes)
    return stated_direction(setting, trials.problem, trials.plain)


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


def _is_blind(direction: Direction, trials: Trials) -> bool:
    line = direction.line(trials.routes)
    return line is None or (trials.problem.quantity.is_dirac and is_blind(line, trials.routes))


def _terminal(trials: Trials) -> DirectionChoice:
    steepest = steepest_direction(trials.problem, trials.plain, trials.routes)
    safe = _named("independent", trials)
    if safe.is_weak or _is_blind(safe, trials):
        return DirectionChoice(steepest)
    if safe.share > steepest.share - _SAME_SHARE or not _beats(steepest, safe, trials):
        return DirectionChoice(safe)
    return DirectionChoice(steepest, fallback="independent")


def _trial(direction: Direction, trials: Trials) -> Moments:
    reach = _TRIAL_ACCURACY.reach + math.floor(trials.routes.rarity.max())
    accuracy = _TRIAL_ACCURACY._replace(
        always_scan=not trials.problem.is_linear, reach=min(reach, MAX_REACH)
    )
    return trials.run(trials.integrand(direction), accuracy, _TRIAL_BLOCKS)


def _beats(steepest: Direction, safe: Direction, trials: Trials) -> bool:
    """Whether it is cheaper, and folds no more often."""
    problem, quantity = trials.problem, trials.problem.quantity
    # A clipped state puts kinks and folds into f(y). Quadrature resolves kinks badly, and the
    # trial below could not tell those folds from a nonlinear observable's own.
    minds_clipping = quantity.needs_quadrature or (quantity.is_dirac and not problem.is_linear)
    if minds_clipping and steepest.moves_a_clipped_state(problem.model):
        return False
    bold = _trial(steepest, trials)
    if not (bold.fold_share or bold.failures or (bold.kurtosis > _SUSPECT_KURTOSIS).any()):
        return True
    careful = _trial(safe, trials)
    if _folds_more(bold, careful, trials):
        return False
    return _effort(bold, trials) < _effort(careful, trials)


def _folds_more(bold: Moments, careful: Moments, trials: Trials) -> bool:
    extra_folds = bold.fold_share + bold.doubt - careful.fold_share - careful.doubt
    return extra_folds > (0.0 if trials.problem.quantity.is_dirac else _TOLERATED_FOLDS)


def _samples_needed(terminal: Direction, trials: Trials) -> float:
    """On every level, to meet each route, or where all are rare to rule out a surprise."""
    routes, coverage = trials.routes, trials.coverage(terminal)
    samples = coverage.samples_needed(routes.tolerance)
    if routes.all_rare:
        to_meet = 1 / (routes.at_main(coverage.chances, 1.0) + NONZERO)
        to_rule_out = coverage.event_size / routes.tolerance
        return max(samples, float(np.minimum(to_meet, to_rule_out).max()))
    return samples


def _may_do_better(terminal: Direction, trials: Trials) -> bool:
    if not terminal.basis or _samples_needed(terminal, trials) > _EASILY_SEEN:
        return True
    return terminal_share(trials.routes) < _FAIR_SHARE


def _beats_terminal(likeliest: Direction, terminal: Direction, trials: Trials) -> bool:
    if not terminal.basis:
        return True
    samples = _samples_needed(terminal, trials)
    if samples > _HARDLY_SEEN and trials.routes.all_rare:
        return True  # a trial of the terminal value would see nothing to judge it by
    bold, careful = _trial(likeliest, trials), _trial(terminal, trials)
    model = trials.problem.model
    is_riskier = likeliest.moves_a_clipped_state(model) > terminal.moves_a_clipped_state(model)
    if is_riskier and _folds_more(bold, careful, trials):
        return False

    def effort(pair: Moments, least_samples: float) -> float:
        return _effort(pair, trials) + math.sqrt(max(least_samples, _EASILY_SEEN) * pair.cost)

    least = trials.coverage(likeliest).samples_needed(trials.routes.tolerance)
    return _CLEAR_GAIN * effort(bold, least) < effort(careful, samples)


def _effort(pair: Moments, trials: Trials) -> float:
    """Roughly Σ √(V_l C_l) / TOL, whose square is the work: the base, and two levels at β = γ."""
    refinement = max(trials.steps / trials.least_base, 1)
    deviation = np.sqrt(pair.variance_fine) + 2 * np.sqrt(pair.variance * refinement)
    return float((deviation / trials.routes.tolerance).max() * math.sqrt(pair.cost / refinement))
