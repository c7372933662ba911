"""From a program to its graph: the formulas, the scheme's step, and functions of the path."""

from functools import lru_cache

from ....recent import KEPT
from ...problem.formula import ABOVE
from ...problem.graph.terms import (
    Term,
    add,
    all_substituted,
    applied,
    as_term,
    substituted,
    symbol,
    symbols_in,
)
from ...problem.schemes.scheme import Sde, Stepping, Stretch
from .clock import Clock, cell_rate, passed
from .path_graph import FIRST_HALF, IN_ORDER, OWN, SECOND_HALF, PathGraph, slot
from .path_steps import add_path_functions
from .program import Program
from .reader import Reader
from .step import Step, while_free


def _sde(program: Program, reader: Reader, is_merged: bool, has_nodes: bool) -> Sde:
    motions, first = len(program.diffusion[0]), program.first_constant
    traits, clock = program.scheme.traits, Clock(program)

    def drawn(step: int) -> list[Term]:
        return [symbol("increment", step, j) for j in range(motions)]

    def correlation(j: int, k: int) -> Term:
        return slot(first - motions * (motions - j) + k) if program.correlated else as_term(j == k)

    constants, of_halves = (
        {key: slot(start + i) for i, key in enumerate(program.constants)}
        for start in (first, first + len(program.constants))
    )
    if is_merged:
        parts = [(drawn(half), of_halves) for half in (FIRST_HALF, SECOND_HALF)]
        whole = [a + b for a, b in zip(drawn(FIRST_HALF), drawn(SECOND_HALF), strict=True)]
    else:
        whole, is_swapped = drawn(OWN), traits.shares_nodes and traits.is_antithetic
        parts = [(drawn(IN_ORDER) if is_swapped else whole, constants)]
    stretches = [Stretch(clock.scaled(noise), numbers, noise) for noise, numbers in parts]
    drift = [while_free(program, i, reader.coefficient(a)) for i, a in enumerate(program.drift)]
    diffusion = [
        [while_free(program, i, reader.coefficient(b)) for b in row]
        for i, row in enumerate(program.diffusion)
    ]
    formulas = reader.states, drift, diffusion, correlation
    ends_a_cell = applied(ABOVE, passed(add, cell_rate(program)))
    return Sde(*formulas, clock.scaled(whole), whole, stretches, constants, has_nodes, ends_a_cell)


def _starts(program: Program, reader: Reader, stepping: Stepping) -> dict[Term, Term]:
    """A random one is shifted by as much as its slot is, which a sensitivity may move."""
    given = {x: slot(i) for i, x in enumerate(reader.states)}
    random = {
        reader.states[i]: slot(i) + substituted(reader.expression(departure), given)
        for i, departure in program.random_starts
    }
    return given | stepping.starts | random


def _if_all_else_is_settled(step: Step, observables: list[Term]) -> tuple[Term, ...]:
    """The variables that are 0 once a path has stopped, if nothing that is read changes then."""
    if not (stopped := dict.fromkeys(step.running, 0)):
        return ()
    after = zip(step.steps, all_substituted(step.steps.values(), stopped), strict=True)
    changing = {x for x, later in after if later != x and x not in stopped}
    is_settled = changing.isdisjoint(symbols_in(*all_substituted(observables, stopped)))
    return tuple(stopped) * is_settled


@lru_cache(maxsize=KEPT)
def path_graph(program: Program, is_merged: bool = False, has_nodes: bool = False) -> PathGraph:
    """A merged path is a coarse one that reads the fine path's increments. With `has_nodes`, the
    nodes stage has run, so that the shared states need only be read."""
    reader, clock = Reader(program), Clock(program)
    sde = _sde(program, reader, is_merged, has_nodes)
    stepping = program.scheme.stepping(sde)
    step = Step(program, reader, sde, stepping._replace(starts=_starts(program, reader, stepping)))
    add_path_functions(step)
    observables = all_substituted(map(reader.expression, program.observables), step.states)
    return PathGraph(
        tuple(step.steps),
        clock.at_start(as_term(step.starts[x]) for x in step.steps),
        clock.in_steps(step.steps.values()),
        clock.in_steps(step.states.values()),
        clock.in_steps(observables),
        len(sde.increments),
        _if_all_else_is_settled(step, observables),
    )
