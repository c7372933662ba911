"""The stage that pilots use to look at the problem before smoothing it."""

from .job import Job, call
from .simd.lanes import rows


def probe(job: Job, _warm: int) -> None:
    """Per observable: its value, then its gradient in the standardised terminal values."""
    values, observed, drivers = rows(job.values), rows(job.observed), job.drivers
    for j in range(drivers):
        rows(job.shift)[j] = 0.0
    for column in range(drivers):
        call(job.sweep, job, column)
        for i in range(job.observables):
            values[i * (drivers + 1)] = observed[i]
            values[i * (drivers + 1) + 1 + column] = observed[job.observables + i]
    job.sweeps += drivers
