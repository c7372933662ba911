"""A problem split into its shape, which is compiled, and its numbers, which are not."""

from dataclasses import dataclass
from typing import NamedTuple

from ...problem.formula import ZERO, Formula, is_linear, number
from ...problem.model import HORIZON, TIME, Model
from ...problem.quantity import Quantity


@dataclass(frozen=True)
class Program:
    """Formulas whose leaves are `state`, `clipped`, `slot` or `time`, each by its index.

    The slots begin with the initial states and T; the correlations, if needed, come last.
    """

    drift: tuple[Formula, ...]
    diffusion: tuple[tuple[Formula, ...], ...]
    observables: tuple[Formula, ...]
    nonnegative: tuple[int, ...]
    milstein: bool
    correlated: bool
    slots: int


class Tangent(NamedTuple):
    """What a sweep differentiates by: Brownian motions that y moves, or slots."""

    drivers: tuple[int, ...] = ()
    slots: tuple[int, ...] = ()
    sole_driver: int | None = None
    """Set if y moves this Brownian motion alone: whatever it does not reach is computed once."""


def slot_names(model: Model) -> list[str]:
    return [*model.states, HORIZON, *model.parameters]


def _is_plain_exponent(formula: Formula) -> bool:
    return formula.operation == "number" and formula.arguments[0] * 2 in range(-32, 33)


def split(model: Model, quantity: Quantity, scheme: str) -> tuple[Program, list[float]]:
    names, states, start = slot_names(model), list(model.states), model.start
    values = [start[name] for name in names]

    def shape(formula: Formula, clip: bool = True) -> Formula:
        operation, arguments = formula
        if formula == ZERO:
            return formula
        if operation == "number":
            values.append(arguments[0])
            return Formula("slot", (len(values) - 1,))
        if operation == "name":
            if arguments[0] == TIME:
                return Formula("time", (0,))
            leaf = "clipped" if clip and arguments[0] in model.nonnegative else "state"
            return Formula(leaf if arguments[0] in states else "slot", (names.index(arguments[0]),))
        if operation == "pow" and _is_plain_exponent(arguments[1]):
            return Formula(operation, (shape(arguments[0], clip), arguments[1]))
        return Formula(operation, tuple(shape(argument, clip) for argument in arguments))

    drift = tuple(map(shape, model.drift))
    diffusion = tuple(tuple(map(shape, row)) for row in model.diffusion)
    # A linear observable sees the unclipped state, which keeps a slope for Newton to follow.
    observables = tuple(
        shape(Formula("mul", (number(quantity.sign), formula)), not is_linear(formula, states))
        for formula in quantity.observables
    )
    milstein = scheme != "euler"
    correlated = milstein and model.correlation is not None
    if correlated:
        values += model.correlation_matrix().ravel().tolist()
    nonnegative = tuple(sorted(map(states.index, set(model.nonnegative))))
    program = Program(drift, diffusion, observables, nonnegative, milstein, correlated, len(values))
    return program, values
