"""The direction to smooth along.

`auto` takes the steepest terminal value, unless it folds or costs more. Where a terminal value
leaves much of the noise aside, or would miss a design point to the event, short trials hold it
against the mean gradient and the likeliest path.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..method import ENSEMBLE
from ..problem.problem import ProblemError
from ..problem.smoothing import GRADIENT, IN_TIME, LIKELIEST, DirectionSetting
from ..sampling.importance import ImportanceSampling
from .direction_trials import EASILY_SEEN, is_cheaper, samples_needed, steepest_pays
from .directions.in_time import path_direction, unsmoothed_direction
from .directions.joint import (
    check_separation,
    directions_in_time,
    terminal_directions,
    terminal_volume_share,
)
from .directions.terminal import Direction, stated_direction, steepest_direction, terminal_share
from .importance.branches import leaves_a_jump, misses_an_edge
from .importance.coverage import shifts_towards
from .importance.search import RARE
from .trials import Trials

_SAME_SHARE = 1e-6  # the steepest direction is rounded to six digits
_FAIR_SHARE = 0.9  # of the path's noise; with more, a terminal value leaves little to gain
_FAIR_VOLUME = 0.5  # the same for a joint density, whose bias test is surer from a base of one step
_THIN_SHARE = 0.05  # of the noise; with less, a density has ten times the variance it need have
_HARDLY_SEEN = 5000  # samples; a trial then meets the design point once, or not at all
_CLEAR_GAIN = 1.5  # in effort; trials are noisy, and shifted paths gain less from Sobol points
_DECISIVE_GAIN = 5  # over fair terminal values in a joint tail: they must have all but missed it
_SAME_LINE = 0.999  # a cosine; no trial could tell such lines apart


class DirectionChoice(NamedTuple):
    direction: Direction
    fallback: str | None = None
    """A safe direction to start again with, should the chosen one prove to fold."""
    warnings: tuple[str, ...] = ()


def choose_direction(trials: Trials) -> DirectionChoice:
    if trials.method.sampler == ENSEMBLE:
        return DirectionChoice(Direction(_or_any(trials.method.direction, trials)))
    choice = _unshifted(trials)
    return choice._replace(direction=_for_a_heavy_tail(choice.direction, trials))


def _for_a_heavy_tail(direction: Direction, trials: Trials) -> Direction:
    importance = direction.importance or ImportanceSampling()
    is_the_papers = trials.is_textbook and not trials.problem.quantity.payoff
    if not trials.design_points.modes or is_the_papers or importance.shifts:
        return direction
    shifted = shifts_towards(trials.design_points, direction.line(trials.design_points))
    return (
        direction._replace(importance=replace(shifted, lines=importance.lines))
        if shifted
        else direction
    )


def _unshifted(trials: Trials) -> DirectionChoice:
    problem, setting = trials.problem, trials.method.direction
    if not trials.method.smoother.finds_roots:
        return DirectionChoice(_unsmoothed(trials))
    if problem.quantity.is_joint:
        return DirectionChoice(_joint(setting, trials))
    if setting != "auto":
        return _checked(_named(setting, trials))
    if beside := _beside_the_nodes(trials):
        return DirectionChoice(beside)
    terminal = _terminal(trials)
    if _may_do_better(terminal.direction, trials):
        in_time = _best_in_time(trials)
        if _serves(in_time, trials) and _beats_terminal(in_time, terminal.direction, trials):
            return DirectionChoice(in_time)
    return terminal


def _unsmoothed(trials: Trials) -> Direction:
    """Where paths can stop, gradients are blind to most ways, so shifts must prove their worth."""
    setting, design_points = trials.method.direction, trials.design_points
    if not (trials.problem.can_stop and trials.asked.direction == "auto"):
        return unsmoothed_direction(_or_any(setting, trials), design_points)
    plain = unsmoothed_direction(_or_any("auto", trials), design_points)
    own = Direction(LIKELIEST, importance=shifts_towards(design_points, None))
    if not own.importance:
        return plain
    is_seen = samples_needed(plain, trials) <= _HARDLY_SEEN
    return plain if is_seen and not is_cheaper(own, plain, trials, _CLEAR_GAIN) else own


def plainest_direction(trials: Trials) -> Direction:
    """One that takes no trial to find."""
    return _named(_or_any("auto", trials), trials)


def _or_any(setting: DirectionSetting, trials: Trials) -> DirectionSetting:
    """Where it does not matter which terminal value is named, for the result's config."""
    if setting != "auto":
        return setting
    return "diagonal" if trials.problem.private_motion is None else "independent"


def _named(setting: DirectionSetting, trials: Trials) -> Direction:
    quantity = trials.problem.quantity
    if setting not in IN_TIME:
        return stated_direction(setting, trials.problem, trials.plain)
    if quantity.is_joint:
        return directions_in_time(str(setting), quantity.thresholds, trials.design_points)
    return path_direction(str(setting), trials.design_points)


def _joint(setting: DirectionSetting, trials: Trials) -> Direction:
    if setting in IN_TIME:
        check_separation(trials.design_points.paths)
        return _named(setting, trials)
    terminal = terminal_directions(_or_any(setting, trials), trials.plain)
    if terminal.basis and setting != "auto":
        return terminal
    is_fair = (
        terminal.basis
        and terminal_volume_share(terminal, trials.design_points.paths) >= _FAIR_VOLUME
    )
    if is_fair and trials.plain.distances_to(trials.problem.quantity.thresholds).min() < RARE:
        return terminal
    check_separation(trials.design_points.paths)  # first, since then no other direction would do
    if setting != "auto":
        raise ProblemError(
            "direction",
            "the Brownian motions' terminal values do not move these states independently; "
            "use direction: auto",
        )
    in_time, gain = _best_in_time(trials), _DECISIVE_GAIN if is_fair else _CLEAR_GAIN
    return (
        terminal if terminal.basis and not is_cheaper(in_time, terminal, trials, gain) else in_time
    )


def _serves(direction: Direction, trials: Trials) -> bool:
    line = direction.line(trials.design_points) if trials.problem.quantity.gradient else None
    return bool(direction.dimension) and (
        line is None or not misses_an_edge(line, trials.design_points)
    )


def _best_in_time(trials: Trials) -> Direction:
    """Trials are noisy, so the one that suits the event's rarity has the benefit of the doubt."""
    names = (LIKELIEST, GRADIENT) if trials.design_points.all_rare else (GRADIENT, LIKELIEST)
    first, second = (_named(name, trials) for name in names)
    if not _serves(first, trials):
        return second
    if not _serves(second, trials):
        return first
    pairs = zip(first.lines, second.lines, strict=True)
    if all(abs(np.vdot(a, b)) > _SAME_LINE for a, b in pairs):
        return first
    if trials.design_points.ensemble:  # samples are then too heavy-tailed for a short trial
        return first if first.setting == LIKELIEST else second
    return second if is_cheaper(second, first, trials, _CLEAR_GAIN) else first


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
    line = direction.line(trials.design_points)
    return line is None or leaves_a_jump(line, trials.design_points)


def _beside_the_nodes(trials: Trials) -> Direction | None:
    """Exact square-root steps are dear, and any other direction would repeat them in each walk."""
    if not (trials.traits.shares_draws and trials.has_a_free_motion):
        return None
    safe = _named("independent", trials)
    if safe.share < _THIN_SHARE or _is_blind(safe, trials):
        return None
    is_met = (
        trials.design_points.rarity.max() <= RARE or samples_needed(safe, trials) <= EASILY_SEEN
    )
    return safe if is_met else None


def _terminal(trials: Trials) -> DirectionChoice:
    steepest = steepest_direction(trials.problem, trials.plain, trials.design_points)
    safe = _named("independent", trials)
    if safe.is_weak or _is_blind(safe, trials):
        return DirectionChoice(steepest)
    if safe.share > steepest.share - _SAME_SHARE or not steepest_pays(steepest, safe, trials):
        return DirectionChoice(safe)
    return DirectionChoice(steepest, fallback="independent")


def _may_do_better(terminal: Direction, trials: Trials) -> bool:
    if not terminal.basis or samples_needed(terminal, trials) > EASILY_SEEN:
        return True
    return terminal_share(trials.design_points) < _FAIR_SHARE


def _beats_terminal(in_time: Direction, terminal: Direction, trials: Trials) -> bool:
    if not terminal.basis:
        return True
    samples = samples_needed(terminal, trials)
    if samples > _HARDLY_SEEN and trials.design_points.all_rare:
        return True  # a trial of the terminal value would see nothing to judge it by
    # A trial flatters one that seldom meets a rare point, so that loses the benefit of the doubt.
    has_rare_point = (trials.design_points.rarity > RARE).any()
    is_flattered = has_rare_point and samples > EASILY_SEEN > samples_needed(in_time, trials)
    return is_cheaper(in_time, terminal, trials, 1 / _CLEAR_GAIN if is_flattered else _CLEAR_GAIN)
