"""What a problem's formulas show before any path is drawn."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

from .formula import (
    COMPARISONS,
    EXTREMA,
    LEAVES,
    OVER_THE_PATH,
    STOPS,
    TABLE,
    Formula,
    evaluate,
    names_in,
    nodes,
    parts_of_kind,
)
from .model import HORIZON, TIMES, Model
from .problem import Problem
from .proofs import noiseless_states, vanishes

_JUST_BELOW = 1e-30  # nearer to 0 than any other edge of a domain
_KEPT_FORMULAS = 4096  # pilots ask about the same few again and again
_KINKED = frozenset(["abs", "min", "max", TABLE, *COMPARISONS, *EXTREMA, *STOPS])
_PARTIAL = frozenset(["sqrt", "log", "pow"])
_GENTLE = {"name", "number", "add", "neg", "mul", "sqrt", "log", "sin", "cos", *OVER_THE_PATH}


def _is_zero(factor: Formula, model: Model) -> bool:
    return names_in(factor).isdisjoint([*model.states, *TIMES]) and vanishes(factor, model, {})


def _states_read(formula: Formula, model: Model) -> set[str]:
    if formula.operation in LEAVES:
        return model.states.keys() & names_in(formula)
    if formula.operation == "mul" and any(_is_zero(a, model) for a in formula.arguments):
        return set()
    return set().union(*(_states_read(argument, model) for argument in formula.arguments))


def feeding_states(observables: Iterable[Formula], model: Model) -> list[int]:
    """The states that the observables depend on, directly or through others, by index."""
    found: set[str] = set()
    waiting = list(observables)
    while waiting:
        for state in _states_read(waiting.pop(), model) - found:
            found.add(state)
            waiting += model.formulas_of(state)
    return [index for index, state in enumerate(model.states) if state in found]


def is_deterministic(problem: Problem) -> bool:
    states, noiseless = list(problem.model.states), noiseless_states(problem.model)
    feeding = feeding_states(problem.quantity.formulas, problem.model)
    return all(states[i] in noiseless for i in feeding)


def _are_moved(formulas: Sequence[Formula], problem: Problem) -> bool:
    """By a sensitivity, directly or through the states."""
    model, states = problem.model, list(problem.model.states)
    feeding = [states[i] for i in feeding_states(formulas, model)]
    equations = {formula for state in feeding for formula in model.formulas_of(state)}
    every = *formulas, *equations, *model.side_formulas * bool(feeding)
    return not {HORIZON, *feeding}.union(*map(names_in, every)).isdisjoint(problem.moving)


def is_idle(problem: Problem) -> bool:
    """Whether it is a derivative in numbers that nothing which it depends on reads."""
    formulas = *problem.quantity.formulas, *problem.model.clock
    return bool(problem.quantity.sensitivity) and not _are_moved(formulas, problem)


def moves_jumps(problem: Problem) -> bool:
    """Whether a sensitivity changes when they come, and so how many do. No tangent shows that."""
    timing = [formula for jump in problem.model.jumps for formula in (jump.rate, *jump.times)]
    return bool(timing and problem.quantity.sensitivity) and _are_moved(timing, problem)


def _applied_to(names: set[str], formulas: Iterable[Formula]) -> Iterable[Formula]:
    return (node for formula in formulas for node in nodes(formula) if names_in(node) & names)


@lru_cache(maxsize=_KEPT_FORMULAS)
def _names_under(operations: frozenset[str], formula: Formula) -> frozenset[str]:
    return frozenset[str]().union(*map(names_in, parts_of_kind(operations, [formula])))


def is_kinked(formula: Formula, states: Collection[str]) -> bool:
    return not _names_under(_KINKED, formula).isdisjoint(states)


def has_kinks(problem: Problem) -> bool:
    """Or branches like those of a kink, as each number of jumps is one."""
    model, formulas = problem.model, (*problem.quantity.formulas, *problem.model.coefficients)
    return bool(model.walls or model.jumps) or any(is_kinked(f, model.states) for f in formulas)


def may_jump(formula: Formula, model: Model) -> bool:
    """False if it is built of operations that cannot make a step in a state, however steep."""

    def is_gentle(node: Formula) -> bool:
        if node.operation == "pow" and node.arguments[1].operation == "number":
            return bool(node.arguments[1].arguments[0] > 0)
        return node.operation in _GENTLE

    return not all(map(is_gentle, _applied_to(set(model.states), [formula])))


def unguarded_states(model: Model) -> list[str]:
    """Those under a root, a logarithm or a fractional power that are not `nonnegative`."""

    def is_partial(node: Formula) -> bool:
        if node.operation == "pow" and names_in(node.arguments[1]).isdisjoint(
            [*model.states, *TIMES]
        ):
            return not float(evaluate(node.arguments[1], model.start)).is_integer()
        return node.operation in _PARTIAL

    open_states = model.states.keys() - model.nonnegative
    suspects = (f for f in model.coefficients if _names_under(_PARTIAL, f) & open_states)
    partial = filter(is_partial, _applied_to(open_states, suspects))
    read = set().union(*(names_in(node.arguments[0]) for node in partial))
    return [state for state in model.states if state in read and state not in model.nonnegative]


def undefined_below_zero(model: Model) -> list[str]:
    """The states that start at 0 or above, and just below it leave a coefficient's domain."""

    def is_undefined(state: str) -> bool:
        below = model.start | {state: -_JUST_BELOW}
        return any(math.isnan(evaluate(each, below)) for each in model.coefficients)

    walled = {wall.state for wall in model.walls}
    open_below = (x for x in unguarded_states(model) if x not in walled)
    return [x for x in open_below if model.states[x] >= 0 and is_undefined(x)]
