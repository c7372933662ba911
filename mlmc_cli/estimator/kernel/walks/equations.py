"""From a program to its graph: the formulas, the scheme's step, and functions of the path."""

from collections.abc import Callable
from functools import lru_cache

from ....recent import KEPT
from ...problem.formula import ZERO, Formula
from ...problem.graph.lowering import lowered
from ...problem.graph.terms import Term, all_substituted, applied, as_term, larger, select, symbol
from ...problem.schemes.scheme import PHASE, TIME, Sde, Stretch
from .path_graph import FIRST_HALF, IN_ORDER, OWN, SECOND_HALF, PathGraph, slot
from .path_steps import PathSteps
from .program import Program

_FLOOR = 1e-100  # of x⁺ where 0 would give infinity, so that x log x is 0 there


def _is_clipped(formula: Formula) -> bool:
    """Whether a clipped state is one of its factors."""
    operation, arguments = formula
    return operation == "clipped" or (operation == "mul" and any(map(_is_clipped, arguments)))


def _is_power_of_clipped(formula: Formula) -> bool:
    """With an exponent that is known only at run time."""
    operation, arguments = formula
    return operation == "pow" and arguments[1].operation != "number" and _is_clipped(arguments[0])


def _is_singular(formula: Formula) -> bool:
    operation, arguments = formula
    if operation == "pow" and arguments[1].operation == "number":
        return bool(arguments[1].arguments[0] < 0)
    return operation in ("log", "inverse")


class _Reader:
    """Full truncation: formulas see x⁺ of a clipped state, while the state keeps its sign."""

    def __init__(self, program: Program) -> None:
        self.states = [symbol("variable", i) for i in range(len(program.drift))]
        self.functions = [symbol("variable", "path", i) for i in range(len(program.path_functions))]
        self._leaves: dict[str, Callable[[int], Term]] = {
            "state": self.states.__getitem__,
            "path": self.functions.__getitem__,
            "time": (TIME, PHASE).__getitem__,
            "slot": slot,
        }

    def _read(self, formula: Formula, is_coefficient: bool, floor: float = 0.0) -> Term:
        def special(part: Formula) -> Term | None:
            operation, arguments = part
            if operation in self._leaves:
                return self._leaves[operation](*arguments)
            if operation == "clipped":
                return larger(self.states[arguments[0]], floor)
            if floor:
                is_ramp = is_coefficient and operation == "max" and ZERO in arguments
                return larger(inner(arguments[arguments[0] == ZERO]), floor) if is_ramp else None
            if _is_singular(part):
                return inner(part)
            if is_coefficient and _is_power_of_clipped(part):  # 0 at 0, whatever its exponent
                return select(applied("abs", self.coefficient(arguments[0])), inner(part), 0)
            return None

        def inner(part: Formula) -> Term:
            return self._read(part, is_coefficient, _FLOOR)

        return lowered(formula, special)

    def expression(self, formula: Formula) -> Term:
        return self._read(formula, is_coefficient=False)

    def coefficient(self, formula: Formula) -> Term:
        return self._read(formula, is_coefficient=True)


def _sde(program: Program, reader: _Reader, is_merged: bool, has_nodes: bool) -> Sde:
    motions, first = len(program.diffusion[0]), program.first_constant
    traits = program.scheme.traits

    def drawn(step: int) -> list[Term]:
        return [symbol("increment", step, j) for j in range(motions)]

    def correlation(j: int, k: int) -> Term:
        return slot(first - motions * (motions - j) + k) if program.correlated else as_term(j == k)

    constants, of_halves = (
        {key: slot(start + i) for i, key in enumerate(program.constants)}
        for start in (first, first + len(program.constants))
    )
    if is_merged:
        stretches = [Stretch(drawn(half), of_halves) for half in (FIRST_HALF, SECOND_HALF)]
        increments = [a + b for a, b in zip(drawn(FIRST_HALF), drawn(SECOND_HALF), strict=True)]
    else:
        increments, is_swapped = drawn(OWN), traits.shares_nodes and traits.is_antithetic
        stretches = [Stretch(drawn(IN_ORDER) if is_swapped else increments, constants)]
    drift = list(map(reader.coefficient, program.drift))
    diffusion = [list(map(reader.coefficient, row)) for row in program.diffusion]
    formulas = reader.states, drift, diffusion, correlation
    return Sde(*formulas, increments, stretches, constants, has_nodes)


@lru_cache(maxsize=KEPT)
def path_graph(program: Program, is_merged: bool = False, has_nodes: bool = False) -> PathGraph:
    """A merged path is a coarse one that reads the fine path's increments. With `has_nodes`, the
    nodes stage has run, so that the shared states need only be read."""
    reader = _Reader(program)
    sde = _sde(program, reader, is_merged, has_nodes)
    stepping = program.scheme.stepping(sde)
    stepping = stepping._replace(
        starts={x: slot(i) for i, x in enumerate(sde.states)} | stepping.starts
    )
    steps, starts, ends = PathSteps(program, reader, sde, stepping).carrying(reader.functions)
    return PathGraph(
        tuple(steps),
        tuple(as_term(starts[x]) for x in steps),
        tuple(steps.values()),
        tuple(ends.get(x, x) for x in sde.states),
        tuple(all_substituted(map(reader.expression, program.observables), ends)),
        len(sde.increments),
    )
