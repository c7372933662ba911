"""The stages of an ensemble: a few steps of many paths, from where each one stands."""

import math
from functools import partial
from typing import Any, cast

from ..job import Address, Rows, Table
from ..paths.generators import normal_pair, philox, stream_key
from ..simd.lanes import count_from
from ..simd.memory import call, floats, record, record_at, rows
from ..simd.values import WIDTH
from .arranging import Arranger, Pace
from .path_graph import FIRST_HALF, SECOND_HALF, PathGraph
from .scope import Reader, Scope, at_time, load, store
from .turning import Turns, take_turns


@record
class StepJob:
    """Of one grid."""

    stage: Address
    parameters: Table
    tables: Table
    variables: Rows
    observed: Rows
    """Shaped (variable or observable, path)."""
    increments: Rows
    """Of one row of paths, shaped (step, Brownian motion). A coarse step reads two."""
    key: Rows
    """Of that row's own streams, for jumps; 0 without any."""
    rows: int
    motions: int
    steps: int
    t: float
    dt: float


@record
class NoiseJob:
    fine: Address
    coarse: Address
    seed: int
    stream: int
    first_path: int
    normals: Rows
    mixing: Table
    """From normals to increments."""
    kept: Rows
    """Where the normals of a single step are kept, shaped (Brownian motion, path); or 0."""


def _job_at(address: Address) -> StepJob:
    return cast(StepJob, record_at(StepJob, address))


def draw_and_advance(job: NoiseJob, first_draw: int) -> None:
    """Row by row, so that the noise never leaves the cache."""
    fine, normals, mixing = _job_at(job.fine), rows(job.normals), floats(job.mixing)
    increments, motions = rows(fine.increments), fine.motions
    for row in range(fine.rows):
        paths = count_from(job.first_path + row * WIDTH)
        for four in range((fine.steps * motions + 3) // 4):
            first, second = philox(job.seed, job.stream, first_draw + four, paths)
            normals[4 * four], normals[4 * four + 1] = normal_pair(first)
            normals[4 * four + 2], normals[4 * four + 3] = normal_pair(second)
        for at in range(0, fine.steps * motions, motions):
            for i in range(motions):
                mixed = mixing[i * motions] * normals[at]
                for j in range(1, motions):
                    mixed += mixing[i * motions + j] * normals[at + j]
                increments[at + i] = mixed
        if job.kept:
            for j in range(motions):
                rows(job.kept)[j * fine.rows + row] = normals[j]
        if fine.key:
            rows(fine.key)[0] = stream_key(job.seed, job.stream, first_draw, paths)
        call(fine.stage, fine, row)
        if job.coarse:
            call(_job_at(job.coarse).stage, _job_at(job.coarse), row)


def _drawn(job: StepJob, step: int) -> dict[str, Reader]:
    def increment(drawn: int, j: int) -> Any:
        own = 2 * step + drawn - FIRST_HALF if drawn in (FIRST_HALF, SECOND_HALF) else step
        return rows(job.increments)[own * job.motions + j]

    return {"increment": increment} | at_time(job.t + step * job.dt, job.dt)


def _key(job: StepJob) -> Any:
    return rows(job.key)[0]


def _is_coarse(path: PathGraph) -> bool:
    return any(w.label[1] == FIRST_HALF for w in path.increments)


def _draws(job: StepJob, path: PathGraph, deviation: float) -> list[Any]:
    """No terminal value is known yet, so the first increments stand in."""
    return [rows(job.increments)[z.label[1]] / deviation for z in path.draws]


def advance(job: StepJob, row: int, path: PathGraph) -> None:
    """In place. At time 0, the paths are first put at the model's start."""
    arrange, variables = Arranger(), path.variables
    steps, turns = arrange(path.steps), Turns.of(path, variables, arrange)
    scope = Scope.of(job, job.dt, key=partial(_key, job))
    scope = scope.having(arrange.edge(Pace.CONSTANT, steps + turns.terms))
    values = load(rows(job.variables), row, len(variables), job.rows)
    if job.t == 0.0:
        deviation = math.sqrt(job.dt / (1 + _is_coarse(path)))
        values = scope.given(path.draws, _draws(job, path, deviation))(arrange(path.starts))
    if path.renewed:
        values = scope.given(variables, values)(arrange(path.renewed))
    for step in range(job.steps):
        now = scope.given((), (), _drawn(job, step))
        values = now.given(variables, take_turns(turns, now, values, None)[0])(steps)
    after = scope.given(variables, values, at_time(job.t + job.steps * job.dt, job.dt))
    store(rows(job.variables), row, values, job.rows)
    store(rows(job.observed), row, after(arrange(path.observables)), job.rows)
