"""What the formulas prove about all paths. No sample can: it may miss the few that differ."""

import math
from collections.abc import Mapping

from .formula import ZERO, Formula, evaluate, names_in
from .jumps import least_after_jumps
from .model import TIMES, Model, Wall

_KEEP_ZERO = {"add", "neg", "min", "max", "abs", "sqrt", "sin", "tan", "sinh", "tanh", "atan"}


def _fixed_value(formula: Formula, model: Model, held: Mapping[str, float]) -> float | None:
    """None if it reads the time, or a state that is not `held`."""
    names = names_in(formula)
    if all(name in held or not (name in model.states or name in TIMES) for name in names):
        numbers = {name: model.parameters.get(name, model.horizon) for name in names}
        return float(evaluate(formula, numbers | {x: held[x] for x in names if x in held}))
    return None


def vanishes(formula: Formula, model: Model, held: Mapping[str, float]) -> bool:
    """For these parameters and the `held` states, whatever the others and the time."""
    if formula == ZERO or (value := _fixed_value(formula, model, held)) is not None:
        return formula == ZERO or value == 0
    operation, arguments = formula
    if operation == "mul":
        is_finite = all(math.isfinite(_fixed_value(a, model, held) or 0.0) for a in arguments)
        return is_finite and any(vanishes(a, model, held) for a in arguments)
    if operation == "pow":
        is_positive = (_fixed_value(arguments[1], model, held) or 0.0) > 0
        return is_positive and vanishes(arguments[0], model, held)
    return operation in _KEEP_ZERO and all(vanishes(a, model, held) for a in arguments)


def noiseless_states(model: Model) -> set[str]:
    """Their noise vanishes, if only because some states never leave their starts."""
    jumps = [jump for jump in model.jumps if jump.times or not vanishes(jump.rate, model, {})]
    random = {
        *dict(model.random_starts),
        *(x for each in jumps if each.normals for x, _ in each.to),
    }
    restless = random.union(*(dict(jump.to) for jump in jumps))
    resting = {x: start for x, start in model.states.items() if x not in restless}
    noises = [[b for b in row if b != ZERO] for row in model.diffusion]
    while True:
        rows = zip(model.states, model.drift, noises, strict=True)
        quiet = {x: a for x, a, row in rows if all(vanishes(b, model, resting) for b in row)}
        moving = [x for x in resting if not (x in quiet and vanishes(quiet[x], model, resting))]
        if not moving:
            return quiet.keys() - random
        resting = {x: start for x, start in resting.items() if x not in moving}


def is_calm_at(wall: Wall, model: Model) -> bool:
    level, noise = (
        _fixed_value(wall.level, model, {}),
        model.diffusion[[*model.states].index(wall.state)],
    )
    return level is not None and all(vanishes(b, model, {wall.state: level}) for b in noise)


def overshooting_states(model: Model) -> set[str]:
    """Of the `nonnegative` ones. The others pass below 0 by no more than a time step's error."""

    def is_held_up(state: str, drift: Formula, noise: tuple[Formula, ...]) -> bool:
        held = {state: 0.0}
        push = 0.0 if vanishes(drift, model, held) else _fixed_value(drift, model, held)
        is_calm = all(vanishes(b, model, held) for b in noise)
        if least_after_jumps(state, model) < 0:
            return False
        return push is not None and (push == math.inf or (push >= 0 and is_calm))

    rows = zip(model.states, model.drift, model.diffusion, strict=True)
    return {row[0] for row in rows if row[0] in model.nonnegative and not is_held_up(*row)}
