"""The stages of an ensemble: noise for many paths, and a few steps from where each one stands."""

from typing import Any

from ..job import Rows, Table
from ..paths.generators import normal_pair, philox
from ..simd.lanes import count_from
from ..simd.memory import record, rows
from ..simd.values import WIDTH
from .arranging import Arranger, Pace
from .path_graph import FIRST_HALF, SECOND_HALF, PathGraph
from .scope import Reader, Scope, at_time, load, store


@record
class NoiseJob:
    seed: int
    stream: int
    increments: Rows
    rows: int
    """A multiple of four."""
    first_counter: int
    deviation: float


def draw_noise(job: NoiseJob, draw: int) -> None:
    increments = rows(job.increments)
    for four in range(job.rows // 4):
        bits = philox(job.seed, job.stream, draw, count_from(job.first_counter + four * WIDTH))
        (a, b), (c, d) = normal_pair(bits[0]), normal_pair(bits[1])
        increments[4 * four], increments[4 * four + 1] = job.deviation * a, job.deviation * b
        increments[4 * four + 2], increments[4 * four + 3] = job.deviation * c, job.deviation * d


@record
class StepJob:
    parameters: Table
    tables: Table
    variables: Rows
    """Shaped (variable, path). They are followed by the observables, as those stand."""
    increments: Rows
    """Shaped (step, Brownian motion, path). A coarse step reads two."""
    rows: int
    drivers: int
    steps: int
    t: float
    dt: float


def _drawn(job: StepJob, row: int, step: int) -> dict[str, Reader]:
    def increment(drawn: int, j: int) -> Any:
        own = 2 * step + drawn - FIRST_HALF if drawn in (FIRST_HALF, SECOND_HALF) else step
        return rows(job.increments)[(own * job.drivers + j) * job.rows + row]

    return {"increment": increment} | at_time(job.t + step * job.dt, job.dt)


def advance(job: StepJob, is_start: int, path: PathGraph) -> None:
    """In place. With `is_start`, all paths are first put at the model's start."""
    arrange, variables = Arranger(), path.variables
    steps = arrange(path.steps)
    scope = Scope.of(job, job.dt).having(arrange.edge(Pace.CONSTANT, steps))
    first = scope(arrange(path.starts))
    for row in range(job.rows):
        values = load(rows(job.variables), row, len(variables), job.rows)
        if is_start:
            values = first
        for step in range(job.steps):
            values = scope.given(variables, values, _drawn(job, row, step))(steps)
        after = scope.given(variables, values, at_time(job.t + job.steps * job.dt, job.dt))
        store(rows(job.variables), row, values + after(arrange(path.observables)), job.rows)
