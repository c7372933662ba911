"""The observable as a function of y, the position along the smoothing direction."""

from ...problem.quantity import WEIGHT_ROW
from ..job import Job
from ..simd.lanes import Lanes, Mask
from ..simd.memory import call, floats, rows
from ..simd.translator import inlined


@inlined
def move_to(job: Job, y: Lanes) -> None:
    shift, pull = rows(job.line.shift), floats(job.line.pull)
    for j in range(job.path.motions):
        shift[j] = pull[j] * y
    rows(job.line.position)[0] = y


def _value_and_tangent(job: Job) -> tuple[Lanes, Lanes]:
    observed = rows(job.formulas.observed)
    focus, sense = job.formulas.focus, job.formulas.sense
    return sense * observed[focus], sense * observed[job.formulas.observables + focus]


@inlined
def is_inside(job: Job, excess: Lanes) -> Mask:
    """Whether a path is in the event. A tie matters where the observable has an atom."""
    return excess > 0.0 if job.quantity.strict else excess >= 0.0


@inlined
def walk_slopes(job: Job, direction: int) -> None:
    """Fill `formulas.observed` at the present shift, with tangents along one direction."""
    if not job.path.abandoned:
        call(job.stages.slope_walk, job, direction)
    job.slope_walk.calls += 1


def observe(job: Job, y: Lanes) -> tuple[Lanes, Lanes]:
    """The observable at time T, and its exact derivative in y."""
    move_to(job, y)
    walk_slopes(job, 0)
    return _value_and_tangent(job)


@inlined
def observe_integrand(job: Job, y: Lanes) -> tuple[Lanes, Lanes]:
    """The observable and, for a sensitivity only, its derivative in the parameter."""
    move_to(job, y)
    if not job.path.abandoned:
        call(job.stages.integrand_walk, job, 0)
    job.integrand_walk.calls += 1
    return _value_and_tangent(job)


@inlined
def discounted(job: Job, excess: Lanes) -> Lanes:
    """On the path that was walked last."""
    return (
        excess * rows(job.formulas.observed)[WEIGHT_ROW] if job.quantity.is_discounted else excess
    )
