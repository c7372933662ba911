"""The stage of a finite difference: another stage, run on the same paths with bumped numbers."""

import math

from ..job import Job
from ..simd.lanes import Lanes
from ..simd.memory import ROW_BYTES, call, floats, rows
from ..simd.translator import device, inlined


@inlined
def _scale_increments(job: Job, factor: float) -> None:
    if factor != 1.0:
        for row in range(job.path.size):
            rows(job.path.increments)[row] *= factor


_Unbumped = tuple[int, int, float]  # the slots, the pull and the time step


@device
def _bump(job: Job, number: int) -> _Unbumped:
    """Take one of the `bumped` sets of numbers, until `_unbump`. T stretches the path."""
    formulas, kept = job.formulas, (job.formulas.parameters, job.line.pull, job.path.dt)
    bumped = formulas.bumped + 8 * number * formulas.bumped_size
    stretch = floats(bumped)[formulas.horizon_slot] / floats(kept[0])[formulas.horizon_slot]
    formulas.parameters, job.line.pull = bumped, bumped + 8 * formulas.slots
    job.path.dt *= stretch
    _scale_increments(job, math.sqrt(stretch))
    return kept


@device
def _unbump(job: Job, kept: _Unbumped) -> None:
    horizon = job.formulas.horizon_slot
    stretch = floats(job.formulas.parameters)[horizon] / floats(kept[0])[horizon]
    _scale_increments(job, 1.0 / math.sqrt(stretch))
    job.formulas.parameters, job.line.pull, job.path.dt = kept


@device
def _underived(job: Job, warm: int) -> Lanes:
    job.slope_walk.recorded, job.integrand_walk.recorded = False, False
    call(job.stages.inner, job, warm)
    return rows(job.outcome.values)[0]


@device
def _side(job: Job, number: int, warm: int) -> Lanes:
    kept = _bump(job, number)
    value = _underived(job, warm)
    _unbump(job, kept)
    return value


def finite_difference(job: Job, warm: int) -> None:
    """Each output has a bump of its own, so the other stage is shown one output at a time."""
    quantity, outputs = job.quantity, job.quantity.outputs
    thresholds, values, starts = quantity.thresholds, job.outcome.values, job.solver.starts
    starts_each = 2 * max(quantity.gates + quantity.switches, 1)
    quantity.outputs = 1
    for output in range(outputs):
        quantity.thresholds = thresholds + 8 * output
        job.outcome.values = values + ROW_BYTES * output
        job.solver.starts = starts + ROW_BYTES * starts_each * output
        bump, side = floats(quantity.scales)[output], floats(quantity.sides)[output]
        high, low = _side(job, 2 * output, warm), _side(job, 2 * output + 1, 1)
        if side:  # the two are at twice the bump, and at the bump
            here = _underived(job, 1)
            bend = high - low - (low - here)
            slope = (low - here - 0.5 * bend) * (side / bump)
            rows(values)[output] = slope if quantity.order == 1 else bend * (1.0 / (bump * bump))
        elif quantity.order == 1:
            rows(values)[output] = (high - low) * (0.5 / bump)
        else:
            here = _underived(job, 1)
            rows(values)[output] = (high - here - (here - low)) * (1.0 / (bump * bump))
    quantity.outputs, quantity.thresholds = outputs, thresholds
    job.outcome.values, job.solver.starts = values, starts
