"""Levels and samples that hold the simulation's error to a share of the standard errors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..rounding import NONZERO
from .curvature import Curvature
from .law import Grid
from .likelihood import HARD_ROWS, MOST_PAIRS, Level, Likelihood, Tally, total_of

_MOST_STEPS = 4096  # of a transition; a model that needs more has forgotten each row by the next
_MOST_COST = 2e9  # steps of all the paths of a level, which take a few minutes
_VALUE_SHARES = 3  # the log-likelihood may err by so many times the parameters' share
_PER_ROW = 1e-4  # of that for each row, if it is more; so the time stays linear in the rows
_BIAS_SHARE = 0.6  # of the tolerance; sampling gets the other 0.8
_FALLS = (1.5, 4.0)  # of a correction from level to level: by order ½ at the least, 2 at the most
_MOST_VARIANCE = 2.0  # of one grid's log-likelihood; with more, the logarithms' bias is not undone
_GROWTH = 4  # of the samples at a time, since Sobol points gain more than their variance foretells
_CONCENTRATED = 0.8  # of the squared error; if a few rows hold so much, only they get more work
_CONCENTRATED_AMONG = 4  # times the hard rows, which are those few
_WORTH_CARE, _LOST = 1e-2, 1e6  # squared errors: one that takes many samples, and a lost row's
_WINDOW = 3  # levels: a base, and the two corrections that show the bias
_SURE = 3.0  # sampling errors, beyond which a correction needs no more samples to show
_NEAR = 1.0  # standard errors, by which a level may miss and still serve to climb on


class Accuracy(NamedTuple):
    """Root-mean-square errors."""

    share: float
    """Of the standard errors."""
    value: float
    """Of the log-likelihood."""

    @classmethod
    def wanted(cls, share: float, rows: int) -> "Accuracy":
        return cls(share, _VALUE_SHARES * share * max(1.0, _PER_ROW * rows))

    def meets(self, wanted: "Accuracy") -> bool:
        return self.share <= wanted.share and self.value <= wanted.value


def _sizes(tally: Tally, curvature: Curvature) -> np.ndarray:
    sizes = np.array([curvature.shift(tally.gradient), abs(tally.terms[0])])
    return sizes + math.inf if tally.lost else sizes


def _variances(tally: Tally, curvature: Curvature) -> np.ndarray:
    return np.array([curvature.scatter(tally), tally.scatter[0, 0]])


def _bias(tallies: Sequence[Tally], curvature: Curvature) -> np.ndarray:
    """From the last two corrections, so that one which passes through 0 ends nothing."""
    if len(tallies) < _WINDOW:
        return np.full(2, math.inf)
    before, last = (_sizes(tally, curvature) for tally in tallies[-2:])
    fall = np.clip(np.nan_to_num(before / (last + NONZERO)), *_FALLS)
    return np.asarray(np.maximum(last, before / _FALLS[1]) / (fall - 1))


def _finer(level: Level) -> Level:
    return Level(Grid(steps := 2 * level.grid.steps, stream=steps), True, level.hard)


def refined(level: Level) -> Level:
    return level._replace(grid=level.grid._replace(steps=2 * level.grid.steps))


def with_samples(level: Level, times: int) -> Level:
    return level._replace(grid=level.grid._replace(pairs=level.grid.pairs * times))


def thinned(level: Level) -> Level:
    """For the curvature, which may err by twice as much as the maximum."""
    return level._replace(grid=level.grid._replace(pairs=max(level.grid.pairs // _GROWTH, 1)))


def _is_affordable(level: Level, likelihood: Likelihood) -> bool:
    is_small = level.grid.steps <= _MOST_STEPS and level.grid.pairs <= MOST_PAIRS
    return is_small and level.cost * likelihood.rows.size <= _MOST_COST


def _with_hard_rows(likelihood: Likelihood, theta: np.ndarray, level: Level) -> Level:
    """If a few have most of the error, on samples of their own."""
    if level.hard or likelihood.rows.size < _CONCENTRATED_AMONG * HARD_ROWS:
        return level
    trial = _finer(level) if likelihood.law.has_bias else level
    trial = trial._replace(grid=trial.grid._replace(pairs=_GROWTH, stream=1))
    troubles = np.minimum(likelihood.troubles(theta, trial), _LOST)
    worst = np.sort(troubles.argsort(kind="stable")[-HARD_ROWS:])
    is_concentrated = troubles[worst].sum() > max(_CONCENTRATED * troubles.sum(), _WORTH_CARE)
    return level._replace(hard=tuple(worst.tolist())) if is_concentrated else level


def fit_to_climb(likelihood: Likelihood, theta: np.ndarray, level: Level) -> Level:
    """The cheapest from this one on whose maximum lies about a standard error from the true one."""
    level = _with_hard_rows(likelihood, theta, level)
    while True:
        own, *change = likelihood.at(theta, [level, *[_finer(level)] * likelihood.law.has_bias])
        rough, better = Curvature.from_scores(likelihood.family, theta, own), level
        if change and (own.lost or _sizes(change[0], rough)[0] > _NEAR):
            better = refined(level)
        elif _variances(own, rough)[0] > _NEAR**2 / 2:
            better = with_samples(level, 2)
        if better == level or not _is_affordable(_finer(better), likelihood):
            return level
        level = better


class Levels(NamedTuple):
    levels: list[Level]
    total: Tally
    accuracy: Accuracy


def _times_more(shares: np.ndarray, levels: Sequence[Level]) -> np.ndarray:
    """Samples in proportion to √(variance / cost), as Giles (2008) has them, in powers of two."""
    costs = np.array([level.cost for level in levels])
    wanted = np.sqrt(shares / costs) * np.sqrt(shares * costs).sum()
    wanted[wanted.argmax()] = max(wanted.max(), 2.0)
    return np.asarray(2 ** np.round(np.log2(np.clip(wanted, 1, _GROWTH))), int)


def _has_too_coarse_a_base(variances: np.ndarray, levels: Sequence[Level]) -> bool:
    """Whether the next grid alone would be cheaper than the base and its first correction."""
    base, change = (v * level.grid.pairs for v, level in zip(variances[:2], levels, strict=False))
    own, more, alone = (
        Level(Grid(level.grid.steps), level.is_correction).cost
        for level in (*levels[:2], Level(levels[1].grid))
    )
    return bool(np.sqrt(base * own) + np.sqrt(change * more) > np.sqrt(base * alone))


def _next(
    found: Levels, tallies: Sequence[Tally], curvature: Curvature, wanted: Accuracy, has_bias: bool
) -> list[Level]:
    levels, tolerance = found.levels, np.array(wanted)
    variances = np.array([_variances(tally, curvature) for tally in tallies])
    shares = variances / ((1 - _BIAS_SHARE**2) * tolerance**2)
    shares = shares[:, shares.sum(axis=0).argmax()]
    times = np.array(
        [1 + (t.noise[0, 0] > _MOST_VARIANCE * max(1.0, wanted.value)) for t in tallies]
    )
    times = np.maximum(times, _times_more(shares, levels) if shares.sum() > 1 else 1)
    if has_bias:
        if found.total.lost:
            return [refined(levels[0]), *levels[2:]]
        is_plain = (
            _sizes(tallies[-1], curvature)
            > _SURE * np.sqrt(variances[-1]) + _FALLS[1] * tolerance / 2
        )
        if (
            len(levels) < _WINDOW
            or is_plain.any()
            or not (times.max() > 1 or found.accuracy.meets(wanted))
        ):
            return [*levels, _finer(levels[-1])]
        if len(levels) > _WINDOW and shares.sum() > 1 and _has_too_coarse_a_base(shares, levels):
            return [refined(levels[0]), *levels[2:]]
    return list(map(with_samples, levels, times.tolist()))


def grown(
    likelihood: Likelihood,
    theta: np.ndarray,
    levels: list[Level],
    curvature: Curvature,
    wanted: Accuracy,
) -> Levels:
    """Until they meet what is wanted, or cannot."""
    if likelihood.law.is_exact:
        return Levels(levels, likelihood.at(theta, levels)[0], Accuracy(0.0, 0.0))
    has_bias = likelihood.law.has_bias
    while True:
        tallies = likelihood.at(theta, levels)
        bias = tallies[-1].failures + (_bias(tallies, curvature) if has_bias else 0.0)
        errors = np.sqrt(sum(_variances(tally, curvature) for tally in tallies) + bias**2)
        found = Levels(levels, total_of(tallies), Accuracy(*errors.tolist()))
        levels = _next(found, tallies, curvature, wanted, has_bias)
        if levels == found.levels or not all(_is_affordable(each, likelihood) for each in levels):
            return found
