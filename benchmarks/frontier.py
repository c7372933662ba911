"""Seconds against achieved RMSE, over a ladder of an entrant's settings."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

import mlmc_cli

_SEEDS = range(1, 17)
Run = Callable[[int], Any]
"""From a seed to an estimate."""


class Point(NamedTuple):
    rmse: float
    seconds: float


def ours(experiment: mlmc_cli.Experiment, tol: float, seed: int) -> Any:
    execution = mlmc_cli.Execution(workers=1)
    return mlmc_cli.estimate(
        experiment.with_overrides({"seed": seed}), tol, execution=execution
    ).estimate


def frontier_of(runs: Sequence[Run], exact: float) -> list[Point]:
    """The settings that no other beats in both time and error, fastest first."""
    points = []
    runs[0](1)
    for run in runs:
        started = time.perf_counter()
        errors = np.array([run(seed) for seed in _SEEDS]) - exact
        points.append(
            Point(math.sqrt(np.mean(errors**2)), (time.perf_counter() - started) / len(errors))
        )
    best = [p for p in points if not any(q.rmse < p.rmse and q.seconds < p.seconds for q in points)]
    return sorted(best, reverse=True)


def seconds_at(rmse: float, frontier: list[Point]) -> float:
    """Interpolated. Past either end of the frontier, that end's run stands."""
    errors, seconds = np.log(frontier[::-1]).T
    return math.exp(np.interp(math.log(rmse), errors, seconds))


def in_words(rmse: float, frontier: list[Point]) -> str:
    return "over " * (rmse < frontier[-1].rmse) + f"{seconds_at(rmse, frontier):.2g}"
