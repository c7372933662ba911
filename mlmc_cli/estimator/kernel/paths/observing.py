"""The path as a function of y, the terminal value along the smoothing direction."""

from ..job import Job, call
from ..simd.lanes import Lanes, floats, inlined, rows


@inlined
def _move_to(job: Job, y: Lanes) -> None:
    shift, pull = rows(job.shift), floats(job.pull)
    for j in range(job.drivers):
        shift[j] = pull[j] * y


@inlined
def observe(job: Job, y: Lanes) -> tuple[Lanes, Lanes]:
    """The observable at time T, and its exact derivative in y."""
    _move_to(job, y)
    call(job.sweep, job, 0)
    job.sweeps += 1
    return rows(job.observed)[0], rows(job.observed)[job.observables]


@inlined
def observe_integrand(job: Job, y: Lanes) -> tuple[Lanes, Lanes]:
    """The observable and, for a sensitivity only, its derivative in the parameter."""
    _move_to(job, y)
    call(job.integrand_sweep, job, 0)
    job.integrand_sweeps += 1
    return rows(job.observed)[0], rows(job.observed)[job.observables]
