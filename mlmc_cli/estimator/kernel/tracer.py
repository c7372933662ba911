"""Paths with increments of the caller's choosing, and their gradients in every increment.

Pilots use it to look at the model itself. It runs in this process, a few paths at a time.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from ..limits import MAX_JUMPS
from ..problem.problem import Problem
from ..problem.schemes.scheme import Scheme
from .blocks import sample_blocks
from .compilation.cache import STAGE, stage_address
from .job import HISTORY, HISTORY_TIMES, NO_GRADIENT
from .paths.brownian import draw_random, draw_sobol
from .simd.memory import address_of, packing
from .simd.values import WIDTH
from .slots import slots_of
from .walks.equations import path_graph
from .walks.trace import TraceJob, trace

_TRACE_JOB = packing(TraceJob)


class Trace(NamedTuple):
    """The last axis is the lane."""

    values: np.ndarray
    """Of the observables, each times the quantity's sign."""
    states: np.ndarray
    peaks: np.ndarray
    """The largest size that each state had on the way."""
    history: np.ndarray
    """The states at up to `HISTORY_TIMES` nodes; after the last alone, unless it was asked for."""
    gradient: np.ndarray
    """In the increments, and shaped like them; empty unless it was asked for."""


class Tracer:
    lanes = WIDTH

    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        self._slots, self._horizon = slots_of(problem, scheme), problem.model.horizon
        path = self._path = path_graph(self._slots.program)
        self._trace = STAGE(stage_address(trace, path, layout=TraceJob))
        for stage in (draw_random, sample_blocks, draw_sobol):
            if self._slots.awaits_tables:  # meanwhile, what most runs need next
                stage_address(stage)
        self._tables = self._slots.tables
        self._states, self._observables = len(path.states), len(path.observables)

    @property
    def timing_motions(self) -> list[int]:
        return self._path.timing_motions

    def along(self, names: tuple[str, ...]) -> "Tracer":
        """Whose bumps are those of one derivative of a gradient."""
        own = copy(self)
        own._slots = self._slots.along(names)
        return own

    def __call__(
        self,
        increments: np.ndarray,
        dt: float,
        shift: np.ndarray,
        amounts: float | np.ndarray,
        of: int = NO_GRADIENT,
        bump: float = 0.0,
        stream: tuple[int, int] = (0, 0),
    ) -> Trace:
        """Run `increments`, shaped (step, Brownian motion, lane), plus `shift` times `amounts`.

        `of` numbers the observables and then the states, or is `HISTORY`. `bump` moves the
        sensitivity's θ. `stream` is a seed and a number, for what jumps draw beside the increments.
        """
        parameters = self._slots.values(round(self._horizon / dt), bump)
        if (stretch := parameters[self._states] / self._horizon) != 1:
            increments, shift = increments * math.sqrt(stretch), shift * math.sqrt(stretch)
        steps, motions = shift.shape
        recorded = steps * (of >= 0)
        turns = MAX_JUMPS * bool(recorded and self._path.turns)
        kept = min(steps, HISTORY_TIMES) if of == HISTORY else 1
        arrays = (
            np.ascontiguousarray(increments),
            np.ascontiguousarray(shift),
            np.zeros(WIDTH) + amounts,
            ends := np.empty((self._observables + (2 + kept) * self._states, WIDTH)),
            np.empty((max(recorded, 1) + turns, len(self._path.variables), WIDTH)),
            gradient := np.empty((recorded, motions, WIDTH)),
        )
        addresses = address_of(parameters), self._tables, *map(address_of, arrays)
        self._trace(_TRACE_JOB.pack(*addresses, steps, dt * stretch, *stream), of)
        by_state = ends[self._observables :].reshape(2 + kept, self._states, WIDTH)
        return Trace(ends[: self._observables], by_state[0], by_state[1], by_state[2:], gradient)
