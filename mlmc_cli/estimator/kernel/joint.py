"""The stage of a joint density: a d-dimensional root, and its Jacobian determinant."""

import math
from typing import Any

from .elementary import exp
from .job import Job, call
from .lanes import (
    Lanes,
    absolute,
    any_lane,
    as_lanes,
    as_mask,
    at_least,
    at_most,
    device,
    floats,
    rows,
    sqrt,
    where,
)

_ITERATIONS = 60
_LONGEST_STEP = 3.0


def scratch_rows(dimension: int) -> int:
    return dimension * (dimension + 3)


@device
def _linearise(job: Job, y: Any) -> Lanes:
    """Write [Jacobian | residual], rows scaled to order one; return the squared residual."""
    system, observed, size = rows(job.scratch), rows(job.observed), job.smoothed
    shift, pull, scales = rows(job.shift), floats(job.pull), floats(job.scales)
    for j in range(job.drivers):
        moved = as_lanes(0.0)
        for column in range(size):
            moved += pull[column * job.drivers + j] * y[column]
        shift[j] = moved
    for column in range(size):
        call(job.sweep, job, column)
        for i in range(size):
            system[i * (size + 1) + column] = observed[size + i] * (1.0 / scales[i])
    job.sweeps += size
    squared = as_lanes(0.0)
    for i in range(size):
        residual = (floats(job.thresholds)[i] - observed[i]) * (1.0 / scales[i])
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


def smooth_jointly(job: Job, warm: int) -> None:
    """Damped Newton: a step that does not lower the residual is halved."""
    size, y, work = job.smoothed, rows(job.starts), rows(job.scratch)
    base, step = size * (size + 1), size * (size + 2)
    normaliser = 1.0
    for i in range(size):
        normaliser /= math.sqrt(2.0 * math.pi) * floats(job.scales)[i]
        if job.always_scan or not warm:
            y[i] = 0.0
        work[base + i], work[step + i] = 0.0, 0.0
    best, damping, value = as_lanes(math.inf), as_lanes(1.0), as_lanes(0.0)
    solved = rootless = folded = as_mask(False)
    horizon = job.reach**2 + 4.0 * size
    for _ in range(_ITERATIONS):
        residual = _linearise(job, y)
        determinant = _solve_in_place(work, size)
        length = here = there = as_lanes(0.0)
        for i in range(size):
            move = work[i * (size + 1) + size]
            length += move * move
            here, there = here + y[i] * y[i], there + (y[i] + move) * (y[i] + move)
        length = sqrt(length)
        better = (residual < best) & (length < math.inf) & ~rootless
        arrived = better & (length < job.newton_tolerance)
        value = where(arrived, normaliser * exp(-0.5 * there) / absolute(determinant), value)
        folded |= arrived & (determinant < 0.0)
        solved |= arrived
        rootless |= better & ~solved & (((here > horizon) & (there > here)) | (length > 1e9))
        best = where(better, residual, best)
        damping = where(better, at_most(_LONGEST_STEP / length, 1.0), 0.5 * damping)
        for i in range(size):
            work[base + i] = where(better, y[i], work[base + i])
            work[step + i] = where(better, work[i * (size + 1) + size], work[step + i])
            y[i] = work[base + i] + damping * work[step + i]
        if not any_lane(~solved & ~rootless & (best < math.inf)):
            break
    for i in range(size):
        y[i] = where(solved, y[i], 0.0)
    rows(job.values)[0] = value
    rows(job.doubt)[0] = at_least(where(solved | rootless, 0.0, 1.0), rows(job.doubt)[0])
    rows(job.folded)[0] = where(folded, 1.0, 0.0)
