"""Where a fit's parameters may lie, and where its rows may."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...estimator.problem.formula import (
    ZERO,
    evaluate,
)
from ...estimator.problem.model import TIME, Model
from ...estimator.problem.observations import MOST_MEAN_JUMPS, Family, FitProblem, Transitions
from ..document import Document
from .data import Rows

LEAVE_OUT = "leave the row out with data.from or data.to, or fit a model that can reach it"
_EDGES = (-1.0, 0.0, 1.0)  # where the domains of parameters end
_BEYOND, _WITHIN = 1e-2, 1e-8  # an edge: to try for validity, and to stay, in the guess's size
_SAMPLED = 16  # rows, at which formulas are compared


def _is_a_scale(own: str, family: Family, rows: Transitions) -> bool:
    """Whether the law is the same with its sign turned. Then it is meant to be positive."""
    model, sample = family.model, rows.chosen(slice(None, None, max(rows.size // _SAMPLED, 1)))
    values = family.values(np.where(family.guess, family.guess, 1 / math.e), sample)

    def law(side: int, mirrored: str = "") -> np.ndarray:
        at = values | {own: side * values[own]}
        for mark in (mark for jump in model.jumps for mark in jump.marks):
            at[mark.name] = (
                -1 / math.pi if mark.name == mirrored and not mark.is_exponential else 1 / math.pi
            )
        noise = np.array(
            [[sample.times * 0 + evaluate(b, at) for b in row] for row in model.diffusion]
        )
        rest = [*model.drift, *(f for jump in model.jumps for f in jump.formulas)]
        return np.append(
            np.einsum("ijr,kjr->ikr", noise, noise),
            [sample.times * 0 + evaluate(f, at) for f in rest],
        )

    marks = ["", *(mark.name for jump in model.jumps for mark in jump.marks)]
    return any(np.allclose(law(1), law(-1, mark), 1e-12, 0, equal_nan=True) for mark in marks)


def _edge(guess: float, side: int, is_valid: Callable[[float], bool]) -> float:
    """The nearest on that side, just beyond which the config would be refused."""
    for edge in _EDGES[::side]:
        if side * (edge - guess) >= 0 and not is_valid(
            edge + side * _BEYOND * (abs(edge or guess) or 1)
        ):
            return edge - side * _WITHIN * (abs(edge or guess) or 1)
    return side * math.inf


@np.errstate(all="ignore")
def within_its_domain(
    model: Model, fitted: tuple[str, ...], rows: Transitions, is_valid: Callable[[str, float], bool]
) -> Family:
    """A first guess on a bound moves inside it, where the likelihood has a slope."""
    guesses, ends, free = {}, [], Family(model, fitted, (), ())
    for own, guess in zip(fitted, free.guess.tolist(), strict=True):
        low, high = (_edge(guess, side, partial(is_valid, own)) for side in (-1, 1))
        if _is_a_scale(own, free, rows):
            guess, high = abs(guess), high if guess >= 0 else -low
            low = max(low, _WITHIN * (guess or 1))
        room = min((high - low) / 10, 1 / 10)
        guesses[own] = low + room if guess <= low else high - room if guess >= high else guess
        ends.append((low, high))
    lows, highs = zip(*ends, strict=True)
    return Family(replace(model, parameters=model.parameters | guesses), fitted, lows, highs)


def _strays(model: Model, rows: Rows) -> Iterator[tuple[np.ndarray, str | None, str]]:
    """By row, whether the model cannot be there; the state that is to blame; and why."""
    times, values = rows.observations.times, rows.observations.values
    for state, own, noise in zip(model.states, values, model.diffusion, strict=True):
        at_zero = [evaluate(b, model.start | {state: np.float64(0)}) for b in noise if b != ZERO]
        if state in model.nonnegative:
            yield own < 0, state, "is declared nonnegative"
        if at_zero and not any(at_zero):
            is_across = own * np.median(own) < 0 if not model.moves_of(state) else False
            yield (own == 0) | is_across, state, "its noise dies out at 0"
    at = model.start | dict(zip(model.states, values, strict=True)) | {TIME: times}
    for formula in model.coefficients:
        is_undefined = ~np.isfinite(0 * times + evaluate(formula, at))
        yield is_undefined, None, "at the first guess, a formula of the model has no value there"


@np.errstate(all="ignore")
def check_rows(document: Document, problem: FitProblem, rows: Rows) -> None:
    model, transitions = problem.family.model, problem.observations.transitions
    values = dict(zip(model.states, rows.observations.values, strict=True))
    for is_stray, state, reason in _strays(model, rows):
        if count := int(is_stray.sum()):
            row = int(is_stray.argmax())
            fault = f"{state} is {values[state][row]:g}, and {reason}" if state else reason
            fault += f" (so too in {count - 1:,} more)" * (count > 1)
            document.complain(("data",), f"{rows.named(row)}: {fault}; {LEAVE_OUT}")
            return
    for state in (state for state, own in values.items() if not np.ptp(own)):
        fault = f"{state} is {values[state][0]:g} in every row, so no noise can be fitted"
        document.complain(("data",), f"{fault}; check its column")
    at = problem.family.values(problem.family.guess, transitions)
    means = transitions.lengths * sum(evaluate(jump.rate, at) for jump in model.jumps)
    if not (most := means.max()) <= MOST_MEAN_JUMPS:
        place = rows.named(int(means.argmax()) + 1)
        message = f"expects {most:.3g} jumps before {place}, and the limit is {MOST_MEAN_JUMPS}"
        document.complain(("model",), f"the first guess {message}; lower the rate")
