"""Thresholds so near a reflecting 0 that no grid tells them from it.

A square-root state with ν = 2 a(0) x / b(x)² has mass xᵛ near 0. A time step blurs it over a depth
of about Δt b²/x, so within that depth the levels converge like Δtᵛ, and a density like Δtᵛ⁻¹. With
a small ν, all levels give much the same wrong answer.
"""

from collections.abc import Collection, Iterator

import numpy as np

from ...limits import MAX_PATH_VALUES
from ...problem.formula import evaluate, names_in
from ...problem.model import TIME
from ...problem.problem import Problem

_NEAR_ZERO = 1e-9  # of the state's size, where the coefficients have their limiting form
_SLOWEST_SEEN = 0.35  # the bias test takes it for a half, and so errs by a factor of only 1.5


def _blurred_depth(problem: Problem, state: str) -> float:
    """For one time step of length T; 0 if the levels converge fast enough within it."""
    model = problem.model
    index = list(model.states).index(state)

    def coefficients(x: float) -> tuple[float, float]:
        at = model.start | {state: np.float64(x)}
        variance = sum(evaluate(b, at) ** 2 for b in model.diffusion[index])
        return evaluate(model.drift[index], at), variance

    push, noise = coefficients(0.0)
    if not (push > 0 and noise == 0):  # 0 absorbs the state, or is no edge to it
        return 0.0
    near = _NEAR_ZERO * (model.states[state] + push * model.horizon)
    spread = coefficients(near)[1] / near
    is_slow = 2 * push < (_SLOWEST_SEEN + problem.quantity.is_density) * spread
    return spread * model.horizon * is_slow


def _edged(problem: Problem) -> Iterator[tuple[int, str]]:
    """The observables that read one nonnegative state alone, by index, each with its state."""
    model = problem.model
    for index, observable in enumerate(problem.quantity.observables):
        states = names_in(observable) & model.states.keys()
        if len(states) == 1 and states <= {*model.nonnegative}:
            yield index, min(states)


def _values_at_edges(problem: Problem) -> Iterator[tuple[int, float]]:
    """Of observables, by index: where a state is 0 or on a wall, or a first time is T."""
    model, observables = problem.model, problem.quantity.observables
    for index, state in _edged(problem):
        yield index, evaluate(observables[index], model.start | {state: np.float64(0)})
    for index, observable in enumerate(observables):
        for wall in model.walls:
            if names_in(observable) & model.states.keys() == {wall.state}:
                on_it = model.start | {wall.state: evaluate(wall.level, model.start)}
                yield index, evaluate(observable, on_it)
        if problem.stops:
            yield index, evaluate(observable, model.start | {TIME: model.horizon})


def distances_to_edges(problem: Problem) -> np.ndarray:
    """By observable: from its value at an edge, such as 0, to the nearest other threshold."""
    quantity = problem.quantity
    distances = np.full(len(quantity.observables), np.inf)
    for index, edge in _values_at_edges(problem):
        gaps = np.abs(np.array(quantity.points)[:, index] - edge)
        distances[index] = gaps[gaps > 0].min(initial=distances[index])
    return distances


def steps_to_resolve_zero(problem: Problem, exact: Collection[int]) -> np.ndarray:
    """By output. More than any grid has, if the threshold is the edge itself.

    States that are stepped `exact`ly blur nothing.
    """
    model, quantity = problem.model, problem.quantity
    steps, grids = np.zeros(len(quantity.points)), 2.0 ** np.arange(MAX_PATH_VALUES.bit_length())
    for index, state in _edged(problem):
        is_blurred = list(model.states).index(state) not in exact
        if is_blurred and not quantity.is_continuous and (depth := _blurred_depth(problem, state)):
            depths, points = np.append(0, depth / grids), np.array(quantity.points)[:, [index]]
            edge, *blurred = evaluate(quantity.observables[index], model.start | {state: depths})
            within = (points - edge) * (np.array(blurred) - points) >= 0
            steps = np.maximum(steps, (within * 2 * grids).max(axis=1))
    return steps
