"""A problem split into its shape, which is compiled, and its numbers, which are not."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from ...problem.formula import OVER_THE_PATH, ZERO, Formula, number
from ...problem.graph.terms import is_plain_exponent
from ...problem.model import HORIZON, TIMES, Model
from ...problem.over_the_path import BridgeNoise
from ...problem.problem import Problem
from ...problem.schemes.scheme import Key, Scheme


@dataclass(frozen=True, eq=False)
class Program:
    """Formulas whose leaves are `state`, `clipped`, `slot`, `time` or `path`, each by its index.

    The slots begin with the initial states and T. The correlations, if needed, come after the
    other numbers, and last the scheme's constants: for this grid, then for one twice as fine.
    """

    drift: tuple[Formula, ...]
    diffusion: tuple[tuple[Formula, ...], ...]
    observables: tuple[Formula, ...]
    scheme: Scheme
    correlated: bool
    """Whether the slots hold correlations."""
    first_constant: int
    constants: tuple[Key, ...]
    path_functions: tuple[Formula, ...]
    bridge_noise: BridgeNoise
    noise: tuple[tuple[Formula, ...], ...]
    """The diffusion as the model has it, if there are bridges. A scheme may have rewritten it."""

    @cached_property
    def _shape(self) -> str:
        """A fitted scheme holds numbers too, but leaves them out of its repr."""
        return repr(self)

    def __hash__(self) -> int:
        return hash(self._shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Program) and self._shape == other._shape

    @property
    def slots(self) -> int:
        return self.first_constant + len(self.constants) * (1 + self.scheme.traits.shares_nodes)


def slot_names(model: Model) -> list[str]:
    return [*model.states, HORIZON, *model.parameters]


def _is_plain_exponent(formula: Formula) -> bool:
    return formula.operation == "number" and is_plain_exponent(formula.arguments[0])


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
    shapes = drift, diffusion, observables
    constants = tuple(scheme.constants(start, model.horizon))
    of_the_path = functions, problem.bridge_noise, noise
    program = Program(*shapes, scheme, correlated, len(values), constants, *of_the_path)
    return program, values
