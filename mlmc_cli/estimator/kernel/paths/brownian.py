"""Stages that draw one block of Brownian increments, row `step * motions + motion`.

Increments are made in rotated, independent coordinates whose first `job.noise.pinned` components
are bridges pinned to zero at T. The walk adds their terminal values y.
"""

import math

from ...limits import LANES
from ..job import Job, job_at
from ..simd.lanes import as_lanes, bits_of, count_from, from_bits
from ..simd.memory import floats, integers, rows
from ..simd.normal import quantile
from ..simd.translator import device
from .generators import normal_pair, philox, scramble
from .shifting import shift_and_measure
from .sobol import INDEX_BITS

SPARE_ROWS = 3  # behind the increments, since normals come in fours
_STEPS_AT_ONCE = 8  # that `draw_more` draws; whole fours of normals, and whole pairs of steps
_SCRAMBLE_DRAWS = 1 << 30  # counters that no path reaches


@device
def _fill_rows(job: Job, seed: int, stream: int, first_sample: int, start: int, stop: int) -> None:
    """With normals, in two loops, each short enough for the processor to overlap its iterations."""
    increments, sample = rows(job.path.increments), count_from(first_sample)
    for draw in range(start // 4, (stop + 3) // 4):
        first, second = philox(seed, stream, draw, sample)
        increments[4 * draw], increments[4 * draw + 2] = from_bits(first), from_bits(second)
    for pair in range(start // 2, (stop + 1) // 2):
        increments[2 * pair], increments[2 * pair + 1] = normal_pair(bits_of(increments[2 * pair]))


def _fill_with_normals(job: Job, block: int) -> None:
    first_sample = block * LANES + job.batch.first_lane
    _fill_rows(job, job.noise.seed, job.noise.stream, first_sample, 0, job.path.size)


@device
def _mix(job: Job, start: int, stop: int) -> None:
    increments, motions = rows(job.path.increments), job.path.motions
    if job.noise.mixed:
        mixing, independent = floats(job.noise.mixing), rows(job.scratch)
        for row in range(start, stop, motions):
            for j in range(motions):
                independent[j] = increments[row + j]
            for i in range(motions):
                mixed = mixing[i * motions] * independent[0]
                for j in range(1, motions):
                    mixed += mixing[i * motions + j] * independent[j]
                increments[row + i] = mixed


@device
def _mix_and_coarsen(job: Job) -> None:
    increments, motions = rows(job.path.increments), job.path.motions
    _mix(job, 0, job.path.size)
    if job.batch.coarse and job_at(job.batch.coarse).path.size < job.path.size:
        coarse = rows(job_at(job.batch.coarse).path.increments)
        for j in range(motions):
            for step in range(job.path.steps // 2):
                row = 2 * step * motions + j
                coarse[step * motions + j] = increments[row] + increments[row + motions]


def draw_random(job: Job, block: int) -> None:
    """Pseudo-random paths. A bridge needs no recursion: ΔB = ΔW − (Δt/T) W(T)."""
    steps, motions = job.path.steps, job.path.motions
    increments, deviation = rows(job.path.increments), math.sqrt(job.path.dt)
    _fill_with_normals(job, block)
    for j in range(motions):
        drift = as_lanes(0.0)
        if j < job.noise.pinned:
            for step in range(steps):
                drift += increments[step * motions + j]
            drift *= 1.0 / steps
        for step in range(steps):
            increments[step * motions + j] = deviation * (increments[step * motions + j] - drift)
    shift_and_measure(job, block)
    _mix_and_coarsen(job)


def draw_later(job: Job, block: int) -> None:
    """The paths of `draw_random`, but only as far as a walk asks `draw_more` for them."""
    demand, first_sample = integers(job.noise.demand), block * LANES + job.batch.first_lane
    demand[0], demand[1], demand[2], demand[3] = 0, job.noise.seed, job.noise.stream, first_sample


def draw_more(job: Job, needed: int) -> None:
    """At least so many rows in all. A coarse path may ask too, since it reads the fine one's."""
    demand, increments, size = integers(job.noise.demand), rows(job.path.increments), job.path.size
    start, chunk = demand[0], _STEPS_AT_ONCE * job.path.motions
    stop = min((needed + chunk - 1) // chunk * chunk, size)
    _fill_rows(job, demand[1], demand[2], demand[3], start, stop)
    deviation = math.sqrt(job.path.dt * (job.path.steps * job.path.motions / size))
    for row in range(start, stop):
        increments[row] *= deviation
    _mix(job, start, stop)
    demand[0] = stop


@device
def _move_to_point(job: Job, block: int) -> None:
    """Update the unscrambled point by the bits that change; scramble each new net anew."""
    noise = job.noise
    scrambles, point = rows(noise.scrambles), integers(noise.sobol_point)
    table = integers(noise.sobol_directions)
    index, dimensions = block & ((1 << INDEX_BITS) - 1), noise.sobol_dimensions
    if index == 0 or noise.sobol_index < 0:
        replicate = count_from((block >> INDEX_BITS) * LANES + job.batch.first_lane)
        for dimension in range(dimensions):
            offset, factor = philox(
                noise.seed, noise.stream, _SCRAMBLE_DRAWS + dimension, replicate
            )
            scrambles[2 * dimension] = from_bits(offset)
            scrambles[2 * dimension + 1] = from_bits(factor)
            point[dimension] = 0
        noise.sobol_index = 0
    changed, row = index ^ noise.sobol_index, 0
    while changed:
        if changed & 1:
            for dimension in range(dimensions):
                point[dimension] ^= table[row + dimension]
        changed, row = changed >> 1, row + dimensions
    noise.sobol_index = index


@device
def _place_sobol_normals(job: Job) -> None:
    """Put each coordinate's normal in the row that its bridge point will take."""
    noise, motions = job.noise, job.path.motions
    increments = rows(job.path.increments)
    scrambles, points = rows(noise.scrambles), integers(noise.sobol_point)
    dimensions, bridge = noise.sobol_dimensions, floats(noise.bridge)
    split, motion, step, in_order, idle = 0, noise.pinned, 0, noise.in_order, noise.idle
    first_summed, after_summed = noise.first_summed, noise.after_summed
    for dimension in range(dimensions):
        if split and motion == first_summed:
            motion = after_summed
        if motion == motions:
            step = split + 1 if in_order else int(bridge[4 * split + 1])
            split, motion = split + 1, after_summed if idle == first_summed else idle
        offset, factor = bits_of(scrambles[2 * dimension]), bits_of(scrambles[2 * dimension + 1])
        increments[step * motions + motion] = quantile(scramble(points[dimension], offset, factor))
        motion += 1


@device
def _build_bridges(job: Job) -> None:
    steps, motions, pinned = job.path.steps, job.path.motions, job.noise.pinned
    increments, bridge = rows(job.path.increments), floats(job.noise.bridge)
    idle, root = job.noise.idle, math.sqrt(job.path.dt)
    first_summed, after_summed = job.noise.first_summed, job.noise.after_summed
    for j in range(motions):
        increments[j] = 0.0 if j < pinned else math.sqrt(job.path.dt * steps) * increments[j]
    for split in range(steps - 1):
        left, right = int(bridge[4 * split]) * motions, int(bridge[4 * split + 1]) * motions
        share, deviation = bridge[4 * split + 2], bridge[4 * split + 3] * root
        for j in range(motions):
            if j < idle or (j >= first_summed and j < after_summed):
                increments[right + j] = 0.0
            else:
                whole = increments[left + j]
                part = share * whole + deviation * increments[right + j]
                increments[left + j], increments[right + j] = part, whole - part


def draw_sobol(job: Job, block: int) -> None:
    """Point `block` of a Sobol sequence, scrambled anew in each lane, in Brownian-bridge order."""
    steps, motions, pinned = job.path.steps, job.path.motions, job.noise.pinned
    increments, deviation = rows(job.path.increments), math.sqrt(job.path.dt)
    unbridged = job.noise.idle + job.noise.after_summed - job.noise.first_summed
    if job.noise.sobol_dimensions < steps * motions - pinned - (steps - 1) * unbridged:
        _fill_with_normals(job, block)
    _move_to_point(job, block)
    _place_sobol_normals(job)
    if job.noise.has_bridges:
        _build_bridges(job)
    else:
        for row in range(steps * motions):
            increments[row] = 0.0 if row % motions < pinned else deviation * increments[row]
        for j in range(job.noise.first_summed, job.noise.after_summed):
            increments[j] *= math.sqrt(steps)
            for step in range(1, steps):
                increments[step * motions + j] = 0.0
    shift_and_measure(job, block)
    _mix_and_coarsen(job)
