"""The stage of numerical smoothing for any payoff: cut the line of y at the roots of all its gates
and switches, and integrate each piece where the gates are open.

The line is cut at 0 too, so the normal density falls across every piece. Legendre's rule gives the
payoff's mean on a piece, and the piece's probability is exact.
"""

from collections.abc import Callable

from ...limits import MAX_REACH
from ...problem.quantity import WEIGHT_ROW
from ..job import Job
from ..paths.observing import is_inside, observe, observe_integrand
from ..simd.elementary import exp, is_finite
from ..simd.lanes import (
    Lanes,
    Mask,
    absolute,
    any_lane,
    as_lanes,
    as_mask,
    at_least,
    at_most,
    copysign,
    sqrt,
    where,
)
from ..simd.memory import floats, integers, rows
from ..simd.normal import density, upper_tail
from ..simd.translator import device, inlined
from .newton import solve_bracketed, solve_increasing
from .preintegration import NEGLIGIBLE_MASS, NOT_WORTH_A_WALK, hermite_node, jitter
from .scan import next_bracket, scan

_CUTS_EACH, _SPARE_CUTS = 4, 32  # further roots are left to the quadrature, and counted as doubt
_SPAN = 3.5  # of y² for each node; the tail that is left out is then as small as the rule's error


def most_cuts(edges: int) -> int:
    return edges and _CUTS_EACH * edges + _SPARE_CUTS


def _cut(job: Job, count: int, root: Lanes, closing: Lanes) -> int:
    """`closing` is 1 where a gate closes as y passes the root, and −1 where one opens."""
    cuts = rows(job.solver.cuts)
    cuts[2 * count], cuts[2 * count + 1] = root, closing
    integers(job.solver.cut_rows)[count] = job.formulas.focus
    return count + 1


@device
def _by_newton(
    job: Job, edge: int, start: int, threshold: float, warm: int
) -> tuple[Lanes, Mask, bool]:
    """The root of an edge that rises or falls all along, where it is open on the far left, and
    whether it was one."""
    starts, reach = rows(job.solver.starts), job.accuracy.reach
    root = curvature = as_lanes(0.0)
    if warm:
        root, curvature = starts[start], starts[start + 1]
    sense = job.formulas.sense = floats(job.solver.senses)[edge]
    root, _, curvature, solved, fell = solve_increasing(job, sense * threshold, root, curvature)
    job.formulas.sense = 1.0
    starts[start], starts[start + 1] = where(solved, root, 0.0), where(solved, curvature, 0.0)
    rows(job.outcome.folded)[0] = where(fell, 1.0, rows(job.outcome.folded)[0])
    is_open = (root <= -reach) ^ (sense < 0.0)
    return where(absolute(root) < reach, root, MAX_REACH), is_open, not any_lane(~solved)


@device
def _by_scan(job: Job, threshold: float, count: int, room: int, is_gate: float) -> tuple[int, Mask]:
    knots, leftmost, done = scan(job, threshold, False), rows(job.scratch)[1], as_lanes(-1.0)
    doubt = rows(job.outcome.doubt)
    doubt[0] = where(is_finite(leftmost), doubt[0], 1.0)
    while True:
        done, guess, low, high, sign = next_bracket(job, threshold, knots, done)
        crosses = absolute(sign) > 0.0
        if not any_lane(crosses):
            return count, is_inside(job, leftmost - threshold)
        root, _, solved = solve_bracketed(job, threshold, guess, low, high, sign)
        is_lost = ~solved | (crosses & (count >= room))
        doubt[0] = where(is_lost, at_least(density(root), doubt[0]), doubt[0])
        if count < room:
            count = _cut(job, count, where(crosses, root, MAX_REACH), -sign * is_gate)


@device
def find_cuts(job: Job, output: int, warm: int) -> tuple[int, Lanes]:
    """Their count, and how many gates are closed on the far left."""
    gates, edges = job.quantity.gates, job.quantity.gates + job.quantity.switches
    count, closed = _cut(job, 0, as_lanes(0.0), as_lanes(0.0)), as_lanes(0.0)
    for edge in range(edges):
        job.formulas.focus, is_gate = job.quantity.first_edge + edge, 1.0 * (edge < gates)
        threshold, is_solved = is_gate * floats(job.quantity.thresholds)[output], False
        root, is_open = as_lanes(0.0), as_mask(False)
        if not job.accuracy.always_scan:
            root, is_open, is_solved = _by_newton(
                job, edge, 2 * (output * edges + edge), threshold, warm
            )
        if is_solved:
            count = _cut(job, count, root, as_lanes(-is_gate * floats(job.solver.senses)[edge]))
        else:
            count, is_open = _by_scan(
                job, threshold, count, job.solver.most_cuts - edges + edge, is_gate
            )
        closed += where(is_open, 0.0, is_gate)
    return count, closed


@device
def find_senses(job: Job) -> None:
    """Whether each edge rises or falls at y = 0. Where lanes differ, Newton gives up at once."""
    observe(job, as_lanes(0.0))
    first = job.formulas.observables + job.quantity.first_edge
    for edge in range(job.quantity.gates + job.quantity.switches):
        rises = any_lane(rows(job.formulas.observed)[first + edge] > 0.0)
        floats(job.solver.senses)[edge] = 1.0 if rises else -1.0


def _weight(job: Job, y: Lanes, mass: Lanes) -> Lanes:
    weight = observe_integrand(job, y)[0]
    return where(is_finite(weight) | (mass > NEGLIGIBLE_MASS), weight, 0.0)


@inlined
def extent(job: Job, start: Lanes, stop: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Of a piece: its probability, its sign, its least |y|, and the width that its nodes span."""
    near, far = at_most(absolute(start), absolute(stop)), at_least(absolute(start), absolute(stop))
    mass, side = upper_tail(near) - upper_tail(far), copysign(1.0, start + stop)
    last = sqrt(near * near + _SPAN * max(job.accuracy.laguerre_points, 1))
    return mass, side, near, at_most(far, last) - near


def legendre_node(
    job: Job, near: Lanes, width: Lanes, point: int, is_halved: int = 0
) -> tuple[Lanes, Lanes]:
    """Its |y|, and its share of the piece up to a factor."""
    points, table = job.accuracy.laguerre_points, floats(job.accuracy.quadrature)
    place = (4 + 2 * is_halved) * points + point
    node, bend = table[place], jitter(job)
    y = near + width * node * (1.0 + bend * (1.0 - node))
    share = table[place + points] * (1.0 + bend * (1.0 - 2.0 * node))
    return y, share * exp(0.5 * (near - y) * (near + y))


@device
def _piece(job: Job, start: Lanes, stop: Lanes) -> Lanes:
    mass, side, near, width = extent(job, start, stop)
    if not any_lane(mass > NOT_WORTH_A_WALK):
        return as_lanes(0.0)
    if job.accuracy.laguerre_points == 0:
        return mass * _weight(job, side * (near + 0.5 * width), mass)
    total, shares = as_lanes(0.0), as_lanes(0.0)
    for point in range(job.accuracy.laguerre_points):
        y, share = legendre_node(job, near, width, point)
        total += share * _weight(job, side * y, mass * share)
        shares += share
    return mass * total / shares


@device
def _next_cut(job: Job, count: int, start: Lanes) -> tuple[Lanes, Lanes]:
    cuts, stop, closing = rows(job.solver.cuts), as_lanes(MAX_REACH), as_lanes(0.0)
    for cut in range(count):
        stop = where(cuts[2 * cut] > start, at_most(cuts[2 * cut], stop), stop)
    for cut in range(count):
        closing += where(cuts[2 * cut] == stop, cuts[2 * cut + 1], 0.0)
    return stop, closing


@inlined
def between_cuts(
    job: Job, count: int, closed: Lanes, piece: Callable[..., Lanes], short: float
) -> Lanes:
    """The sum over the pieces. Each lane skips its closed ones, so no walk is spent on them. Those
    up to the length `short` take fewer nodes, so lanes with a longer one wait for them."""
    start, total = as_lanes(-MAX_REACH), as_lanes(0.0)
    while any_lane(start < MAX_REACH):
        stop, closing = _next_cut(job, count, start)
        moves = (closed > 0.0) & (start < MAX_REACH)
        if not any_lane(moves):
            moves = start < MAX_REACH
            if any_lane(moves & (stop - start <= short)):
                moves &= stop - start <= short
            total += piece(job, start, where(moves, stop, start))
        start, closed = where(moves, stop, start), closed + where(moves, closing, 0.0)
    return total


@device
def _whole_line(job: Job) -> Lanes:
    total = as_lanes(0.0)
    if job.accuracy.laguerre_points == 0:
        return _weight(job, as_lanes(0.0), as_lanes(1.0))
    for point in range(job.accuracy.laguerre_points):
        y, mass = hermite_node(job, point)
        total += mass * _weight(job, y, mass)
    return total


def smooth_piecewise(job: Job, warm: int) -> None:
    edges = job.quantity.gates + job.quantity.switches
    if edges and not job.accuracy.always_scan:
        find_senses(job)
    for output in range(job.quantity.outputs):
        count, closed = find_cuts(job, output, warm) if edges else (0, as_lanes(0.0))
        job.formulas.focus = WEIGHT_ROW
        value = between_cuts(job, count, closed, _piece, 0.0) if edges else _whole_line(job)
        rows(job.outcome.values)[output] = value
    job.formulas.focus = 0
