"""Shift a block of independent increments, and find where it lies along directions in time."""

import math

from ...limits import LANES
from ..job import Job, job_at
from ..simd.elementary import exp
from ..simd.lanes import any_lane, as_lanes, count_from, where
from ..simd.memory import floats, rows
from ..simd.translator import device
from .generators import philox, uniform

_CHOICE_DRAW = 1 << 31  # a counter that neither a path nor a scrambling reaches


@device
def _measure_y(fine: Job, job: Job, count: int) -> None:
    increments, gauge = rows(fine.path.increments), floats(job.line.gauge)
    for line in range(job.line.dimension):
        along = as_lanes(0.0)
        for row in range(count):
            along += gauge[line * count + row] * increments[row]
        rows(job.line.drawn)[line] = along


@device
def _shift(job: Job, count: int, block: int) -> None:
    """Each lane picks one shift. Its likelihood ratio is that of the whole mixture."""
    increments, deviation = rows(job.path.increments), math.sqrt(job.path.dt)
    shifts, shares = floats(job.importance.shifts), floats(job.importance.shares)
    sample = count_from(block * LANES + job.batch.first_lane)
    choice = uniform(philox(job.noise.seed, job.noise.stream, _CHOICE_DRAW, sample)[0])
    for shift in range(job.importance.shift_count):
        chosen, choice = (choice > 0.0) & ~(choice > shares[shift]), choice - shares[shift]
        if any_lane(chosen):
            amount = where(chosen, deviation, 0.0)
            for row in range(count):
                increments[row] += shifts[shift * count + row] * amount
    mixture, halved_squares = as_lanes(0.0), floats(job.importance.halved_squares)
    for shift in range(job.importance.shift_count):
        along = as_lanes(0.0)
        for row in range(count):
            along += shifts[shift * count + row] * increments[row]
        mixture += shares[shift] * exp(along * (1.0 / deviation) - halved_squares[shift])
    rows(job.importance.likelihood)[0] = 1.0 / mixture


@device
def shift_and_measure(job: Job, block: int) -> None:
    count = job.path.steps * job.path.motions
    if job.importance.shift_count:
        _shift(job, count, block)
    if job.line.gauge:
        _measure_y(job, job, count)
        for other in (job.batch.coarse, job.batch.antithetic):
            if other:
                _measure_y(job, job_at(other), count)
