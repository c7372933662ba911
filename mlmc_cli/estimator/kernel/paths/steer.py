"""Tilt a block of independent increments, and find where it lies along directions in time."""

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
def _tilt(job: Job, count: int, block: int) -> None:
    """Each lane picks one tilt. Its likelihood ratio is that of the whole mixture."""
    increments, deviation = rows(job.path.increments), math.sqrt(job.path.dt)
    tilts, shares = floats(job.steering.tilts), floats(job.steering.shares)
    sample = count_from(block * LANES + job.batch.first_lane)
    choice = uniform(philox(job.noise.seed, job.noise.stream, _CHOICE_DRAW, sample)[0])
    for tilt in range(job.steering.tilt_count):
        chosen, choice = (choice > 0.0) & ~(choice > shares[tilt]), choice - shares[tilt]
        if any_lane(chosen):
            amount = where(chosen, deviation, 0.0)
            for row in range(count):
                increments[row] += tilts[tilt * count + row] * amount
    mixture, halved_squares = as_lanes(0.0), floats(job.steering.halved_squares)
    for tilt in range(job.steering.tilt_count):
        along = as_lanes(0.0)
        for row in range(count):
            along += tilts[tilt * count + row] * increments[row]
        mixture += shares[tilt] * exp(along * (1.0 / deviation) - halved_squares[tilt])
    rows(job.steering.likelihood)[0] = 1.0 / mixture


@device
def steer(job: Job, block: int) -> None:
    count = job.path.steps * job.path.drivers
    if job.steering.tilt_count:
        _tilt(job, count, block)
    if job.line.gauge:
        _measure_y(job, job, count)
        for other in (job.batch.coarse, job.batch.twin):
            if other:
                _measure_y(job, job_at(other), count)
