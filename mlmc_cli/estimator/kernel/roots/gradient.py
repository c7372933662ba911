"""The stage of numerical smoothing for all first derivatives at once, by the adjoint.

The derivative of an integral over the pieces of y is the integral of the weight's gradient, plus at
each cut y* the integrand's jump times ρ(y*) ∇g / g′(y*), where g is the edge that has that root
(Leibniz's rule). Each node and each cut takes one backward pass, whatever the number of parameters.
"""

from ...problem.quantity import WEIGHT_ROW, Weight
from ...sampling.work import GRADIENT_WALKS
from ..job import Job, Pass
from ..paths.observing import discounted, is_inside, move_to, observe
from ..simd.elementary import is_finite
from ..simd.lanes import Lanes, absolute, any_lane, as_lanes, where
from ..simd.memory import call, floats, integers, rows
from ..simd.normal import density
from ..simd.translator import device, inlined
from .piecewise import between_cuts, extent, find_cuts, find_senses, legendre_node
from .preintegration import NEGLIGIBLE_MASS, NOT_WORTH_A_WALK, hermite_node

_BESIDE = 1e-7  # in y; a jump is read this far from its root at the least
_SHORT = 1.0  # in y; on such a piece, half the nodes are as good as all of them on a tail


@inlined
def _run(job: Job, which: Pass) -> None:
    if not job.path.abandoned:
        call(job.stages.adjoint, job, which.value)


@device
def _walk_to(job: Job, y: Lanes, mass: Lanes) -> Lanes:
    """The mass that counts. A lane with none walks at 0, lest an overflow spoil its sums."""
    observed, counts = rows(job.formulas.observed), absolute(mass) > NOT_WORTH_A_WALK
    while True:
        move_to(job, where(counts, y, 0.0))
        _run(job, Pass.FORWARD)
        job.integrand_walk.calls += round(GRADIENT_WALKS)
        total = as_lanes(0.0)
        for row in range(job.formulas.observables):
            total, rows(job.tape.seeds)[row] = total + observed[row], 0.0
        is_dropped = counts & ~is_finite(total) & (absolute(mass) < NEGLIGIBLE_MASS)
        if not any_lane(is_dropped):
            return where(counts, mass, 0.0)
        counts &= ~is_dropped


@device
def _add_node(job: Job, y: Lanes, mass: Lanes) -> None:
    if not any_lane(mass > NOT_WORTH_A_WALK):
        return
    mass, seeds = _walk_to(job, y, mass), rows(job.tape.seeds)
    if job.quantity.weight == Weight.FORMULA.value:
        seeds[WEIGHT_ROW] = mass
    else:
        seeds[0] = discounted(job, mass)
    if job.quantity.is_discounted:
        seeds[WEIGHT_ROW] = mass * (rows(job.formulas.observed)[0] - job.solver.threshold)
    _run(job, Pass.BACKWARD)


@device
def _add_piece(job: Job, start: Lanes, stop: Lanes) -> Lanes:
    mass, side, near, width = extent(job, start, stop)
    if job.accuracy.laguerre_points == 0:
        _add_node(job, side * (near + 0.5 * width), mass)
    is_short = 0 if any_lane(width > _SHORT) else 1
    points = job.accuracy.laguerre_points - is_short * (job.accuracy.laguerre_points // 2)
    shares = as_lanes(0.0)
    for point in range(points):
        shares += legendre_node(job, near, width, point, is_short)[1]
    for point in range(points):
        y, share = legendre_node(job, near, width, point, is_short)
        _add_node(job, side * y, mass * share / shares)
    return mass


@device
def _add_whole_line(job: Job) -> None:
    if job.accuracy.laguerre_points == 0:
        _add_node(job, as_lanes(0.0), as_lanes(1.0))
    for point in range(job.accuracy.laguerre_points):
        y, mass = hermite_node(job, point)
        _add_node(job, y, mass)


@device
def _payoff_and_slope(job: Job, y: Lanes) -> tuple[Lanes, Lanes]:
    """The slope is that of the edge in focus."""
    slope, observed = observe(job, y)[1], rows(job.formulas.observed)
    is_open = is_inside(job, observed[0] - job.solver.threshold) | (job.quantity.gates == 0)
    return where(is_open, observed[WEIGHT_ROW], 0.0), slope


@device
def _add_cut(job: Job, cut: int) -> None:
    """Of cuts that fall together, the first takes the whole jump."""
    cuts, beside = rows(job.solver.cuts), max(job.accuracy.newton_tolerance, _BESIDE)
    root, mass = cuts[2 * cut], density(cuts[2 * cut])
    for earlier in range(1, cut):
        mass = where(absolute(cuts[2 * earlier] - root) < beside, 0.0, mass)
    counts = mass > NOT_WORTH_A_WALK
    if not any_lane(counts):
        return
    row = job.formulas.focus = integers(job.solver.cut_rows)[cut]
    if job.quantity.weight == Weight.ONE.value:
        pull = 1.0 / absolute(observe(job, root)[1])
    else:
        before, first = _payoff_and_slope(job, root - beside)
        after, second = _payoff_and_slope(job, root + beside)
        pull = where(after == before, 0.0, 2.0 * (after - before) / (first + second))
    counts &= is_finite(pull) | (mass > NEGLIGIBLE_MASS)
    rows(job.tape.seeds)[row] = _walk_to(job, root, where(counts, mass * pull, 0.0))
    _run(job, Pass.BACKWARD)


@device
def _chain(job: Job, point: int, points: int) -> None:
    """From the slots to the parameters that they are made of."""
    values, links = rows(job.outcome.values), floats(job.formulas.moved)
    for partial in range(job.tape.partials):
        values[partial * points + point] = 0.0
    for link in range(0, 3 * job.formulas.links, 3):
        slope = links[link + 2] * rows(job.tape.slots)[int(links[link + 1])]
        values[int(links[link]) * points + point] += slope


def smooth_gradient(job: Job, warm: int) -> None:
    edges = job.quantity.gates + job.quantity.switches
    points = job.quantity.outputs // job.tape.partials
    if edges and not job.accuracy.always_scan:
        find_senses(job)
    _run(job, Pass.RECORD)
    for point in range(points):
        _run(job, Pass.CLEAR)
        count, closed = find_cuts(job, point, warm) if edges else (0, as_lanes(0.0))
        job.solver.threshold = floats(job.quantity.thresholds)[point]
        if not edges:
            _add_whole_line(job)
        elif job.quantity.weight != Weight.ONE.value:
            between_cuts(job, count, closed, _add_piece, _SHORT)
        for cut in range(1, count * job.quantity.jumps):
            _add_cut(job, cut)
        _run(job, Pass.FINISH)
        _chain(job, point, points)
    job.formulas.focus = 0
