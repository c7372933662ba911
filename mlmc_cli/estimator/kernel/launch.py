"""From a level sampler to running machine code: choose the stages and call them."""

import ctypes
import threading
import time
from collections.abc import Iterable

import numpy as np

from ..sampling.moments import Moments
from ..sampling.sampler import Integrand, LevelSampler
from . import blocks
from .compilation.cache import stage_address, sweep_address
from .compilation.program import Program, Tangent, sensitivity_slots, split
from .job import Stages
from .layout import Layout
from .paths import brownian
from .tables import Tables

STAGE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)  # calls release the GIL
_KEPT_KERNELS = 32  # more than one job uses at a time; a notebook's loop must not fill memory

_running: dict[int, np.ndarray] = {}  # the records of the task on each thread


def abandon(threads: Iterable[int]) -> None:
    """Make the tasks on these threads end after their present sweep. Their moments are void."""
    for jobs in map(_running.get, threads):
        if jobs is not None:
            jobs["path"]["abandoned"] = True


def _sweep(program: Program, tangent: Tangent) -> int:
    def write_source() -> str:
        # SymPy loads only when there is something to derive.
        from .compilation.codegen import sweep_source

        return sweep_source(program, tangent)

    return sweep_address(repr((program, tangent)), write_source)


def _stages(integrand: Integrand, program: Program, mixing: np.ndarray) -> Stages:
    model, quantity = integrand.problem.model, integrand.problem.quantity
    smoothing = integrand.smoothing
    draw = stage_address(brownian.draw_sobol if integrand.sobol else brownian.draw_random)
    evaluate = stage_address(smoothing.stage(quantity))
    moved = tuple(np.flatnonzero(mixing[:, 0]).tolist())
    lines = len(integrand.lines)
    sole = moved[0] if len(integrand.directions) == 1 == len(moved) else None
    slope_sweep = integrand_sweep = 0
    if smoothing.runs_slope_sweep:
        drivers = tuple(range(model.drivers)) if sole is None else moved
        slope_sweep = _sweep(program, Tangent(drivers, (), sole, lines))
    if smoothing.runs_integrand_sweep(quantity):
        slots = tuple(sensitivity_slots(integrand.problem))
        integrand_sweep = _sweep(program, Tangent((), slots, sole, lines))
    return Stages(draw, evaluate, slope_sweep, integrand_sweep)


class Kernel:
    """The compiled stages and the constant tables of one integrand."""

    def __init__(self, integrand: Integrand) -> None:
        program, parameters = split(integrand.problem, integrand.scheme)
        self._tables = Tables(integrand, parameters)
        self._stages = _stages(integrand, program, self._tables.mixing_matrix)
        self._entry = STAGE(stage_address(blocks.sample_blocks))
        self._summary_size = blocks.summary_size(integrand.outputs)
        self._layouts: dict[str, Layout] = {}

    def sample(self, sampler: LevelSampler, block_range: range) -> Moments:
        if (layout := self._layouts.get(sampler.key)) is None:
            layout = self._layouts[sampler.key] = Layout(sampler, self._stages, self._tables)
        started = time.perf_counter()
        summary = np.zeros(self._summary_size)
        jobs = layout.jobs(summary, len(block_range))
        _running[thread := threading.get_ident()] = jobs
        self._entry(jobs.ctypes.data, block_range.start)
        del _running[thread]
        moments, work = Moments.from_summary(summary), layout.counted_work(jobs, len(block_range))
        moments.record_effort(*work, time.perf_counter() - started)
        return moments


_kernels: dict[str, Kernel] = {}


def kernel_for(integrand: Integrand) -> Kernel:
    if (kernel := _kernels.get(integrand.key)) is None:
        if len(_kernels) >= _KEPT_KERNELS:
            _kernels.clear()
        kernel = _kernels[integrand.key] = Kernel(integrand)
    return kernel
