"""Paths with increments of the caller's choosing, and their gradients in every increment.

Pilots use it to look at the model itself. It runs in this process, a few paths at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from ..problem.problem import Problem
from ..problem.schemes.scheme import Scheme
from .compilation.cache import sweep_address
from .compilation.program import Program
from .job import HISTORY, JOB, NO_GRADIENT, word_of
from .launch import STAGE
from .simd.lanes import WIDTH
from .slots import Slots

_STEPS, _DT = word_of("path", "steps"), word_of("path", "dt")
_POINTERS = np.array(
    [
        word_of("path", "increments"),
        word_of("line", "pull"),
        word_of("line", "position"),
        word_of("formulas", "parameters"),
        word_of("formulas", "observed"),
        word_of("scratch"),
        word_of("outcome", "values"),
    ]
)


class Trace(NamedTuple):
    """The last axis is the lane."""

    values: np.ndarray
    """Of the observables, each times the quantity's sign."""
    states: np.ndarray
    peaks: np.ndarray
    """The largest size that each state had on the way."""
    history: np.ndarray
    """The states after each step; after the last alone, unless it was asked for."""
    gradient: np.ndarray
    """In the increments, and shaped like them; empty unless it was asked for."""


def _address(program: Program) -> int:
    def write_source() -> str:
        from .compilation.adjoint import trace_source

        return trace_source(program)

    return sweep_address(repr((program, "trace")), write_source)


class Tracer:
    lanes = WIDTH

    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        self._slots, self._horizon = Slots(problem, scheme), problem.model.horizon
        program = self._slots.program
        self._sweep = STAGE(_address(program))
        self._states, self._observables = len(program.drift), len(program.observables)
        self._job = np.zeros(1, JOB).view(np.int64)
        self._job_address = self._job.ctypes.data
        self._job[word_of("formulas", "tables")] = self._slots.tables

    def __call__(
        self,
        increments: np.ndarray,
        dt: float,
        push: np.ndarray,
        amounts: float | np.ndarray,
        of: int = NO_GRADIENT,
        bump: float = 0.0,
    ) -> Trace:
        """Run `increments`, shaped (step, Brownian motion, lane), plus `push` times `amounts`.

        `of` numbers the observables and then the states, or is `HISTORY`. `bump` moves the
        sensitivity's θ.
        """
        parameters = self._slots.values(round(self._horizon / dt), bump)
        if (stretch := parameters[self._states] / self._horizon) != 1:
            increments, push = increments * math.sqrt(stretch), push * math.sqrt(stretch)
        steps, drivers = push.shape
        recorded = steps * (of >= 0)
        kept = steps if of == HISTORY else 1
        arrays = (
            np.ascontiguousarray(increments),
            np.ascontiguousarray(push),
            np.zeros(WIDTH) + amounts,
            parameters,
            ends := np.empty((self._observables + (2 + kept) * self._states, WIDTH)),
            np.empty((max(recorded, 1), self._slots.program.variables, WIDTH)),
            gradient := np.empty((recorded, drivers, WIDTH)),
        )
        job = self._job
        job[_POINTERS] = [array.ctypes.data for array in arrays]
        job[_STEPS], job.view(float)[_DT] = steps, dt * stretch
        self._sweep(self._job_address, of)
        by_state = ends[self._observables :].reshape(2 + kept, self._states, WIDTH)
        return Trace(ends[: self._observables], by_state[0], by_state[1], by_state[2:], gradient)
