"""Stages that numerical smoothing is compared with."""

import math

from ..problem.quantity import Kind
from .job import Job
from .paths.observing import observe_integrand
from .simd.elementary import is_finite
from .simd.lanes import absolute, as_lanes, floats, rows, where
from .simd.normal import density, upper_tail


def unsmoothed(job: Job, _warm: int) -> None:
    value, derivative = observe_integrand(job, as_lanes(0.0))
    for output in range(job.outputs):
        excess = value - floats(job.thresholds)[output]
        inside = excess > 0.0 if job.strict else excess >= 0.0
        if job.kind == Kind.PROBABILITY.value:
            paid = as_lanes(1.0)
        else:
            paid = excess if job.kind == Kind.PAYOFF.value else derivative
        rows(job.values)[output] = where(is_finite(value), where(inside, paid, 0.0), math.nan)


def smooth_last_step(job: Job, _warm: int) -> None:
    """The conditional expectation over the last fine increment (Giles, 2008).

    With the last increment at ±√Δt Milstein's term vanishes, so two sweeps give the mean and
    the deviation of a last Euler step under either scheme.
    """
    increments, last, deviation = rows(job.increments), job.steps - 1, math.sqrt(job.dt)
    increments[last] = deviation
    up = observe_integrand(job, as_lanes(0.0))[0]
    increments[last] = -deviation
    down = observe_integrand(job, as_lanes(0.0))[0]
    mean, spread = 0.5 * (up + down), 0.5 * (up - down)
    if job.known_increment:
        mean += spread * rows(job.known_increment)[0] * (1.0 / deviation)
        spread *= math.sqrt(0.5)
    for output in range(job.outputs):
        excess = mean - floats(job.thresholds)[output]
        tail = upper_tail(excess / (absolute(spread) + 1e-300))
        rows(job.values)[output] = where(excess > 0.0, 1.0 - tail, tail)


def smooth_with_kernel(job: Job, _warm: int) -> None:
    """A product of Gaussian kernels, with `job.scales` as bandwidths."""
    observe_integrand(job, as_lanes(0.0))
    for output in range(job.outputs):
        value = as_lanes(1.0)
        for i in range(job.observables):
            entry = output * job.observables + i
            inverse = 1.0 / floats(job.scales)[entry]
            distance = rows(job.observed)[i] - floats(job.thresholds)[entry]
            value *= inverse * density(inverse * distance)
        rows(job.values)[output] = value
