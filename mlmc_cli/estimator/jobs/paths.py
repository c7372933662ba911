"""The `paths` job: what the model does over time, whatever is asked of it."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..execution.pool import Pool
from ..kernel.job import HISTORY_TIMES
from ..limits import LARGEST_VALUE
from ..method import Method
from ..pilots.paths.stable_grid import find_stable_grid
from ..pilots.paths.time_features import find_time_features
from ..pilots.paths.traced_paths import TracedPaths
from ..problem.formula import AT, INTEGRAL, ONE, ZERO, applied, evaluate, name, names_in, sum_of
from ..problem.jumps import with_tally
from ..problem.model import TIME, Model, normal_of
from ..problem.over_the_path import dates_of
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.tailored.scheme import Tailored
from ..problem.timetable import model_times, scheduled, times_of
from ..results.records import Paths
from .jump_faults import jump_warnings

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)  # a median, a box and its whiskers
_LEAST_STEPS = HISTORY_TIMES  # a path on fewer looks like a polygon
_FINER = 4  # than the coarsest stable grid, so that its bias is below what a figure shows
_BUNDLES = (16, 128)  # 256 to 2048 paths, which place a 5% quantile to 0.13 to 0.05 deviations
_WORK = 2e8  # steps of a state, which with their normals take a few seconds


def _jumps_of(state: str) -> str:
    return f"the jumps of {state}"


def _with_jump_counts(model: Model) -> Model:
    for state in filter(model.moves_of, model.own_states):
        counts = [ONE if state in dict(jump.to) else ZERO for jump in model.jumps]
        model = with_tally(model, _jumps_of(state), counts)
    return model


def _starts(paths: TracedPaths) -> np.ndarray:
    model = paths.problem.model
    normals = paths.increments[:, : model.own_motions].sum(axis=0) / model.horizon**0.5
    drawn = dict(zip(map(normal_of, reversed(model.drawn)), normals[::-1], strict=False))
    starts = model.states | {x: evaluate(f, model.start | drawn) for x, f in model.random_starts}
    return np.array([start + np.zeros(paths.tracer.lanes) for start in starts.values()])


def _stopping_times(paths: TracedPaths) -> np.ndarray:
    """Its observables after the first are each first time, and whether that is still to come."""
    times, is_running = paths.run().values[1:].reshape(-1, 2, paths.tracer.lanes).swapaxes(0, 1)
    return np.where(is_running > 0, np.inf, times)


def _within_the_horizon(times: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(times), np.nan, times)


def _marks(problem: Problem) -> dict[str, Any]:
    model, start, walls = problem.model, problem.model.start, dict[str, list[float]]()
    for wall in model.walls:
        if names_in(wall.level).isdisjoint(model.states):
            walls.setdefault(wall.state, []).append(evaluate(wall.level, start))
    lists = filter(None, map(dates_of, problem.path_functions))
    dates = {float(evaluate(time, start)) for each in lists for time in times_of(each)}
    return {"dates": tuple(sorted(dates)), "walls": walls}


def _unmirrored(bundles: list[np.ndarray], shown: int) -> np.ndarray:
    """Half of each bundle mirrors the other half."""
    half = bundles[0].shape[-1] // 2
    halves = [each[..., :half] for each in bundles[: shown // half + 1]]
    return np.concatenate(halves, axis=-1)[..., :shown]


def _history(paths: TracedPaths) -> np.ndarray:
    """Shaped (state, time, path)."""
    model = paths.problem.model
    states = np.stack([_starts(paths), *paths.history()], axis=1)
    clipped = [state in model.nonnegative for state in model.states]
    states[clipped] = np.maximum(states[clipped], 0.0)
    has_failed = np.logical_or.accumulate(~(np.abs(states) < LARGEST_VALUE).all(axis=0))
    return np.where(has_failed, np.nan, states)


def _quantiles(values: np.ndarray) -> np.ndarray:
    """Over the last axis, of the paths that have not failed."""
    sound = (~np.isnan(values)).sum(axis=-1, keepdims=True)
    ranks = (np.array(_LEVELS) * sound).astype(int)
    return np.take_along_axis(np.sort(values), ranks, axis=-1)


@np.errstate(all="ignore")
def run_paths(written: Problem, method: Method, shown: int, pool: Pool) -> Paths:
    # A scheme may leave a state's noise until T, or skip the state, unless it is read on the way.
    model, states = _with_jump_counts(written.model), written.model.own_states
    watching_all = Quantity((applied(INTEGRAL, sum_of(map(name, model.states))),))
    method = replace(method, scheme=Tailored.name) if method.scheme == "auto" else method
    traced = TracedPaths.of(scheduled(Problem(model, watching_all)), method, pool)
    grid = find_stable_grid(traced, watching_all.thresholds, 1, find_time_features(traced.problem))
    if stops := [f for stop in written.stops for f in (applied(AT, name(TIME), stop), stop)]:
        with_stops = Quantity((*watching_all.observables, *stops))
        traced = TracedPaths.of(scheduled(Problem(model, with_stops)), method, pool)
    timed = traced.problem.model
    wanted = max(_LEAST_STEPS, _FINER * grid.steps, grid.least_finest)
    steps = timed.aligned(min(wanted, timed.max_steps))
    nodes = np.ceil(np.arange(HISTORY_TIMES + 1) * steps / HISTORY_TIMES)
    bundles = int(np.clip(_WORK / (steps * len(model.states) * traced.tracer.lanes), *_BUNDLES))
    histories, stopping = [], []
    for drawn in (traced.drawn(steps, group) for group in range(bundles)):
        histories.append(_history(drawn)[: len(model.own_states)])
        stopping.append(_stopping_times(drawn) if stops else np.zeros((0, traced.tracer.lanes)))
    ends = np.hstack([each[0, -1] for each in histories])
    by_state = (np.hstack([each[i] for each in histories]) for i in range(len(states)))
    shown_paths = dict(zip(model.own_states, _unmirrored(histories, shown), strict=True))

    warnings = jump_warnings(Problem(model, watching_all), method.seed, pool)
    if not grid.is_sound:
        warnings.append(f"The paths still change with the grid at {steps:,} time steps.")
    if failed := int(np.isnan(ends).sum()):
        warnings.append(
            f"{failed:,} of {ends.size:,} paths overflow or leave the formulas' domain. "
            "The bands are those of the others."
        )
    return Paths(
        scheme=method.scheme,
        steps=steps,
        samples=ends.size,
        warnings=warnings,
        times=model_times(timed, nodes / steps),
        levels=_LEVELS,
        quantiles=dict(zip(states, map(_quantiles, by_state), strict=True)),
        paths={x: shown_paths[x] for x in states},
        jumps={x: shown_paths[_jumps_of(x)] for x in states if _jumps_of(x) in shown_paths},
        stopping_times=_within_the_horizon(_unmirrored(stopping, shown)),
        stopping_quantiles=_within_the_horizon(_quantiles(np.hstack(stopping))),
        **_marks(written),
    )
