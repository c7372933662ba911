"""What a problem's formulas show before any path is drawn."""

import math
from collections.abc import Collection, Iterable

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
)
from .model import HORIZON, TIMES, Model
from .problem import Problem
from .proofs import noiseless_states, vanishes

_JUST_BELOW = 1e-30  # nearer to 0 than any other edge of a domain
_KINKED = {"abs", "min", "max", TABLE, *COMPARISONS, *EXTREMA, *STOPS}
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
    equations = dict(zip(model.states, zip(model.drift, model.diffusion, strict=True), strict=True))
    found: set[str] = set()
    waiting = list(observables)
    while waiting:
        for state in _states_read(waiting.pop(), model) - found:
            found.add(state)
            waiting += [equations[state][0], *equations[state][1]]
            waiting += [wall.level for wall in model.walls if wall.state == state]
    return [index for index, state in enumerate(model.states) if state in found]


def is_deterministic(problem: Problem) -> bool:
    states, noiseless = list(problem.model.states), noiseless_states(problem.model)
    feeding = feeding_states(problem.quantity.formulas, problem.model)
    return all(states[i] in noiseless for i in feeding)


def is_idle(problem: Problem) -> bool:
    """Whether it is a derivative in numbers that nothing which it depends on reads."""
    model, formulas = problem.model, problem.quantity.formulas
    if not problem.quantity.sensitivity or HORIZON in problem.moving:
        return False
    feeding, states = feeding_states(formulas, model), list(model.states)
    equations = {f for i in feeding for f in (model.drift[i], *model.diffusion[i])}
    read = {states[i] for i in feeding}.union(*map(names_in, (*formulas, *equations)))
    read = read.union(*map(names_in, model.side_formulas))
    return read.isdisjoint(problem.moving)


def _applied_to(names: set[str], formulas: Iterable[Formula]) -> Iterable[Formula]:
    return (node for formula in formulas for node in nodes(formula) if names_in(node) & names)


def is_kinked(formula: Formula, states: Collection[str]) -> bool:
    return any(
        node.operation in _KINKED and not names_in(node).isdisjoint(states)
        for node in nodes(formula)
    )


def has_kinks(problem: Problem) -> bool:
    formulas = *problem.quantity.formulas, *problem.model.coefficients
    return bool(problem.model.walls) or any(is_kinked(f, problem.model.states) for f in formulas)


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
        return node.operation in ("sqrt", "log", "pow")

    partial = filter(is_partial, _applied_to(set(model.states), model.coefficients))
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
