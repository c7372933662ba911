"""The stage of numerical smoothing along one direction: find the roots, then preintegrate."""

from ..job import Job
from ..paths.observing import is_inside
from ..simd.elementary import is_finite
from ..simd.lanes import Lanes, absolute, any_lane, as_lanes, at_least, copysign, where
from ..simd.memory import floats, rows
from ..simd.normal import density
from ..simd.translator import device
from .newton import solve_bracketed, solve_increasing
from .preintegration import root_share, whole_line_share
from .scan import next_bracket, scan

_FOLD_REACH = 5.0  # coarse steps fold further out on most paths, where it carries no mass


def _is_left(root: Lanes) -> Lanes:
    """1 left of the mode. It follows the sign bit, as the tails do, so that −0.0 is no gap."""
    return 0.5 - copysign(0.5, root)


@device
def _sum_over_all_roots(job: Job, threshold: float, control: float, is_laid: bool) -> Lanes:
    count, leftmost = scan(job, threshold, is_laid), rows(job.scratch)[1]
    covers_mode = where(is_inside(job, leftmost - threshold), 1.0, 0.0)
    shares, done = where(is_finite(leftmost), 0.0, float("nan")), as_lanes(-1.0)
    doubt, folded = rows(job.outcome.doubt), rows(job.outcome.folded)
    while True:
        done, guess, low, high, sign = next_bracket(job, threshold, count, done)
        crosses = absolute(sign) > 0.0
        if not any_lane(crosses):
            return shares + whole_line_share(job, threshold, control, covers_mode)
        root, slope, solved = solve_bracketed(job, threshold, guess, low, high, sign)
        shares += where(crosses, root_share(job, threshold, root, slope, sign), 0.0)
        covers_mode += sign * _is_left(root)
        doubt[0] = where(solved, doubt[0], at_least(density(root), doubt[0]))
        folded[0] = where((sign < 0.0) & (absolute(root) < _FOLD_REACH), 1.0, folded[0])


def smooth(job: Job, warm: int) -> None:
    """P for every threshold. `warm` starts Newton from the roots of the path before."""
    starts, values = rows(job.solver.starts), rows(job.outcome.values)
    thresholds = floats(job.quantity.thresholds)
    root, curvature, grid_is_laid = as_lanes(0.0), as_lanes(0.0), False
    for output in range(job.quantity.outputs):
        threshold, control = thresholds[output], floats(job.quantity.controls)[output]
        if not job.accuracy.always_scan:
            if warm:
                root, curvature = starts[2 * output], starts[2 * output + 1]
            root, slope, curvature, solved, fell = solve_increasing(job, threshold, root, curvature)
            root, curvature = where(solved, root, 0.0), where(solved, curvature, 0.0)
            starts[2 * output], starts[2 * output + 1] = root, curvature
            if not any_lane(~solved):
                share = root_share(job, threshold, root, slope, as_lanes(1.0))
                share = where(absolute(root) < job.accuracy.reach, share, 0.0)
                values[output] = share + whole_line_share(job, threshold, control, _is_left(root))
                continue
            rows(job.outcome.folded)[0] = where(fell, 1.0, rows(job.outcome.folded)[0])
        values[output] = _sum_over_all_roots(job, threshold, control, grid_is_laid)
        grid_is_laid = True
