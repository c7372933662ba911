"""The `paths` job: what the model does over time, whatever is asked of it."""

from dataclasses import replace

import numpy as np

from ..execution.pool import Pool
from ..limits import LARGEST_VALUE
from ..method import Method
from ..pilots.paths.stable_grid import find_stable_grid
from ..pilots.paths.time_features import find_time_features
from ..pilots.paths.traced_paths import TracedPaths
from ..problem.formula import INTEGRAL, applied, name, sum_of
from ..problem.model import Model
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.tailored.scheme import Tailored
from ..problem.timetable import model_times, scheduled
from ..results.records import Paths

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)  # a median, a box and its whiskers
_LEAST_STEPS = 256  # a path on fewer looks like a polygon
_FINER = 4  # than the coarsest stable grid, so that its bias is below what a figure shows
_TIMES = 256  # intervals at whose ends the states are kept; about the width of a figure in points
_BUNDLES = (16, 128)  # 256 to 2048 paths, which place a 5% quantile to 0.13 to 0.05 deviations
_WORK = 2e8  # steps of a state, which with their normals take a few seconds


def _history(paths: TracedPaths, nodes: np.ndarray) -> np.ndarray:
    """Shaped (state, time, path)."""
    model = paths.problem.model
    start = np.array(list(model.states.values()))[:, None] + np.zeros(paths.tracer.lanes)
    states = np.stack([start, *paths.history()[nodes[1:] - 1]], axis=1)
    clipped = [state in model.nonnegative for state in model.states]
    states[clipped] = np.maximum(states[clipped], 0.0)
    has_failed = np.logical_or.accumulate(~(np.abs(states) < LARGEST_VALUE).all(axis=0))
    return np.where(has_failed, np.nan, states)


def _quantiles(values: np.ndarray) -> np.ndarray:
    """Over the last axis, of the paths that have not failed."""
    sound = np.isfinite(values).sum(axis=-1, keepdims=True)
    ranks = (np.array(_LEVELS) * sound).astype(int)
    return np.take_along_axis(np.sort(values), ranks, axis=-1)


@np.errstate(all="ignore")
def run_paths(model: Model, method: Method, shown: int, pool: Pool) -> Paths:
    # A scheme may leave a state's noise until T, or skip the state, unless it is read on the way.
    watching_all = Quantity((applied(INTEGRAL, sum_of(map(name, model.states))),))
    problem = Problem(model, watching_all)
    method = replace(method, scheme=Tailored.name) if method.scheme == "auto" else method
    traced = TracedPaths.of(scheduled(problem), method, pool)
    features, timed = find_time_features(traced.problem), traced.problem.model
    grid = find_stable_grid(traced, watching_all.thresholds, 1, features)
    wanted = max(_LEAST_STEPS, _FINER * grid.steps, grid.least_finest)
    steps = timed.aligned(min(wanted, timed.max_steps))
    nodes = np.linspace(0, steps, _TIMES + 1).round().astype(int)
    bundles = int(np.clip(_WORK / (steps * len(model.states) * traced.tracer.lanes), *_BUNDLES))
    histories = [_history(traced.drawn(steps, group), nodes) for group in range(bundles)]
    values = np.concatenate(histories, axis=2)
    # Half of each bundle mirrors the other half.
    unmirrored = np.concatenate([each[..., : each.shape[2] // 2] for each in histories], axis=2)

    warnings = []
    if not grid.is_sound:
        warnings.append(f"The paths still change with the grid at {steps:,} time steps.")
    if failed := int(np.isnan(values[0, -1]).sum()):
        warnings.append(
            f"{failed:,} of {values.shape[2]:,} paths overflow or leave the formulas' domain. "
            "The bands are those of the others."
        )
    return Paths(
        scheme=method.scheme,
        steps=steps,
        samples=values.shape[2],
        warnings=warnings,
        times=model_times(problem, nodes / steps),
        levels=_LEVELS,
        quantiles=dict(zip(model.states, _quantiles(values), strict=True)),
        paths=dict(zip(model.states, unmirrored[..., :shown], strict=True)),
    )
