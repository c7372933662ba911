"""The direction to smooth along.

`auto` takes the steepest terminal value, unless it folds or costs more. Where a terminal value
leaves much of the noise aside, or would miss a route to the event, short trials hold it against the
mean gradient and the likeliest path.
"""

import math
from typing import NamedTuple

import numpy as np

from ..exploration.branches import leaves_a_jump
from ..limits import MAX_REACH
from ..problem.problem import ProblemError
from ..problem.smoothing import GRADIENT, IN_TIME, LIKELIEST, DirectionSetting
from ..rounding import NONZERO
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy
from .directions import (
    Direction,
    stated_direction,
    steepest_direction,
    terminal_share,
)
from .joint_directions import directions_in_time, terminal_directions, terminal_volume_share
from .path_directions import path_direction, unsmoothed_direction
from .trials import Trials

_SAME_SHARE = 1e-6  # the steepest direction is rounded to six digits
_TRIAL_BLOCKS = 8  # 256 paths show folds that occur once in a hundred
_TRIAL_ACCURACY = Accuracy(1e-4, reach=6.0)  # enough to compare variances
_SUSPECT_KURTOSIS = 20  # well above a smooth integrand's; it hints at near-folds
_TOLERATED_FOLDS = 0.01  # of the paths, where a fold costs only a scan
_FAIR_SHARE = 0.9  # of the path's noise; with more, a terminal value leaves little to gain
_JOINT_TAIL = 2.0  # spreads of some state; the gradients there are not those of ordinary paths
_EASILY_SEEN = 500  # samples, which every level starts with
_HARDLY_SEEN = 5000  # samples; a trial then meets the route once, or not at all
_CLEAR_GAIN = 1.5  # in effort; trials are noisy, and tilted paths gain less from Sobol points
_LIKELY_GAIN = 1.15  # in effort, between two directions in time, which share their noise
_SAME_LINE = 0.999  # a cosine; no trial could tell such lines apart


class DirectionChoice(NamedTuple):
    direction: Direction
    fallback: str | None = None
    """A safe direction to start again with, should the chosen one prove to fold."""
    warnings: tuple[str, ...] = ()


def choose_direction(trials: Trials) -> DirectionChoice:
    problem, setting = trials.problem, trials.method.direction
    if not trials.method.smoother.finds_roots:
        return DirectionChoice(unsmoothed_direction(_or_any(setting, trials), trials.routes))
    if problem.quantity.is_joint:
        return DirectionChoice(_joint(setting, trials))
    if setting != "auto":
        return _checked(_named(setting, trials))
    terminal = _terminal(trials)
    if _may_do_better(terminal.direction, trials):
        in_time = _best_in_time(trials)
        if in_time.dimension and _beats_terminal(in_time, terminal.direction, trials):
            return DirectionChoice(in_time)
    return terminal


def _or_any(setting: DirectionSetting, trials: Trials) -> DirectionSetting:
    """Where it does not matter which terminal value is named, for the result's config."""
    if setting != "auto":
        return setting
    return "diagonal" if trials.problem.private_driver is None else "independent"


def _named(setting: DirectionSetting, trials: Trials) -> Direction:
    quantity = trials.problem.quantity
    if setting not in IN_TIME:
        return stated_direction(setting, trials.problem, trials.plain)
    if quantity.is_joint:
        return directions_in_time(str(setting), quantity.thresholds, trials.routes)
    return path_direction(str(setting), trials.routes)


def _joint(setting: DirectionSetting, trials: Trials) -> Direction:
    if setting in IN_TIME:
        return _named(setting, trials)
    terminal = terminal_directions(_or_any(setting, trials), trials.plain)
    if terminal.basis and (setting != "auto" or not _may_do_better_jointly(terminal, trials)):
        return terminal
    in_time = _best_in_time(trials)
    if setting != "auto":
        raise ProblemError(
            "direction",
            "the Brownian motions' terminal values do not move these states independently; "
            "use direction: auto",
        )
    return in_time if _beats_terminal(in_time, terminal, trials) else terminal


def _best_in_time(trials: Trials) -> Direction:
    """Trials are noisy, so the one that suits the event's rarity has the benefit of the doubt."""
    names = (LIKELIEST, GRADIENT) if trials.routes.all_rare else (GRADIENT, LIKELIEST)
    first, second = (_named(name, trials) for name in names)
    if not (first.dimension and second.dimension):
        return first if first.dimension else second
    pairs = zip(first.lines, second.lines, strict=True)
    if all(abs(np.vdot(a, b)) > _SAME_LINE for a, b in pairs) or trials.routes.census:
        return first  # where a census was needed, samples are too heavy-tailed for a short trial
    return second if _is_cheaper(second, first, trials, _LIKELY_GAIN) else first


def _checked(direction: Direction) -> DirectionChoice:
    if not direction.dimension:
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
    return line is None or leaves_a_jump(line, trials.routes)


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


def _samples_needed(direction: Direction, trials: Trials) -> float:
    """On every level, to meet each route, or where all are rare to rule out a surprise."""
    routes, coverage = trials.routes, trials.coverage(direction)
    samples = coverage.samples_needed(routes.tolerance)
    if routes.all_rare and not direction.lines:
        to_meet = 1 / (routes.at_main(coverage.chances, 1.0) + NONZERO)
        to_rule_out = coverage.event_size / routes.tolerance
        return max(samples, float(np.minimum(to_meet, to_rule_out).max()))
    return samples


def _may_do_better(terminal: Direction, trials: Trials) -> bool:
    if not terminal.basis or _samples_needed(terminal, trials) > _EASILY_SEEN:
        return True
    return terminal_share(trials.routes) < _FAIR_SHARE


def _may_do_better_jointly(terminal: Direction, trials: Trials) -> bool:
    plain, paths = trials.plain, trials.routes.paths
    distances = (
        np.abs(trials.problem.quantity.thresholds - plain.values.mean(axis=0)) / plain.spreads
    )
    is_in_a_tail = distances.max(axis=1).min() > _JOINT_TAIL
    return bool(is_in_a_tail or terminal_volume_share(terminal, paths) < _FAIR_SHARE)


def _beats_terminal(in_time: Direction, terminal: Direction, trials: Trials) -> bool:
    if not terminal.basis:
        return True
    if _samples_needed(terminal, trials) > _HARDLY_SEEN and trials.routes.all_rare:
        return True  # a trial of the terminal value would see nothing to judge it by
    return _is_cheaper(in_time, terminal, trials, _CLEAR_GAIN)


def _is_cheaper(bold: Direction, careful: Direction, trials: Trials, gain: float) -> bool:
    pairs, model = [_trial(each, trials) for each in (bold, careful)], trials.problem.model
    is_riskier = bold.moves_a_clipped_state(model) > careful.moves_a_clipped_state(model)
    if is_riskier and _folds_more(pairs[0], pairs[1], trials):
        return False

    def effort(direction: Direction, pair: Moments) -> float:
        samples = max(_samples_needed(direction, trials), _EASILY_SEEN)
        return _effort(pair, trials) + math.sqrt(samples * pair.cost)

    return gain * effort(bold, pairs[0]) < effort(careful, pairs[1])


def _effort(pair: Moments, trials: Trials) -> float:
    """Roughly Σ √(V_l C_l) / TOL, whose square is the work: the base, and two levels at β = γ."""
    refinement = max(trials.steps / trials.least_base, 1)
    deviation = np.sqrt(pair.variance_fine) + 2 * np.sqrt(pair.variance * refinement)
    return float((deviation / trials.routes.tolerance).max() * math.sqrt(pair.cost / refinement))
