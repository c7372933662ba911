"""A problem split into its shape, which is compiled, and its numbers, which are not."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from ...problem.formula import OVER_THE_PATH, ZERO, Formula, number
from ...problem.model import HORIZON, TIMES, Model
from ...problem.over_the_path import BridgeNoise
from ...problem.problem import Problem
from ...problem.schemes.scheme import Key, Scheme

MAX_PLAIN_EXPONENT = 16
"""Whole and half powers up to this are compiled as products, which beat exp(p log x)."""


@dataclass(frozen=True)
class Program:
    """Formulas whose leaves are `state`, `clipped`, `slot`, `time` or `path`, each by its index.

    The slots begin with the initial states and T. The correlations, if needed, come after the
    other numbers, and last the scheme's constants: for this grid, then for one twice as fine.
    """

    drift: tuple[Formula, ...]
    diffusion: tuple[tuple[Formula, ...], ...]
    observables: tuple[Formula, ...]
    nonnegative: tuple[int, ...]
    scheme: Scheme
    correlated: bool
    """Whether the slots hold correlations."""
    first_constant: int
    constants: tuple[Key, ...]
    path_functions: tuple[Formula, ...]
    bridge_noise: BridgeNoise
    noise: tuple[tuple[Formula, ...], ...]
    """The diffusion as the model has it, if there are bridges. A scheme may have rewritten it."""
    followers: tuple[int, ...]
    """The slots that a sensitivity moves at a rate of their own."""

    @property
    def slots(self) -> int:
        return self.first_constant + len(self.constants) * (1 + self.scheme.traits.shares_nodes)

    @property
    def variables(self) -> int:
        """The most that a scheme carries from step to step."""
        return 2 * (len(self.drift) + len(self.path_functions)) + len(self.diffusion[0])


class Tangent(NamedTuple):
    """What a sweep differentiates by: Brownian motions that y moves, or slots."""

    drivers: tuple[int, ...] = ()
    slots: tuple[int, ...] = ()
    sole_driver: int | None = None
    """Set if y moves this Brownian motion alone: whatever it does not reach is computed once."""
    lines: int = 0
    """Directions that vary in time, so that y moves each step by an amount of its own."""
    merged: bool = False
    """Whether it is a coarse path that reads the fine path's increments."""
    has_nodes: bool = False
    """Whether the nodes stage has run, so that the shared states need only be read."""


def slot_names(model: Model) -> list[str]:
    return [*model.states, HORIZON, *model.parameters]


def _is_plain_exponent(formula: Formula) -> bool:
    if formula.operation != "number":
        return False
    exponent = formula.arguments[0]
    return bool(abs(exponent) <= MAX_PLAIN_EXPONENT and (2 * exponent).is_integer())


def split(problem: Problem, scheme: Scheme) -> tuple[Program, list[float]]:
    model, quantity = problem.model, problem.quantity
    names, states, start = slot_names(model), list(model.states), model.start
    values = [start[name] for name in names]

    def shape(formula: Formula, clip: Collection[str]) -> Formula:
        operation, arguments = formula
        if operation in OVER_THE_PATH:
            return Formula("path", (problem.path_functions.index(formula),))
        if formula == ZERO:
            return formula
        if operation == "number":
            values.append(arguments[0])
            return Formula("slot", (len(values) - 1,))
        if operation == "name":
            if arguments[0] in TIMES:
                return Formula("time", (TIMES.index(arguments[0]),))
            leaf = "clipped" if arguments[0] in clip else "state"
            return Formula(leaf if arguments[0] in states else "slot", (names.index(arguments[0]),))
        if operation == "pow" and _is_plain_exponent(arguments[1]):
            return Formula(operation, (shape(arguments[0], clip), arguments[1]))
        return Formula(operation, tuple(shape(argument, clip) for argument in arguments))

    stepped = scheme.stepped_model(model)
    drift = tuple(shape(a, stepped.nonnegative) for a in stepped.drift)
    diffusion = tuple(
        tuple(shape(b, stepped.nonnegative) for b in row) for row in stepped.diffusion
    )
    signed = {*range(len(quantity.observables)), *quantity.gate_rows}
    observables = tuple(
        shape(
            Formula("mul", (number(quantity.sign), formula)) if row in signed else formula,
            model.nonnegative * problem.sees_clipped(formula),
        )
        for row, formula in enumerate(quantity.formulas)
    )
    functions = tuple(
        Formula(operation, tuple(shape(argument, model.nonnegative) for argument in arguments))
        for operation, arguments in problem.path_functions
    )
    has_bridges = bool(problem.bridged)
    noise = tuple(
        tuple(shape(b, model.nonnegative) for b in row) for row in model.diffusion * has_bridges
    )
    correlated = (scheme.reads_correlation or has_bridges) and model.correlation is not None
    if correlated:
        values += model.correlation_matrix().ravel().tolist()
    nonnegative = tuple(sorted(map(states.index, set(model.nonnegative))))
    shapes = drift, diffusion, observables, nonnegative
    constants = tuple(scheme.constants(start, model.horizon))
    followers = tuple(names.index(name) for name, _ in model.definitions)
    of_the_path = functions, problem.bridge_noise, noise
    program = Program(*shapes, scheme, correlated, len(values), constants, *of_the_path, followers)
    return program, values
