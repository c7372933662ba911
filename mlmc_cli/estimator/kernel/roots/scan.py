"""Bracketing every root: knots (y, f, f') on a grid, refined where roots could hide.

Between two knots the cubic Hermite interpolant shows whether f may turn near the threshold, and
the crossing of the two tangents whether it may do so at a kink. If so, the turning point becomes a
knot, which parts close pairs of roots.
"""

from typing import Any

from ...sampling.sampler import Accuracy
from ..job import Job
from ..paths.observing import is_inside, observe
from ..simd.elementary import is_finite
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
from ..simd.memory import call, rows
from ..simd.normal import density
from ..simd.translator import device, inlined

_EXTRA_KNOTS = 40  # at a walk each; turns that are still unresolved then count as doubt
_NEARLY_STRAIGHT = 0.7  # end slopes within this share of the chord's keep the cubic monotone
_FAR_IN_RISES = 5.0  # a threshold this many rises away is beyond what the cubic can overshoot
_NEARLY_FLAT = 0.25  # of the chord's slope; an inflection this flat may hide a wiggle
_NEAR_IN_OVERSHOOTS = 4.0  # the cubic only estimates a turn, so a near miss counts too
_NARROWEST_WIGGLE = 1e-3  # in y; a wiggle that is only suspected is not pursued further
_NARROWEST_INTERVAL = 1e-9  # in y; closer roots enclose no mass worth a walk
_DIVISIONS_WORK = 4  # looking for a turn costs this many knot visits


def node_count(accuracy: Accuracy) -> int:
    return round(2 * accuracy.reach * accuracy.scan_density) + 1


def scratch_rows(accuracy: Accuracy) -> int:
    """The working knots, then the grid, at three rows a knot."""
    return 3 * (2 * node_count(accuracy) + _EXTRA_KNOTS)


def _grid_start(job: Job) -> int:
    """The grid is kept behind the working knots, for every threshold to start from."""
    return 3 * (job.accuracy.scan_nodes + _EXTRA_KNOTS)


@device
def _lay_grid(job: Job) -> None:
    """Evaluate the grid. Where f is undefined it continues flat, and that mass is in doubt."""
    grid, first, nodes = rows(job.scratch), _grid_start(job), job.accuracy.scan_nodes
    spacing = 2.0 * job.accuracy.reach / (nodes - 1)
    lost, carried = as_lanes(0.0), as_lanes(float("nan"))
    for node in range(nodes):
        y = as_lanes(node * spacing - job.accuracy.reach)
        value, slope = observe(job, y)
        defined = is_finite(value)
        if any_lane(~defined):
            lost += where(defined, 0.0, spacing * density(at_least(absolute(y) - spacing, 0.0)))
        carried = where(defined, value, carried)
        row = first + 3 * node
        grid[row], grid[row + 1] = y, carried
        grid[row + 2] = where(defined & is_finite(slope), slope, 0.0)
    for node in range(nodes - 1, -1, -1):
        row = first + 3 * node + 1
        carried = where(is_finite(grid[row]), grid[row], carried)
        grid[row] = carried
    rows(job.outcome.doubt)[0] = at_least(at_most(lost, 1.0), rows(job.outcome.doubt)[0])


def _is_plain(knots: Any, row: int, threshold: float) -> Mask:
    """A cheap test that clears most intervals: nearly straight, far from the threshold, or with
    one end on a flat stretch at the threshold."""
    width = knots[row + 3] - knots[row]
    start, rise = knots[row + 1] - threshold, knots[row + 4] - knots[row + 1]
    first, last, span = width * knots[row + 2], width * knots[row + 5], absolute(rise)
    bend = at_least(absolute(first - rise), absolute(last - rise))
    is_far = absolute(start) > _FAR_IN_RISES * span + 2.0 * bend
    rests = ((start == 0.0) & (first == 0.0)) | ((knots[row + 4] == threshold) & (last == 0.0))
    return (bend <= _NEARLY_STRAIGHT * span) | is_far | rests


@inlined
def _kink(start: Lanes, rise: Lanes, first: Lanes, last: Lanes) -> tuple[Mask, Lanes]:
    """Whether the tangents meet near the threshold, and where. A cubic rounds such a tip off.

    They overshoot a smooth turn twice as far as it does itself.
    """
    t = (rise - last) / (first - last)
    tip, overshoot = start + t * first, at_most(absolute(t * first), absolute((1.0 - t) * last))
    is_near = 2.0 * absolute(tip) < _NEAR_IN_OVERSHOOTS * overshoot
    return (first * last < 0.0) & (t > 0.0) & (t < 1.0) & is_near, t


@inlined
def _hiding_place(knots: Any, row: int, threshold: float) -> tuple[Mask, Lanes]:
    """Whether the interval from the knot at `row` needs a further knot, and where."""
    width = knots[row + 3] - knots[row]
    start, rise = knots[row + 1] - threshold, knots[row + 4] - knots[row + 1]
    linear, last = width * knots[row + 2], width * knots[row + 5]
    square, cube = 3.0 * rise - 2.0 * linear - last, linear + last - 2.0 * rise
    discriminant = square * square - 3.0 * cube * linear
    pivot = -(square + copysign(sqrt(at_least(discriminant, 0.0)), square))
    found, place = _kink(start, rise, linear, last)
    for t in (linear / pivot, pivot / (3.0 * cube)):
        turn = start + t * (linear + t * (square + t * cube))
        overshoot = at_most(absolute(turn - start), absolute(turn - start - rise))
        # Without a true turn, t is the inflection.
        slope = linear + t * (2.0 * square + 3.0 * t * cube)
        flat = absolute(slope) < _NEARLY_FLAT * absolute(rise)
        turns = (discriminant >= 0.0) | (flat & (width > _NARROWEST_WIGGLE))
        hides = turns & (t > 0.0) & (t < 1.0) & (absolute(turn) < _NEAR_IN_OVERSHOOTS * overshoot)
        found, place = found | hides, where(hides, t, place)
    return found & (width > _NARROWEST_INTERVAL), knots[row] + width * place


@device
def _refine(job: Job, threshold: float) -> int:
    """Knots in `job.scratch` such that each interval holds at most one root; their count."""
    knots, count, grid = rows(job.scratch), job.accuracy.scan_nodes, _grid_start(job)
    for row in range(3 * count):
        knots[row] = knots[grid + row]
    while True:
        job.solver.knot_visits += count
        # A lane with nothing to add repeats its last knot.
        needed, y, after = as_mask(False), as_lanes(job.accuracy.reach), as_lanes(count - 1)
        for interval in range(count - 1):
            if not any_lane(~_is_plain(knots, 3 * interval, threshold)):
                continue
            job.solver.knot_visits += _DIVISIONS_WORK
            hides, place = _hiding_place(knots, 3 * interval, threshold)
            hides &= ~needed | (absolute(place) < absolute(y))
            needed, y, after = needed | hides, where(hides, place, y), where(hides, interval, after)
        if not any_lane(needed):
            return count
        if count == job.accuracy.scan_nodes + _EXTRA_KNOTS:
            unresolved = where(needed, density(y), 0.0)
            rows(job.outcome.doubt)[0] = at_least(unresolved, rows(job.outcome.doubt)[0])
            return count
        value, slope = observe(job, y)
        usable = needed & is_finite(value + slope)
        for knot in range(count, 0, -1):
            row, new = 3 * knot, after == knot - 1
            for part, fresh, valid in ((0, y, needed), (1, value, usable), (2, slope, usable)):
                kept = where(after < knot, knots[row + part - 3], knots[row + part])
                knots[row + part] = where(new & valid, fresh, kept)
        count += 1


def place_knots(job: Job, is_laid: int) -> None:
    """A stage of its own, so that it is compiled once for all smoothings."""
    if not is_laid:
        _lay_grid(job)
    job.solver.knots = _refine(job, job.solver.threshold)


def scan(job: Job, threshold: float, is_laid: bool) -> int:
    """The count of knots in `job.scratch`. A path's grid serves all thresholds, once it is laid."""
    job.solver.threshold = threshold
    call(job.stages.scan, job, is_laid)
    return job.solver.knots


@device
def next_bracket(
    job: Job, threshold: float, count: int, done: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Each lane's first crossing past interval `done`: interval, guess, low, high and sign.

    A lane with none left has sign 0 and an empty bracket.
    """
    knots = rows(job.scratch)
    job.solver.knot_visits += count
    interval = as_lanes(count)
    guess = low = high = sign = as_lanes(0.0)
    for knot in range(count - 2, -1, -1):
        left, right = knots[3 * knot + 1] - threshold, knots[3 * knot + 4] - threshold
        crosses = (is_inside(job, left) ^ is_inside(job, right)) & (done < knot)
        if any_lane(crosses):
            interval = where(crosses, knot, interval)
            low = where(crosses, knots[3 * knot], low)
            high = where(crosses, knots[3 * knot + 3], high)
            guess = where(crosses, low + (high - low) * left / (left - right), guess)
            sign = where(crosses, where(is_inside(job, right), 1.0, -1.0), sign)
    return interval, guess, low, high, sign
