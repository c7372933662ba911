"""What the formulas do among the states that paths visit: how stiff they are, and if they jump.

Points are shaped (state, ...).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...problem.formula import (
    AT,
    COMPARISONS,
    PREVIOUS,
    SURVIVAL,
    Formula,
    evaluate,
    names_in,
    number,
    parts_of_kind,
    rewritten,
)
from ...problem.model import TIMES, Model
from ...problem.over_the_path import path_functions
from ...problem.problem import Problem
from ...problem.structure import may_jump

_BUMP = 1e-2  # of a state's range; wide, so that a jump is not taken for an infinite rate
_DIED_AWAY = 10  # relaxation times
_ZOOMS = (256, 16, 16)  # down to 1e-5 of a segment; a change within that is a jump to any scan
_PERSISTS = 0.5  # of its size over the last two zooms; a kink keeps 1/256, a square root 1/16
_LEAST_JUMP = 1e-7  # of the formula's size: well above rounding, and below any tolerance


def values_at(formula: Formula, model: Model, points: np.ndarray, time: Any) -> np.ndarray:
    states = dict(zip(model.states, points, strict=True))
    states |= {name: np.maximum(states[name], 0.0) for name in model.nonnegative}
    at = model.start | states | dict.fromkeys(TIMES, time)
    values = evaluate(formula, at) + np.zeros(points.shape[1:])
    return np.asarray(np.where(np.isfinite(values), values, np.nan))


def drift_rates(
    model: Model, points: np.ndarray, ranges: np.ndarray, time: float, among: Any = slice(None)
) -> np.ndarray:
    """The eigenvalues of the drift's Jacobian at each point, `among` some states or all."""
    if not (rated := np.arange(len(points))[among]).size:
        return np.zeros((points.shape[1], 0))
    bumps = _BUMP * np.where(ranges > 0, ranges, np.abs(points).max(axis=1) + 1)
    around = points[:, :, None] + np.column_stack([0 * bumps, np.diag(bumps)])[:, None, :]
    drift = np.array([values_at(model.drift[i], model, around, time) for i in rated])
    jacobians = ((drift[:, :, 1:] - drift[:, :, :1]).swapaxes(0, 1) / bumps)[:, :, rated]
    jacobians[~np.isfinite(jacobians)] = 0.0
    return np.linalg.eigvals(jacobians) if rated.size > 1 else jacobians[:, 0]


def radians_turned(model: Model, feeding: Sequence[int]) -> float:
    """By the drift's fastest oscillation about the start, until T or until it has died away."""
    names = list(model.states)
    if not any(set(names_in(model.drift[i])).intersection(names) - {names[i]} for i in feeding):
        return 0.0
    start = np.array([[*model.states.values()]], float).T
    rates = drift_rates(model, start, 0 * start[:, 0], 0.0, list(feeding)) * model.horizon
    return float((np.abs(rates.imag) / np.maximum(-rates.real / _DIED_AWAY, 1.0)).max())


def _jumps(formula: Formula, model: Model, starts: np.ndarray, spans: np.ndarray) -> bool:
    """Zoom in on the oddest change along each segment. Only a jump keeps its size."""
    times, sizes = model.horizon * np.linspace(0, 1, starts.shape[1])[:, None], []
    for pieces in _ZOOMS:
        spans = spans / pieces
        points = starts[:, :, None] + spans[:, :, None] * np.arange(-1, pieces + 2)
        values = values_at(formula, model, points, times)
        oddness = np.nan_to_num(np.abs(np.diff(values, 3)))
        starts = starts + spans * oddness.argmax(axis=1)
        sizes.append(oddness.max(axis=1))
        if len(sizes) == 1:
            least = _LEAST_JUMP * np.nan_to_num(np.abs(values)).max(axis=1)
    return bool((sizes[-1] > np.maximum(_PERSISTS * sizes[0], least)).any())


def _stops_in_one_way(problem: Problem) -> bool:
    """By survival weights at a lone barrier, with no further condition on what it then pays."""
    paid = (f.arguments[0] for f in problem.path_functions if f.operation == AT)
    model = problem.model
    is_lone = problem.has_survival and len(problem.stops) == len(problem.bridged) == 1
    return is_lone and not (model.walls or model.jumps or parts_of_kind(COMPARISONS, paid))


def any_jumps(problem: Problem, feeding: Sequence[int], points: np.ndarray) -> bool:
    """Between the first point and any other, or between one point and the next."""
    model, quantity = problem.model, problem.quantity
    if problem.can_stop and not _stops_in_one_way(problem):
        return True
    # A payoff's own jumps are switches, whose roots are found.
    functions = [
        f
        for f in problem.path_functions
        if SURVIVAL not in (f.operation, f.arguments[-1].operation)
    ]
    observables = [*quantity.observables] * (not quantity.payoff) + functions
    formulas = [*observables, *(f for i in feeding for f in (model.drift[i], *model.diffusion[i]))]
    moves = (model.moves_of(list(model.states)[i]) for i in feeding)
    if parts_of_kind(COMPARISONS, (new for own in moves for _, new in own)):
        return True
    if path_functions(parts_of_kind(COMPARISONS, observables)):
        return True  # no segment between end points shows such a jump

    def held(part: Formula) -> Formula | None:
        """An earlier value would cancel the present one, and leave rounding to pass for jumps."""
        is_earlier = part.operation in (AT, PREVIOUS)
        return number(evaluate(part, model.start)) if is_earlier else None

    earlier = [f.arguments[0] for f in problem.path_functions if f.operation in (AT, PREVIOUS)]
    if earlier:
        formulas = [rewritten(f, held) for f in dict.fromkeys(formulas + earlier)]
    if not (formulas := [f for f in formulas if may_jump(f, model)]):
        return False
    starts = np.hstack([points[:, :1] + 0 * points, points])
    spans = np.hstack([points, np.roll(points, 1, axis=1)]) - starts
    return any(_jumps(f, model, starts, spans) for f in formulas)
