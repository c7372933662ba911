"""The entry stage: sample a range of blocks of P_l − P_{l−1} and reduce them to moments."""

from typing import Any

from ..moments import COUNTERS, STATISTICS
from .elementary import ONE_BITS
from .job import Job, call, job_at
from .lanes import (
    LANES,
    Lanes,
    absolute,
    as_bits,
    as_lanes,
    at_least,
    count_from,
    device,
    floats,
    from_bits,
    inlined,
    rows,
    total,
    where,
)

_LARGEST_VALUE = 1e75  # its fourth power is still finite
_MATERIAL_DOUBT = 1e-6


def summary_size(outputs: int) -> int:
    return outputs * (2 * LANES + STATISTICS) + COUNTERS


@device
def _evaluate(job: Job, warm: int) -> Lanes:
    """Fill `job.values`, with 0 for a value that is not a number; return the doubt."""
    values, doubt = rows(job.values), rows(job.doubt)
    doubt[0], rows(job.folded)[0] = 0.0, 0.0
    job.sweep_recorded, job.integrand_sweep_recorded = 0, 0
    call(job.evaluate, job, warm)
    for output in range(job.outputs):
        sound = absolute(values[output]) < _LARGEST_VALUE
        values[output], doubt[0] = where(sound, values[output], 0.0), where(sound, doubt[0], 1.0)
    return doubt[0]


@inlined
def _accumulate(totals: Any, row: int, n: float, difference: Lanes, fine: Lanes) -> None:
    """Add each lane's n-th sample to its central moments (Welford, Pébay)."""
    delta = difference - totals[row]
    share, second, third = delta * (1.0 / n), totals[row + 1], totals[row + 2]
    term = delta * share * (n - 1.0)
    totals[row] += share
    totals[row + 1] = second + term
    totals[row + 2] = third + share * (term * (n - 2.0) - 3.0 * second)
    totals[row + 3] += share * (
        share * (term * (n * n - 3.0 * n + 3.0) + 6.0 * second) - 4.0 * third
    )
    delta = fine - totals[row + 4]
    totals[row + 4] += delta * (1.0 / n)
    totals[row + 5] += delta * (fine - totals[row + 4])


@inlined
def _sum(job: Job, values: Lanes) -> float:
    # Lane numbers read as floats are subnormal, so they are compared above the bits of 1.0.
    counted = from_bits(count_from(ONE_BITS)) < from_bits(as_bits(ONE_BITS + job.lanes))
    return total(where(counted, values, 0.0))


@device
def _pool_lanes(job: Job) -> None:
    """Write every output's lane means, then the statistics of all lanes together."""
    totals, summary, n = rows(job.totals), floats(job.summary), job.blocks
    for output in range(job.outputs):
        row, at = STATISTICS * output, 2 * job.outputs * LANES + output
        rows(job.summary)[output] = totals[row]
        rows(job.summary)[job.outputs + output] = totals[row + 4]
        mean, mean_fine = _sum(job, totals[row]) / job.lanes, _sum(job, totals[row + 4]) / job.lanes
        gap, gap_fine = totals[row] - mean, totals[row + 4] - mean_fine
        second, third = totals[row + 1], totals[row + 2]
        pooled = (
            mean,
            _sum(job, second + n * gap * gap),
            _sum(job, third + gap * (3.0 * second + n * gap * gap)),
            _sum(job, totals[row + 3] + gap * (4.0 * third + gap * (6.0 * second + n * gap * gap))),
            mean_fine,
            _sum(job, totals[row + 5] + n * gap_fine * gap_fine),
        )
        for statistic in range(STATISTICS):
            summary[at + statistic * job.outputs] = pooled[statistic]


def sample_blocks(job: Job, first: int) -> None:
    totals, fine = rows(job.totals), rows(job.values)
    for row in range(STATISTICS * job.outputs):
        totals[row] = 0.0
    failures = doubts = folds = as_lanes(0.0)
    for block in range(job.blocks):
        call(job.draw, job, first + block)
        worst = _evaluate(job_at(job.coarse), 0) if job.coarse else as_lanes(0.0)
        doubt = _evaluate(job, 1 if job.coarse and not job.cold else 0)
        if job.twin:
            worst = at_least(worst, _evaluate(job_at(job.twin), 1 - job.cold))
        failures += where(at_least(worst, doubt) > _MATERIAL_DOUBT, 1.0, 0.0)
        doubts, folds = doubts + doubt, folds + rows(job.folded)[0]
        for output in range(job.outputs):
            difference = fine[output]
            if job.twin:
                difference = 0.5 * (difference + rows(job_at(job.twin).values)[output])
            if job.coarse:
                difference -= rows(job_at(job.coarse).values)[output]
            _accumulate(totals, STATISTICS * output, block + 1.0, difference, fine[output])
    _pool_lanes(job)
    counters, at = floats(job.summary), job.outputs * (2 * LANES + STATISTICS)
    for index, count in enumerate((as_lanes(job.blocks), failures, doubts, folds)):
        counters[at + index] = _sum(job, count)
