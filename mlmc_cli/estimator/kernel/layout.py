"""A level's jobs (fine, coarse, twin) in memory, and the work they count."""

import threading
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ..sampling import work
from ..sampling.moments import STATISTICS
from ..sampling.sampler import Accuracy, LevelSampler
from . import job as record
from .blocks import PASSES, TALLIES
from .job import JOB, MEMO_WIDTH, Job
from .paths import sobol
from .paths.brownian import SPARE_ROWS
from .roots import joint, scan
from .simd.lanes import WIDTH
from .tables import Tables

_ROW_BYTES = 8 * WIDTH  # a float in each lane
_CACHE_LINE = 64  # bytes; rows that start on one never straddle two
_LONGEST_MEMO = 8192  # time steps; a longer one would cost memory, and be no faster to read

_workspace = threading.local()


def _workspace_address(size: int) -> int:
    """Scratch memory of this thread, reused from task to task."""
    if getattr(_workspace, "size", 0) < size:
        _workspace.memory = None
        _workspace.memory, _workspace.size = np.zeros(size + _CACHE_LINE, np.uint8), size
        _workspace.address = (_workspace.memory.ctypes.data + _CACHE_LINE - 1) & -_CACHE_LINE
    return int(_workspace.address)


class _Offset(int):
    """Bytes into the workspace, whose address is known only when a task runs."""


def _entries(job: Job) -> tuple[Any, ...]:
    *groups, scratch = vars(job).values()
    return (*chain.from_iterable([vars(group).values() for group in groups]), scratch)


def _entry_types(group: np.dtype[Any]) -> list[tuple[str, np.dtype[Any]]]:
    if not group.names:
        return [("", group)]
    return [entry for name in group.names for entry in _entry_types(group[name])]


_FLAT_JOB = np.dtype(_entry_types(JOB))


class Layout:
    def __init__(self, sampler: LevelSampler, stages: record.Stages, of_coarse: record.Stages, tables: Tables) -> None:
        self.sampler, self._tables, self._size = sampler, tables, 0
        self._jobs = [fine := self._fine_job(stages)]
        if sampler.coarse:
            self._jobs.append(self._coarse_job(replace(fine, stages=of_coarse), sampler.coarse))
            if sampler.integrand.scheme.traits.has_twin:
                path, line = replace(fine.path, swap=True), self._line(sampler.steps)
                self._jobs.append(replace(fine, path=path, line=line, outcome=self._outcome()))
        entries = [_entries(job) for job in self._jobs]
        self._template = np.array(entries, _FLAT_JOB).view(np.int64)
        self._is_offset = np.array([type(e) is _Offset for job in entries for e in job], np.int64)

    def _rows(self, count: int) -> _Offset:
        offset, self._size = self._size, self._size + count * _ROW_BYTES
        return _Offset(offset)

    def _fine_job(self, stages: record.Stages) -> Job:
        sampler, integrand, tables = self.sampler, self.sampler.integrand, self._tables
        model, quantity = integrand.problem.model, integrand.problem.quantity
        steps, dimension = sampler.steps, integrand.dimension
        outputs = integrand.outputs
        accuracies = filter(None, (sampler.fine, sampler.coarse))
        scratch = max(*map(scan.scratch_rows, accuracies), joint.scratch_rows(dimension))
        return Job(
            stages=stages,
            batch=record.Batch(
                sampler.lanes, sampler.cold, self._rows((STATISTICS * outputs + TALLIES) * PASSES)
            ),
            line=self._line(steps),
            steering=record.Steer(**vars(tables.steering(steps)) | {"likelihood": self._rows(1)}),
            formulas=self._formulas(steps),
            quantity=record.Target(
                outputs,
                tables.thresholds,
                tables.scales,
                quantity.weight,
                quantity.is_dirac,
                quantity.strict,
                *(integrand.control or (0.0, 0.0)),
            ),
            accuracy=self._effort(sampler.fine),
            solver=record.Solver(self._rows(max(2, dimension) * outputs)),
            outcome=self._outcome(),
            scratch=self._rows(max(scratch, model.drivers, tables.slots.program.slots // WIDTH + 1)),
            noise=self._noise(),
            slope_sweep=self._sweep(),
            integrand_sweep=self._sweep(),
            path=self._path(steps),
        )

    def _coarse_job(self, fine: Job, accuracy: Accuracy) -> Job:
        steps = fine.path.steps // 2
        if self.sampler.integrand.scheme.traits.shares_nodes:
            path, line = replace(fine.path, steps=steps, dt=2 * fine.path.dt), self._line(2 * steps)
        else:
            path, line = self._path(steps), self._line(steps)
        path.known_increment = _Offset(fine.path.increments + (fine.path.steps - 2) * _ROW_BYTES)
        return replace(fine, path=path, line=line, formulas=self._formulas(steps), accuracy=self._effort(accuracy), outcome=self._outcome())

    def _formulas(self, steps: int) -> record.Formulas:
        slots, problem = self._tables.slots, self.sampler.integrand.problem
        observables = len(problem.quantity.observables)
        return record.Formulas(
            slots.values(steps).ctypes.data,
            slots.program.slots,
            slots.rates(steps).ctypes.data,
            slots.tables,
            len(problem.model.states),
            observables,
            self._rows(2 * observables),
        )

    def _line(self, steps: int) -> record.Line:
        integrand, tables = self.sampler.integrand, self._tables
        size = max(integrand.dimension, 1)
        return record.Line(
            integrand.dimension,
            tables.pull(steps),
            shift=self._rows(integrand.problem.model.drivers),
            position=self._rows(size),
            drawn=self._rows(size),
            gauge=tables.gauge(steps, self.sampler.steps // steps) if integrand.lines else 0,
        )

    def _noise(self) -> record.Noise:
        sampler, integrand, tables = self.sampler, self.sampler.integrand, self._tables
        dimensions = direction_numbers = bridge = idle = 0
        if integrand.sobol:
            drivers = integrand.problem.model.drivers
            idle = int(tables.moves_terminal_driver)
            coordinates = sampler.steps * (drivers - idle) + idle
            dimensions = min(coordinates - len(integrand.directions), sobol.DIMENSIONS)
            direction_numbers = tables.sobol_directions(dimensions)
            bridge = tables.bridge(sampler.steps)
        return record.Noise(
            integrand.seed,
            sampler.stream,
            len(integrand.directions),
            idle,
            tables.is_mixed,
            tables.mixing,
            dimensions,
            direction_numbers,
            bridge,
            scrambles=self._rows(2 * dimensions),
            sobol_point=self._rows(dimensions // WIDTH + 1),
        )

    def _path(self, steps: int) -> record.Path:
        model = self.sampler.integrand.problem.model
        increments = self._rows((size := steps * model.drivers) + SPARE_ROWS)
        return record.Path(steps, model.horizon / steps, model.drivers, increments, size)

    def _sweep(self) -> record.Sweep:
        steps, finals = self.sampler.steps, 2 * self._tables.slots.program.variables
        replays = steps <= _LONGEST_MEMO
        return record.Sweep(self._rows(finals + MEMO_WIDTH * (steps * replays + 1)), replays)

    def _effort(self, accuracy: Accuracy) -> record.Effort:
        quadrature = self._tables.quadrature(accuracy.laguerre_points)
        return record.Effort(*accuracy, scan.node_count(accuracy), quadrature)

    def _outcome(self) -> record.Outcome:
        return record.Outcome(
            self._rows(self.sampler.integrand.outputs), self._rows(1), self._rows(1)
        )

    def jobs(self, summary: np.ndarray, blocks: int) -> np.ndarray:
        """The records for one task on this thread, the fine path's first."""
        jobs = (self._template + _workspace_address(self._size) * self._is_offset).view(JOB)
        batch, address = jobs[0]["batch"], jobs.ctypes.data
        batch["summary"], batch["blocks"] = summary.ctypes.data, blocks
        for index, link in enumerate(("coarse", "twin")[: len(jobs) - 1], start=1):
            batch[link] = address + index * JOB.itemsize
        return jobs

    def counted_work(self, jobs: np.ndarray, blocks: int) -> tuple[float, float]:
        """Of all paths of a task that has run, and of the fine path alone."""
        fine, states = self._jobs[0], len(self.sampler.integrand.problem.model.states)
        sweeps = (jobs["slope_sweep"]["calls"] + jobs["integrand_sweep"]["calls"]).tolist()
        knots = jobs["solver"]["knot_visits"].tolist()
        tables, scheme = self._tables, self.sampler.integrand.scheme
        per_sample, once, each = scheme.step_work(states, tables.sole_driver, tables.has_nodes)
        paths = []
        for job, calls, visits in zip(self._jobs, sweeps, knots, strict=True):
            steps = job.path.steps if tables.has_nodes else job.path.size // job.path.drivers
            swept = calls * (each * steps + work.SWEEP_WORK) + visits * work.KNOT_WORK
            paths.append(swept / PASSES + blocks * once * steps)
        drivers, noise = fine.path.drivers, fine.noise
        per_step = (drivers - noise.idle) * (work.NORMAL_WORK + noise.mixed * drivers * work.MIXING_WORK)
        steered = fine.steering.tilt_count + len(self.sampler.integrand.lines)
        per_step += drivers * steered * work.STEERING_WORK
        sobol_extra = noise.sobol_dimensions * (work.SOBOL_NORMAL_WORK - work.NORMAL_WORK)
        draw = fine.path.steps * (per_step + per_sample) + sobol_extra
        shared = blocks * (draw + fine.quantity.outputs * work.SAMPLE_WORK)
        return fine.batch.lanes * (shared + sum(paths)), fine.batch.lanes * (shared + paths[0])
