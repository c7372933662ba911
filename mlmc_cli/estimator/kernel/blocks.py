"""The entry stage: sample a range of blocks of P_l − P_{l−1} and reduce them to moments."""

from typing import Any

from ..limits import LANES, LARGEST_VALUE
from ..sampling.moments import COUNTERS, MATERIAL_DOUBT, STATISTICS
from .job import Job, job_at
from .paths.generators import stream_key, uniform
from .simd.lanes import Lanes, absolute, as_lanes, at_least, count_from, where
from .simd.memory import call, floats, rows
from .simd.translator import device
from .simd.values import WIDTH

PASSES = LANES // WIDTH
_GOLDEN_TURN = 0x61C8864680B583EB  # of 2⁶⁴; its multiples spread evenly, however many they are
TALLIES = 3  # failures, doubt and folds


def summary_size(outputs: int) -> int:
    return outputs * (2 * LANES + STATISTICS) + COUNTERS


@device
def _evaluate(job: Job, warm: int) -> Lanes:
    """Fill `job.outcome.values`, with 0 for a value that is not a number; return the doubt."""
    values, doubt = rows(job.outcome.values), rows(job.outcome.doubt)
    doubt[0], rows(job.outcome.folded)[0] = 0.0, 0.0
    job.slope_walk.recorded, job.integrand_walk.recorded = False, False
    if job.stages.retime:
        call(job.stages.retime, job, 0)
    call(job.stages.evaluate, job, warm)
    if job.importance.shift_count:
        _weigh(job)
    for output in range(job.quantity.outputs):
        sound = absolute(values[output]) < LARGEST_VALUE
        values[output], doubt[0] = where(sound, values[output], 0.0), where(sound, doubt[0], 1.0)
    return doubt[0]


@device
def _weigh(job: Job) -> None:
    """By the likelihood ratio of a shifted path."""
    values, usual = rows(job.outcome.values), floats(job.importance.usual)
    likelihood = rows(job.importance.likelihood)[0]
    for output in range(job.quantity.outputs):
        values[output] = usual[output] + likelihood * (values[output] - usual[output])


def _accumulate(totals: Any, row: int, n: float, difference: Lanes, fine: Lanes) -> None:
    """Add each lane's n-th sample to its central moments (Welford, Pébay)."""
    delta = difference - totals[row]
    share, second, third = delta * (1.0 / n), totals[row + 1], totals[row + 2]
    term = delta * share * (n - 1.0)
    totals[row] += share
    totals[row + 1] = second + term
    totals[row + 2] = third + share * (term * (n - 2.0) - 3.0 * second)
    growth = term * (n * n - 3.0 * n + 3.0) + 6.0 * second
    totals[row + 3] += share * (share * growth - 4.0 * third)
    delta = fine - totals[row + 4]
    totals[row + 4] += delta * (1.0 / n)
    totals[row + 5] += delta * (fine - totals[row + 4])


@device
def _sample_lanes(job: Job, first: int, totals: Any) -> None:
    """One pass: WIDTH lanes of every block. The tallies follow the outputs' statistics."""
    batch = job.batch
    fine, tallies = rows(job.outcome.values), STATISTICS * job.quantity.outputs
    for row in range(tallies + TALLIES):
        totals[row] = 0.0
    for block in range(batch.blocks):
        call(job.stages.draw, job, first + block)
        samples = count_from((first + block) * LANES + batch.first_lane)
        if job.noise.key:
            rows(job.noise.key)[0] = stream_key(job.noise.seed, job.noise.stream, 0, samples)
        rows(job.solver.jitter)[0] = job.solver.jitters * (
            2.0 * uniform(samples * _GOLDEN_TURN) - 1.0
        )
        if job.stages.nodes and not job.path.abandoned:
            call(job.stages.nodes, job, 0)
        worst = _evaluate(job_at(batch.coarse), 0) if batch.coarse else as_lanes(0.0)
        doubt = _evaluate(job, 1 if batch.coarse and not batch.cold else 0)
        if batch.antithetic:
            worst = at_least(worst, _evaluate(job_at(batch.antithetic), 1 - batch.cold))
        totals[tallies] += where(at_least(worst, doubt) > MATERIAL_DOUBT, 1.0, 0.0)
        if job.importance.shift_count:
            doubt *= rows(job.importance.likelihood)[0]
        totals[tallies + 1] += doubt
        totals[tallies + 2] += rows(job.outcome.folded)[0]
        for output in range(job.quantity.outputs):
            difference = fine[output]
            if batch.antithetic:
                difference = 0.5 * (
                    difference + rows(job_at(batch.antithetic).outcome.values)[output]
                )
            if batch.coarse:
                difference -= rows(job_at(batch.coarse).outcome.values)[output]
            _accumulate(totals, STATISTICS * output, block + 1.0, difference, fine[output])


def _total(job: Job, row: int, lane: int) -> float:
    before = lane // WIDTH * (STATISTICS * job.quantity.outputs + TALLIES)
    return floats(job.batch.totals)[(before + row) * WIDTH + lane % WIDTH]


@device
def _sum(job: Job, row: int) -> float:
    total = 0.0
    for lane in range(job.batch.lanes):
        total += _total(job, row, lane)
    return total


@device
def _summarise(job: Job, output: int) -> None:
    """Write an output's lane means, and the statistics of all lanes together."""
    lanes, outputs = job.batch.lanes, job.quantity.outputs
    summary, row, n = floats(job.batch.summary), STATISTICS * output, job.batch.blocks
    mean, mean_fine = _sum(job, row) / lanes, _sum(job, row + 4) / lanes
    m2 = m3 = m4 = m2_fine = 0.0
    for lane in range(lanes):
        summary[output * LANES + lane] = _total(job, row, lane)
        summary[(outputs + output) * LANES + lane] = _total(job, row + 4, lane)
        gap, gap_fine = _total(job, row, lane) - mean, _total(job, row + 4, lane) - mean_fine
        second, third = _total(job, row + 1, lane), _total(job, row + 2, lane)
        m2 += second + n * gap * gap
        m3 += third + gap * (3.0 * second + n * gap * gap)
        m4 += _total(job, row + 3, lane) + gap * (
            4.0 * third + gap * (6.0 * second + n * gap * gap)
        )
        m2_fine += _total(job, row + 5, lane) + n * gap_fine * gap_fine
    for statistic, value in enumerate((mean, m2, m3, m4, mean_fine, m2_fine)):
        summary[(2 * LANES + statistic) * outputs + output] = value


def sample_blocks(job: Job, first: int) -> None:
    tallies = STATISTICS * job.quantity.outputs
    for first_lane in range(0, LANES, WIDTH):
        job.batch.first_lane, job.noise.sobol_index = first_lane, -1
        _sample_lanes(job, first, rows(job.batch.totals + 8 * first_lane * (tallies + TALLIES)))
    for output in range(job.quantity.outputs):
        _summarise(job, output)
    counters, at = floats(job.batch.summary), job.quantity.outputs * (2 * LANES + STATISTICS)
    counters[at] = job.batch.blocks * job.batch.lanes
    for tally in range(TALLIES):
        counters[at + 1 + tally] = _sum(job, tallies + tally)
