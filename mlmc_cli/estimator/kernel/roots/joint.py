"""The stage of a joint density: a d-dimensional root, and its Jacobian determinant."""

import math
from typing import Any

from ..job import Job
from ..paths.observing import walk_slopes
from ..simd.elementary import exp
from ..simd.lanes import (
    Lanes,
    Mask,
    absolute,
    any_lane,
    as_lanes,
    as_mask,
    at_least,
    at_most,
    sqrt,
    where,
)
from ..simd.memory import floats, rows
from ..simd.translator import device

_ITERATIONS = 60  # room for a few dozen halvings of the step
_LONGEST_STEP = 3.0  # in y; a linearisation is not trusted further
_FLAT_STEP = 1e9  # a Newton step this long means that the Jacobian has vanished
_REACH_PER_DIMENSION = 4.0  # added to reach², since |y|² grows with the dimension
_MOST_RINGS = 4  # of starting points on the axes; each ring costs two solves a dimension
_OUTERMOST = 5.0  # rings are spread evenly within this |y|, past which roots carry little mass
_SAME_ROOT = 1e-3  # starting points that end this close have found one root
_RING_TOLERANCE = 1e-2 * _SAME_ROOT  # tight enough to tell


def scratch_rows(dimension: int) -> int:
    """The linear system, Newton's base and step, and a root for each starting point."""
    return dimension * (dimension + 3) + dimension * (1 + 2 * dimension * _MOST_RINGS)


@device
def _linearise(job: Job, point: Any) -> Lanes:
    """Write [Jacobian | residual], rows scaled to order one; return the squared residual."""
    system, observed, size = rows(job.scratch), rows(job.formulas.observed), job.line.dimension
    shift, pull, scales = rows(job.line.shift), floats(job.line.pull), floats(job.quantity.scales)
    y = rows(job.line.position)
    for j in range(0 if job.line.gauge else job.path.motions):
        moved = as_lanes(0.0)
        for column in range(size):
            moved += pull[column * job.path.motions + j] * y[column]
        shift[j] = moved
    for column in range(size):
        walk_slopes(job, column)
        for i in range(size):
            system[i * (size + 1) + column] = observed[size + i] * (1.0 / scales[i])
    squared = as_lanes(0.0)
    for i in range(size):
        residual = (point[i] - observed[i]) * (1.0 / scales[i])
        system[i * (size + 1) + size] = residual
        squared += residual * residual
    return squared


@device
def _solve_in_place(system: Any, size: int) -> Lanes:
    """Leave the solution in the last column; return the determinant.

    Givens rotations are stable without pivoting, which would differ from lane to lane.
    """
    width, determinant = size + 1, as_lanes(1.0)
    for pivot in range(size):
        top = pivot * width
        for low in range(top + width, size * width, width):
            a, b = system[top + pivot], system[low + pivot]
            if any_lane(absolute(b) > 0.0):
                length = sqrt(a * a + b * b)
                cosine = where(length > 0.0, a / length, 1.0)
                sine = where(length > 0.0, b / length, 0.0)
                for column in range(pivot, width):
                    upper, lower = system[top + column], system[low + column]
                    system[top + column] = cosine * upper + sine * lower
                    system[low + column] = cosine * lower - sine * upper
        determinant *= system[top + pivot]
    for i in range(size - 1, -1, -1):
        rest = system[i * width + size]
        for column in range(i + 1, size):
            rest -= system[i * width + column] * system[column * width + size]
        system[i * width + size] = rest / system[i * width + i]
    return determinant


@device
def _descend(job: Job, point: Any, tolerance: float) -> tuple[Lanes, Mask, Mask, Lanes]:
    """Damped Newton from `job.line.position`: a step that does not lower the residual is halved.

    Returns the root's density, signed as the determinant; the solved and the rootless lanes; and
    the normal density where it ended, over that at 0.
    """
    size, y, work = job.line.dimension, rows(job.line.position), rows(job.scratch)
    base, step = size * (size + 1), size * (size + 2)
    normaliser = 1.0
    for i in range(size):
        normaliser /= math.sqrt(2.0 * math.pi) * floats(job.quantity.scales)[i]
        work[base + i], work[step + i] = 0.0, 0.0
    best, damping, value = as_lanes(math.inf), as_lanes(1.0), as_lanes(0.0)
    solved = rootless = as_mask(False)
    horizon = job.accuracy.reach * job.accuracy.reach + _REACH_PER_DIMENSION * size
    for _ in range(_ITERATIONS):
        residual = _linearise(job, point)
        determinant = _solve_in_place(work, size)
        length = here = there = as_lanes(0.0)
        for i in range(size):
            move = work[i * (size + 1) + size]
            length += move * move
            here, there = here + y[i] * y[i], there + (y[i] + move) * (y[i] + move)
        length = sqrt(length)
        better = (residual < best) & (length < math.inf) & ~rootless
        arrived = better & (length < tolerance)
        value = where(arrived, normaliser * exp(-0.5 * there) / determinant, value)
        solved |= arrived
        rootless |= better & ~solved & (((here > horizon) & (there > here)) | (length > _FLAT_STEP))
        best = where(better, residual, best)
        damping = where(better, at_most(_LONGEST_STEP / length, 1.0), 0.5 * damping)
        for i in range(size):
            work[base + i] = where(better, y[i], work[base + i])
            work[step + i] = where(better, work[i * (size + 1) + size], work[step + i])
            y[i] = work[base + i] + damping * work[step + i]
        if not any_lane(~solved & ~rootless & (best < math.inf)):
            break
    squared = as_lanes(0.0)
    for i in range(size):
        squared += work[base + i] * work[base + i]
        y[i] = where(solved, y[i], 0.0)
    return value, solved, rootless, exp(-0.5 * squared)


@device
def _is_new(job: Job, start: int, solved: Mask) -> Mask:
    """Keep the root that this starting point led to, and compare it with those before."""
    size, y, kept = job.line.dimension, rows(job.line.position), rows(job.scratch)
    first = size * (size + 3)
    for i in range(size):
        kept[first + start * size + i] = where(solved, y[i], math.inf)
    for earlier in range(start):
        distance = as_lanes(0.0)
        for i in range(size):
            distance += absolute(y[i] - kept[first + earlier * size + i])
        solved &= distance > _SAME_ROOT
    return solved


@device
def _density_at(job: Job, output: int, warm: int) -> Lanes:
    """From one root; or, when scanning, from all that starting points along the axes lead to."""
    size, y, starts = job.line.dimension, rows(job.line.position), rows(job.solver.starts)
    point = floats(job.quantity.thresholds + 8 * output * size)
    rings = min(job.accuracy.scan_density, _MOST_RINGS) if job.accuracy.always_scan else 0
    tolerance = job.accuracy.newton_tolerance
    if rings:
        tolerance = min(tolerance, _RING_TOLERANCE)
    total, open_mass, decided = as_lanes(0.0), as_lanes(0.0), as_mask(False)
    doubt, folded = rows(job.outcome.doubt), rows(job.outcome.folded)
    for start in range(1 + 2 * size * rings):
        for i in range(size):
            y[i] = starts[output * size + i] if warm and not rings else as_lanes(0.0)
        if start:
            ring, side = divmod(start - 1, 2 * size)
            y[side // 2] = (2 * (side % 2) - 1) * _OUTERMOST * (ring + 1) / (rings + 1)
        value, solved, rootless, mass = _descend(job, point, tolerance)
        if job.quantity.outputs == 1:  # on a grid, trouble at a far corner must not condemn all
            mass = as_lanes(1.0)
        if rings:
            solved = _is_new(job, start, solved)
        total += where(solved, absolute(value), 0.0)
        folded[0] = at_least(where(solved & (value < 0.0), mass, 0.0), folded[0])
        open_mass = at_least(mass, open_mass)
        decided |= solved | (rootless & (start == 0))
    for i in range(size):
        starts[output * size + i] = y[i]
    doubt[0] = at_least(where(decided, 0.0, open_mass), doubt[0])
    return total


def smooth_jointly(job: Job, warm: int) -> None:
    for output in range(job.quantity.outputs):
        rows(job.outcome.values)[output] = _density_at(job, output, warm)
