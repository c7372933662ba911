"""What the formulas of a model's jumps show: how often they come, and what they do to a state."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np

from ...recent import KEPT
from ..limits import MAX_JUMPS, MAX_REACH
from .data import Data
from .formula import (
    ONE,
    ZERO,
    Formula,
    applied,
    evaluate,
    is_linear,
    name,
    names_in,
    rewritten,
    substituted,
    sum_of,
    summands,
)
from .model import HORIZON, TIME, TIMES, Jump, Model
from .ranges import Range, range_of

NEVER = 1e60
"""Later than any horizon."""
_POSITIVE: Range = 1e-100, 1e100  # products of two stay above 0
_MOST_MARKS, _NODES = 2, 593  # of a quadrature, whose nodes are an eighth of a deviation apart
_TIMES = 64  # at which a rate is averaged
_NO_TAIL = 1e-12  # of the mean, at the last nodes


def _rates(jump: Jump, values: Mapping[str, float], shares: np.ndarray) -> Any:
    """At these shares of the horizon, with the states at their starts."""
    return evaluate(jump.rate, {**values, **dict.fromkeys(TIMES, values[HORIZON] * shares)})


def least_rate(jump: Jump, values: Mapping[str, float]) -> float:
    return float(np.min(_rates(jump, values, np.linspace(0, 1, _TIMES))))


def mean_count(jump: Jump, values: Mapping[str, float]) -> float:
    """Of a path. Where the rate reads a state it is a guess, which can only cost time."""
    if jump.times:
        return len(jump.times)
    rate = float(np.mean(_rates(jump, values, (np.arange(_TIMES) + 1 / 2) / _TIMES)))
    return min(rate * values[HORIZON], MAX_JUMPS / 2) if rate > 0 else 0.0


def mean_total(model: Model) -> float:
    return sum(mean_count(jump, model.start) for jump in model.jumps)


@lru_cache(maxsize=KEPT)
def count_scores(mean: float) -> np.ndarray:
    """A Poisson count exceeds n where a standard normal exceeds the n-th of these."""
    if not mean:
        return np.zeros(0)
    counts = np.arange(round(mean + (MAX_REACH + 1) * math.sqrt(mean)) + 5 * int(MAX_REACH))
    logs = np.append(0.0, np.log(mean / counts[1:]).cumsum()) - mean
    chances = np.exp(logs) / np.exp(logs).sum()
    below, above = chances.cumsum()[:-1], chances[::-1].cumsum()[-2::-1]
    least = math.erfc(MAX_REACH / math.sqrt(2)) / 2
    tails = np.maximum(np.minimum(below, above), least)[above > least]
    return np.copysign([*map(NormalDist().inv_cdf, tails)], (below - above)[above > least])


def count_table(mean: float) -> Data:
    """Those scores between two ends, for a path to locate its normal among."""
    return Data([-NEVER, *count_scores(mean), NEVER])


def arrivals(jump: Jump, values: Mapping[str, float]) -> Data:
    """What a path looks up: the given times, or the scores of the count."""
    if jump.times:
        return Data([*sorted(evaluate(time, values) for time in jump.times), NEVER])
    return count_table(mean_count(jump, values))


def has_a_steady_rate(jump: Jump, model: Model) -> bool:
    """One that changes only at jumps and at the grid's nodes, so that any step finds its times."""
    rows = zip(model.states, model.drift, model.diffusion, strict=True)
    moving = [x for x, drift, noise in rows if {drift, *noise} != {ZERO}]
    return names_in(jump.rate).isdisjoint([*moving, TIME])


def _has_the_factor(formula: Formula, factor: Formula) -> bool:
    operation, arguments = formula
    if operation not in ("add", "neg", "mul"):
        return formula == factor
    return (any if operation == "mul" else all)(_has_the_factor(a, factor) for a in arguments)


def factor_of(state: str, new: Formula, model: Model) -> Formula | None:
    """By which a jump multiplies the state, if that reads no state."""
    is_multiple = is_linear(new, [state]) and _has_the_factor(new, name(state))
    factor = substituted(new, {state: ONE})
    return factor if is_multiple and names_in(factor).isdisjoint(model.states) else None


def gain_of(state: str, new: Formula, model: Model) -> Formula | None:
    """What a jump adds to the state, if that reads no state."""
    if name(state) not in (parts := summands(new)):
        return None
    parts.remove(name(state))
    return sum_of(parts) if names_in(sum_of(parts)).isdisjoint(model.states) else None


def is_levy(jump: Jump, model: Model) -> bool:
    """Whether it comes at a constant rate, and adds to or multiplies states alike at all times."""
    sizes = [gain_of(x, new, model) or factor_of(x, new, model) for x, new in jump.to]
    varying = [*model.states, *TIMES]
    return not jump.times and all(
        f and names_in(f).isdisjoint(varying) for f in (jump.rate, *sizes)
    )


def least_value(formula: Formula, jump: Jump, model: Model, positive: Collection[str]) -> float:
    """A bound, for any marks, and for states that are `positive` or `nonnegative`."""
    known = {key: (value, value) for key, value in model.start.items() if key not in model.states}
    known |= dict.fromkeys(TIMES, (0.0, model.horizon))
    known |= dict.fromkeys(model.nonnegative, (0.0, math.inf)) | dict.fromkeys(positive, _POSITIVE)
    for mark in jump.marks:
        known[mark.name] = (
            (0.0, MAX_REACH**2 / 2) if mark.is_exponential else (-MAX_REACH, MAX_REACH)
        )
    return range_of(formula, known)[0]


def least_after_jumps(state: str, model: Model) -> float:
    """A bound on a state that was above 0; infinite if it never jumps."""

    def least(jump: Jump, new: Formula) -> float:
        is_exponential = new.operation == "mul" and all(
            each == name(state) or each.operation == "exp" for each in new.arguments
        )
        if is_exponential:
            return _POSITIVE[0]
        return least_value(factor_of(state, new, model) or new, jump, model, [state])

    return min((least(*move) for move in model.moves_of(state)), default=math.inf)


@np.errstate(all="ignore")
def mean_over_marks(formula: Formula, jump: Jump, model: Model) -> float:
    """By the trapezoid rule in their normals. It is infinite if their tails carry it, and NaN if
    the formula is too rough for that rule or has too many marks."""
    marks = [mark for mark in jump.marks if mark.name in names_in(formula)]
    if len(marks) > _MOST_MARKS:
        return math.nan
    normals, values = np.linspace(-MAX_REACH, MAX_REACH, _NODES), dict[str, Any](model.start)
    weights, own = np.ones(()), np.exp(-(normals**2) / 2)
    exponentials = evaluate(applied("exponential", name(TIME)), {TIME: normals})
    for mark in marks:
        values[mark.name] = (exponentials if mark.is_exponential else normals).reshape(
            -1, *[1] * weights.ndim
        )
        weights = np.multiply.outer(own / own.sum(), weights)
    terms = weights * evaluate(formula, values)
    if not marks:
        return float(terms)
    mean, halved = terms.sum(), terms[(slice(None, None, 2),) * len(marks)].sum() * 2 ** len(marks)
    peak = np.unravel_index(np.abs(terms).argmax(), terms.shape)
    if np.isinf(mean) or not {0, _NODES - 1}.isdisjoint(peak):
        return math.inf
    return float(mean) if abs(halved - mean) <= _NO_TAIL * abs(mean) else math.nan


def growth_by_jumps(state: str, model: Model) -> float | None:
    """The factor in a state's mean, if jumps only multiply it and no rate varies."""
    if any(not names_in(jump.rate).isdisjoint([*model.states, *TIMES]) for jump in model.jumps):
        return None
    growth = 0.0
    for jump, new in model.moves_of(state):
        if jump.times or not (factor := factor_of(state, new, model)):
            return None
        if not names_in(factor).isdisjoint(TIMES):
            return None
        growth += mean_count(jump, model.start) * (mean_over_marks(factor, jump, model) - 1)
    return math.exp(growth) if abs(growth) < MAX_REACH else None


def has_light_marks(model: Model) -> bool:
    """Otherwise a rare value may come from one huge jump, which no split and no shift brings."""
    return all(
        _is_linear_in_marks(x, new, jump, model) for jump in model.jumps for x, new in jump.to
    )


def _is_linear_in_marks(state: str, new: Formula, jump: Jump, model: Model) -> bool:
    """In the state or in its logarithm, for marks of any listed law. All have light tails."""
    marks = [mark.name for mark in jump.marks]
    new = rewritten(new, lambda part: part.arguments[0] if part.operation == "erf" else None)
    if is_linear(new, marks):
        return True
    if not (factor := factor_of(state, new, model)):
        return False
    parts = factor.arguments if factor.operation == "mul" else [factor]
    random = (part for part in parts if not names_in(part).isdisjoint(marks))
    return all(part.operation == "exp" and is_linear(part.arguments[0], marks) for part in random)


def with_tally(model: Model, tally: str, gains: Sequence[Formula], drift: Formula = ZERO) -> Model:
    """With one more state, which starts at 0 and adds up a gain for each kind of jump."""
    place, states = len(model.own_states), list(model.states.items())
    jumps = (
        jump._replace(to=(*jump.to, *[(tally, sum_of([name(tally), gain]))] * (gain != ZERO)))
        for jump, gain in zip(model.jumps, gains, strict=True)
    )
    return replace(
        model,
        states=dict([*states[:place], (tally, 0.0), *states[place:]]),
        drift=(*model.drift[:place], drift, *model.drift[place:]),
        diffusion=(*model.diffusion[:place], (ZERO,) * model.motions, *model.diffusion[place:]),
        jumps=tuple(jumps),
    )
