"""Turn a block of independent increments to a direction in time, and tilt it."""

import math

from ...limits import LANES
from ..job import Job
from ..simd.elementary import exp
from ..simd.lanes import any_lane, as_lanes, count_from, device, floats, rows, where
from .generators import philox, uniform

_CHOICE_DRAW = 1 << 31  # a counter that neither a path nor a scrambling reaches


@device
def _turn(job: Job, count: int) -> None:
    """The draw is orthogonal to W(T). A reflection makes it orthogonal to the line instead, and
    leaves the other coordinates nearly as they are, so that Sobol points keep their order."""
    increments, mirror = rows(job.path.increments), floats(job.steering.mirror)
    along = as_lanes(0.0)
    for row in range(count):
        along += mirror[row] * increments[row]
    for row in range(count):
        increments[row] -= mirror[count + row] * along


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
    if job.steering.mirror:
        _turn(job, count)
    if job.steering.tilt_count:
        _tilt(job, count, block)
