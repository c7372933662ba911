"""The stage that runs one Brownian motion on the clock of a square-root state X.

Noise that √X scales sums to Σ √X̄ ΔW, and the fine and the coarse path have different means X̄. So
the same increments leave them apart by √Δt. Here each path takes the same Haar coefficients, but as
those of a Brownian bridge in its own time ∫X dt. Those sums then agree to the order of Δt.

Given X, that only rotates independent normals, so no path changes its law. The smoothing direction
is rotated with them.
"""

import math

from ...rounding import NONZERO
from ..job import Job
from ..simd.lanes import Lanes, as_lanes, sqrt
from ..simd.memory import floats, rows
from ..simd.translator import device

WORK_ROWS = 5  # for each step
_NOISE, _LINE, _TIME, _COSINE, _SINE = range(WORK_ROWS)


@device
def _coordinate(job: Job, step: int) -> Lanes:
    increments, weights = rows(job.path.increments), floats(job.retiming.weights)
    total, motions = as_lanes(0.0), job.path.motions
    for j in range(motions):
        total += weights[j] * increments[step * motions + j]
    return total


@device
def _gather(job: Job, merged: int) -> None:
    own, work, nodes = job.retiming, rows(job.retiming.work), rows(job.path.increments)
    before, offset = as_lanes(own.start), own.offset + NONZERO
    for step in range(job.path.steps):
        noise, line = as_lanes(0.0), 0.0
        for half in range(merged):
            row = (merged * step + half) ^ job.path.swap
            noise += rows(own.drawn)[row]
            line += floats(own.line)[row]
        after = nodes[(merged * (step + 1) - 1) * job.path.motions + own.nodes]
        work[WORK_ROWS * step + _NOISE], work[WORK_ROWS * step + _LINE] = noise, as_lanes(line)
        work[WORK_ROWS * step + _TIME], before = before + after + offset, after


@device
def _turn(job: Job, left: int, right: int, cosine: Lanes, sine: Lanes) -> None:
    """Two neighbours into their sum and their detail, or back: it is its own inverse."""
    work = rows(job.retiming.work)
    for part in range(_LINE + 1):
        a, b = work[left + part], work[right + part]
        work[left + part], work[right + part] = cosine * a + sine * b, sine * a - cosine * b


@device
def _rotate(job: Job) -> None:
    """Up the tree of halvings by its intervals' lengths, and down by their shares of ∫X dt."""
    work, steps, span = rows(job.retiming.work), job.path.steps, 1
    while span < steps:
        for first in range(0, steps - span, 2 * span):
            left, right = WORK_ROWS * first, WORK_ROWS * (first + span)
            share = span / min(steps - first, 2 * span)
            _turn(job, left, right, as_lanes(math.sqrt(share)), as_lanes(math.sqrt(1.0 - share)))
            early, late = work[left + _TIME], work[right + _TIME]
            work[left + _TIME], per_time = early + late, 1.0 / (early + late)
            work[right + _COSINE] = sqrt(early * per_time)
            work[right + _SINE] = sqrt(late * per_time)
        span *= 2
    while span > 1:
        span //= 2
        for first in range(0, steps - span, 2 * span):
            left, right = WORK_ROWS * first, WORK_ROWS * (first + span)
            _turn(job, left, right, work[right + _COSINE], work[right + _SINE])


@device
def _scatter(job: Job, merged: int) -> None:
    own, work, increments = job.retiming, rows(job.retiming.work), rows(job.path.increments)
    motions, along, share = job.path.motions, floats(own.along), 1.0 / merged
    for step in range(job.path.steps):
        for half in range(merged):
            row = (merged * step + half) ^ job.path.swap
            change = share * work[WORK_ROWS * step + _NOISE] - _coordinate(job, row)
            for j in range(motions):
                increments[row * motions + j] += along[j] * change
            rows(own.bend)[row] = share * work[WORK_ROWS * step + _LINE] - floats(own.line)[row]


def retime(job: Job, _argument: int) -> None:
    """All paths of a sample read the same increments, so each rewrites them before its walks."""
    drawn_steps = job.path.size // job.path.motions
    for step in range(drawn_steps * job.retiming.is_first):
        rows(job.retiming.drawn)[step] = _coordinate(job, step)
    _gather(job, drawn_steps // job.path.steps)
    _rotate(job)
    _scatter(job, drawn_steps // job.path.steps)
