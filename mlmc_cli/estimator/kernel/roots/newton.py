"""Safeguarded Newton solves of f(y) = threshold, one root a lane.

Each step is Halley's, with the curvature f''/f' taken from the last two tangents, so that it
costs no walk. The same curvature carries the last tangent over to the root, for densities.
"""

from ..job import Job
from ..paths.observing import is_inside, observe
from ..simd.elementary import clamp, is_finite
from ..simd.lanes import Lanes, Mask, absolute, any_lane, as_lanes, at_least, copysign, where
from ..simd.translator import device

_OPEN_ITERATIONS = 12  # a smooth f needs a few; after this many, a scan is the better way
_BRACKETED_ITERATIONS = 100  # bisecting on every second one shrinks any bracket to rounding
_TRUSTED_ITERATIONS = 6  # Halley should be done by then, so every second step bisects from there
_CLOSED_BRACKET = 1e-12  # its ends are the root, whatever the tangent says
_LONGEST_STEP = 100.0  # beyond any reach, but finite where the slope is 0
_LEAST_DIVISOR = 0.5  # Halley's correction at most doubles Newton's step, and never turns it
_SMALLEST_STEP = 1e-5  # closer tangents differ by rounding alone


def _halley_step(excess: Lanes, slope: Lanes, curvature: Lanes) -> Lanes:
    newton = clamp(-excess / slope, -_LONGEST_STEP, _LONGEST_STEP)
    return newton / at_least(1.0 + 0.5 * curvature * newton, _LEAST_DIVISOR)


def _updated_curvature(curvature: Lanes, moved: Lanes, slope: Lanes, before: Lanes) -> Lanes:
    secant = 2.0 * (slope - before) / ((slope + before) * moved)
    return where((absolute(moved) > _SMALLEST_STEP) & (slope * before > 0.0), secant, curvature)


def _is_small(job: Job, excess: Lanes, step: Lanes, curvature: Lanes) -> Mask:
    """Near a fold the tangent changes fast, and the root must be that much closer. Beside an edge
    a short step may end on a kink, past which f is all but flat and still far from its root."""
    tolerance = job.accuracy.newton_tolerance
    is_short = absolute(step) * at_least(absolute(curvature), 1.0) < tolerance
    return is_short & (absolute(excess) < tolerance * job.accuracy.room)


@device
def solve_increasing(
    job: Job, threshold: float, y: Lanes, curvature: Lanes
) -> tuple[Lanes, Lanes, Lanes, Mask, Mask]:
    """Root, slope, curvature, and the lanes that were solved and that were seen to fall.

    With no root within reach the result is ±reach. Gives up as soon as one lane shows that f
    is not increasing: the caller then scans.
    """
    reach = job.accuracy.reach
    low, high = as_lanes(-2.0 * reach), as_lanes(2.0 * reach)
    last_y, last_slope = y, as_lanes(0.0)
    iteration = 0
    while True:
        value, slope = observe(job, y)
        excess = value - threshold
        regular = (slope > 0.0) & is_finite(excess + slope)
        curvature = _updated_curvature(curvature, y - last_y, slope, last_slope)
        step = _halley_step(excess, slope, curvature)
        low, high = where(excess < 0.0, y, low), where(excess > 0.0, y, high)
        # Without a curvature the slope cannot be carried to the root, so walk once more.
        small = _is_small(job, excess, step, curvature) & (
            (absolute(curvature) > 0.0) | (iteration > 0)
        )
        solved = regular & (small | (low >= reach) | (high <= -reach))
        target = clamp(y + step, -reach, reach)
        iteration += 1
        if not any_lane(~solved) or any_lane(~regular) or iteration == _OPEN_ITERATIONS:
            return target, slope * (1.0 + curvature * step), curvature, solved, slope < 0.0
        last_y, last_slope = y, slope
        y = where(solved | ((target > low) & (target < high)), target, 0.5 * (low + high))


@device
def solve_bracketed(
    job: Job, threshold: float, y: Lanes, low: Lanes, high: Lanes, sign: Lanes
) -> tuple[Lanes, Lanes, Mask]:
    """Root, slope and the solved lanes, where sign · (f − threshold) rises through zero."""
    curvature, last_y, last_slope = as_lanes(0.0), y, as_lanes(0.0)
    solved, root, root_slope = ~(low < high), y, as_lanes(1.0)
    for iteration in range(_BRACKETED_ITERATIONS):
        value, slope = observe(job, y)
        excess = value - threshold
        curvature = _updated_curvature(curvature, y - last_y, slope, last_slope)
        step = _halley_step(excess, slope, curvature)
        is_past = is_inside(job, excess) ^ (sign < 0.0)
        low, high = (
            where(~is_past & is_finite(excess), y, low),
            where(is_past & is_finite(excess), y, high),
        )
        rising = sign * slope > 0.0
        small = rising & _is_small(job, excess, step, curvature)
        pinched = (high - low < _CLOSED_BRACKET) | ((excess == 0.0) & rising)
        if iteration > 0:
            root = where(small, y + step, where(pinched, y, root))
            root_slope = where(small, slope * (1.0 + curvature * step), root_slope)
            # By a kink the tangent may be the other side's, and too flat to close the gap.
            steep = at_least(absolute(excess) / _CLOSED_BRACKET, absolute(slope))
            root_slope = where(pinched & ~small, copysign(steep, slope), root_slope)
            solved |= small | pinched
        if not any_lane(~solved & is_finite(excess)):
            break
        trusted = rising & (y + step >= low) & (y + step <= high)
        if iteration >= _TRUSTED_ITERATIONS and iteration % 2:
            trusted &= small
        last_y, last_slope = y, slope
        y = where(trusted, y + step, 0.5 * (low + high))
    return root, root_slope, solved
