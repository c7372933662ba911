"""From a program to its graph: the formulas, the scheme's step, and functions of the path."""

from collections.abc import Iterable
from functools import lru_cache

from ....recent import KEPT
from ...problem.formula import ABOVE
from ...problem.graph.terms import (
    ONE,
    Term,
    add,
    all_substituted,
    applied,
    as_term,
    select,
    substituted,
    symbol,
    symbols_in,
)
from ...problem.schemes.scheme import DT, Key, Sde, Stepping, Stretch
from .clock import Clock, cell_rate, passed
from .jump_steps import Jumps, share_of
from .path_graph import FIRST_HALF, IN_ORDER, OWN, SECOND_HALF, PathGraph, slot
from .path_steps import add_path_functions
from .program import Program
from .reader import Reader
from .step import Step, while_free

_HALVES = FIRST_HALF, SECOND_HALF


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
        shares = map(share_of, range(2)) if program.cuts_steps else [as_term(1 / 2)] * 2
        parts = [(drawn(half), of_halves, s) for half, s in zip(_HALVES, shares, strict=True)]
        whole = [a + b for a, b in zip(drawn(FIRST_HALF), drawn(SECOND_HALF), strict=True)]
    else:
        whole, is_swapped = drawn(OWN), traits.shares_nodes and traits.is_antithetic
        parts = [(drawn(IN_ORDER) if is_swapped else whole, constants, ONE)]

    def over(numbers: dict[Key, Term], share: Term) -> dict[Key, Term]:
        timed = program.scheme.constants_over(numbers, share * DT) if program.cuts_steps else {}
        return numbers | timed

    stretches = [Stretch(clock.scaled(w), over(numbers, s), w, s) for w, numbers, s in parts]
    drift = [while_free(program, i, reader.coefficient(a)) for i, a in enumerate(program.drift)]
    diffusion = [
        [while_free(program, i, reader.coefficient(b)) for b in row]
        for i, row in enumerate(program.diffusion)
    ]
    formulas = reader.states, drift, diffusion, correlation
    ends_a_cell = applied(ABOVE, passed(add, cell_rate(program)))
    noise = clock.scaled(whole), whole, stretches
    return Sde(*formulas, *noise, over(constants, ONE), has_nodes, ends_a_cell)


def _starts(program: Program, reader: Reader, stepping: Stepping) -> dict[Term, Term]:
    """A random one is shifted by as much as its slot is, which a sensitivity may move."""
    given = {x: slot(i) for i, x in enumerate(reader.states)}
    random = {
        reader.states[i]: slot(i) + substituted(reader.expression(departure), given)
        for i, departure in program.random_starts
    }
    return given | stepping.starts | random


def _if_all_else_is_settled(
    step: Step, jumps: Jumps | None, observables: list[Term]
) -> tuple[Term, ...]:
    """The variables that are 0 once a path has stopped, if nothing that is read changes then."""
    if not (stopped := dict.fromkeys(step.running, 0)):
        return ()
    changes = [*step.steps.items(), *(jumps.instant.items() if jumps else ())]
    variables, terms = zip(*changes, strict=True)
    after = zip(variables, all_substituted(terms, stopped), strict=True)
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
    stepping = stepping._replace(starts=_starts(program, reader, stepping))
    step = Step(program, reader, sde, stepping)
    add_path_functions(step)
    observables = all_substituted(map(reader.expression, program.observables), step.states)
    jumps = Jumps(step, stepping) if program.jumps else None
    running, further = _if_all_else_is_settled(step, jumps, observables), list[Iterable[Term]]()
    if jumps:
        turn = jumps.added(running)
        observables = [select(turn.is_sound, each, applied("checked", -1)) for each in observables]
        further = [turn.after.values(), [turn.is_due], [turn.renewed.get(x, x) for x in step.steps]]
    return PathGraph(
        tuple(step.steps),
        clock.at_start(as_term(step.starts[x]) for x in step.steps),
        clock.in_steps(step.steps.values()),
        clock.in_steps(step.states.values()),
        clock.in_steps(observables),
        len(sde.increments),
        running,
        *map(clock.in_steps, further),
    )
