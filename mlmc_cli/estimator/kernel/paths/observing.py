"""The observable as a function of y, the terminal value along the smoothing direction."""

from ..compilation.calling import call
from ..job import Job
from ..simd.lanes import Lanes, floats, inlined, rows


@inlined
def _move_to(job: Job, y: Lanes) -> None:
    shift, pull = rows(job.line.shift), floats(job.line.pull)
    for j in range(job.path.drivers):
        shift[j] = pull[j] * y


@inlined
def _value_and_tangent(job: Job) -> tuple[Lanes, Lanes]:
    observed = rows(job.formulas.observed)
    return observed[0], observed[job.formulas.observables]


@inlined
def sweep_slopes(job: Job, direction: int) -> None:
    """Fill `formulas.observed` at the present shift, with tangents along one direction."""
    call(job.stages.slope_sweep, job, direction)
    job.slope_sweep.calls += 1


@inlined
def observe(job: Job, y: Lanes) -> tuple[Lanes, Lanes]:
    """The observable at time T, and its exact derivative in y."""
    _move_to(job, y)
    sweep_slopes(job, 0)
    return _value_and_tangent(job)


@inlined
def observe_integrand(job: Job, y: Lanes) -> tuple[Lanes, Lanes]:
    """The observable and, for a sensitivity only, its derivative in the parameter."""
    _move_to(job, y)
    call(job.stages.integrand_sweep, job, 0)
    job.integrand_sweep.calls += 1
    return _value_and_tangent(job)
