"""The stages of a likelihood: scrambled Sobol normals, and many transitions forward and back.

A path is some segments of equally many steps, with a jump after each but the last. The last axis of
every array is the path.
"""

from operator import add
from typing import Any, NamedTuple

from ...problem.graph.calculus import adjoints
from ...problem.graph.terms import Term, symbol
from ..job import Rows, Table
from ..paths.generators import philox, scramble
from ..simd import normal
from ..simd.lanes import Lanes, as_lanes, bits_of
from ..simd.memory import integers, record, rows
from ..simd.translator import inlined
from .arranging import Arranger, Pace
from .scope import Scope, load, store
from .transition_graph import TransitionGraph

Values = tuple[Lanes, ...]


@record
class NormalsJob:
    points: Table
    """Of a Sobol net, shaped (dimension, point)."""
    labels: Rows
    """Whole numbers. Each scrambles the net in a way of its own."""
    normals: Rows
    """Shaped (dimension, point, label)."""
    dimensions: int
    count: int
    rows: int
    seed: int


def draw_normals(job: NormalsJob, stream: int) -> None:
    points, normals = integers(job.points), rows(job.normals)
    for k in range(job.dimensions):
        for row in range(job.rows):
            offset, factor = philox(job.seed, stream, k, bits_of(rows(job.labels)[row]))
            for at in range(k * job.count, (k + 1) * job.count):
                normals[at * job.rows + row] = normal.quantile(scramble(points[at], offset, factor))


@record
class TransitionJob:
    parameters: Table
    tables: Table
    chosen: Table
    """The rows of paths to walk."""
    starts: Rows
    schedule: Rows
    """By segment: its start, the length of its steps, and the kind of jump at its end."""
    normals: Rows
    """Shaped (move, normal)."""
    lines: Rows
    """Shaped (line, move, normal). They repeat after `line_rows`."""
    positions: Rows
    ends: Rows
    seeds: Rows
    slopes: Rows
    """Of the seeded ends, in the fitted slots and then in the positions."""
    gradient: Rows
    """The same in the normals."""
    tape: Rows
    count: int
    rows: int
    line_rows: int
    steps: int
    moves: int


def _pace(leaf: Term) -> Pace:
    return Pace.CONSTANT if leaf.label[0] == "slot" else Pace.VARIABLE


class _Moves(NamedTuple):
    """Arranged terms. A model without jumps has none for those."""

    step: tuple[Term, ...]
    jump: tuple[Term, ...]


def _backward(graph: TransitionGraph, own: tuple[Term, ...], arrange: Arranger) -> _Moves:
    wanted = [*graph.variables, *graph.fitted, *graph.positions, *graph.normals]
    step, jump = (
        arrange(adjoints(zip(own, after, strict=True), wanted) if after else ())
        for after in (graph.step, graph.jump)
    )
    return _Moves(step, jump)


def _readers(job: TransitionJob, row: int, move: int, width: int) -> dict[str, Any]:
    schedule, first = rows(job.schedule), 3 * (move // (job.steps + 1)) * job.rows + row
    dt = schedule[first + job.rows]

    def line(a: int, j: int) -> Lanes:
        at = (a * job.moves + move) * width + j
        return rows(job.lines)[at * job.line_rows + row % job.line_rows]

    return {
        "t": lambda: schedule[first] + dt * (1.0 * (move % (job.steps + 1))),
        "dt": lambda: dt,
        "kind": lambda: schedule[first + 2 * job.rows],
        "normal": lambda j: rows(job.normals)[(move * width + j) * job.rows + row],
        "line": line,
    }


@inlined
def _moved(job: TransitionJob, moves: _Moves, now: Scope, move: int) -> Values:
    if not moves.jump:
        return now(moves.step)
    if move % (job.steps + 1) < job.steps:  # noqa: SIM108
        after = now(moves.step)
    else:
        after = now(moves.jump)
    return after


def _zeros(count: int) -> Values:
    return (as_lanes(0.0),) * count


def _parted(values: Values, first: int, second: int) -> tuple[Values, Values, Values]:
    return values[:first], values[first : first + second], values[first + second :]


def _adjoints_of(graph: TransitionGraph) -> tuple[Term, ...]:
    return tuple(symbol(*x.label, "adjoint") for x in graph.variables)


def transitions(job: TransitionJob, goes_back: int, graph: TransitionGraph) -> None:
    arrange, variables, own = Arranger(_pace), graph.variables, _adjoints_of(graph)
    forward, back = _Moves(arrange(graph.step), arrange(graph.jump)), _backward(graph, own, arrange)
    size, width, tape = len(variables), len(graph.normals), rows(job.tape)
    states, summed = len(graph.positions), len(graph.fitted + graph.positions)
    constants = arrange.edge(Pace.CONSTANT, forward.step + forward.jump + back.step + back.jump)
    outer = Scope.of(job, 0.0).having(constants)
    for place in range(job.count):
        row = integers(job.chosen)[place]
        scope = outer.given(graph.positions, load(rows(job.positions), row, states, job.rows))
        values = load(rows(job.starts), row, states, job.rows) + _zeros(size - states)
        for move in range(job.moves):
            store(tape, goes_back * move * size, values)
            now = scope.given(variables, values, _readers(job, row, move, width))
            values = _moved(job, forward, now, move)
        store(rows(job.ends), row, values, job.rows)
        weights, slopes = load(rows(job.seeds), row, size, job.rows), _zeros(summed)
        for move in range(goes_back * job.moves - 1, -1, -1):
            known = load(tape, move * size, size) + weights
            now = scope.given(variables + own, known, _readers(job, row, move, width))
            weights, more, gradient = _parted(_moved(job, back, now, move), size, summed)
            store(rows(job.gradient), move * width * job.rows + row, gradient, job.rows)
            slopes = tuple(map(add, slopes, more))
        store(rows(job.slopes), row, slopes, job.rows)
