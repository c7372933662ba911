"""A level's jobs (fine, coarse, twin) in memory, and the work they count."""

import threading
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ..problem.formula import ONE
from ..problem.quantity import Payoff
from ..sampling import work
from ..sampling.moments import STATISTICS
from ..sampling.sampler import LevelSampler
from . import job as record
from .blocks import PASSES, TALLIES
from .job import JOB, MEMO_WIDTH, Job, word_of
from .paths import sobol
from .paths.brownian import SPARE_ROWS
from .roots import joint, piecewise, scan
from .simd.memory import ROW_BYTES
from .simd.values import WIDTH
from .tables import Tables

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


_BLOCKS, _SUMMARY = word_of("batch", "blocks"), word_of("batch", "summary")
_LINKS = word_of("batch", "coarse"), word_of("batch", "twin")
_COUNTS = [
    word_of("slope_sweep", "calls"),
    word_of("integrand_sweep", "calls"),
    word_of("solver", "knot_visits"),
]
_UNSET = record.Effort(0.0, 0, False, 0, 0.0, 0, 0)


class Layout:
    """Of one grid, with a coarse path or without. It serves every accuracy and stream."""

    def __init__(
        self, sampler: LevelSampler, stages: record.Stages, of_coarse: record.Stages, tables: Tables
    ) -> None:
        self.integrand, self.steps = sampler.integrand, sampler.steps
        self._tables, self._size = tables, 0
        self._jobs = [fine := self._fine_job(stages)]
        if sampler.coarse:
            self._jobs.append(self._coarse_job(replace(fine, stages=of_coarse)))
            if self.integrand.scheme.traits.has_twin:
                path, line = replace(fine.path, swap=True), self._line(self.steps)
                self._jobs.append(replace(fine, path=path, line=line, outcome=self._outcome()))
        for job in self._jobs:
            job.scratch = self._rows(0)  # last, since its size depends on the accuracy
        entries = [_entries(job) for job in self._jobs]
        self._blank = np.array(entries, _FLAT_JOB).view(JOB)
        self._is_offset = np.array([[type(e) is _Offset for e in job] for job in entries], np.int64)
        self._templates: dict[str, tuple[np.ndarray, int]] = {}
        states = len(self.integrand.problem.model.states)
        own = self.integrand.scheme.step_work(states, tables.sole_driver, tables.has_nodes)
        per_sweep = own.per_sweep + work.path_work(self.integrand.problem)
        self._step_work = own._replace(per_sweep=per_sweep)

    def _rows(self, count: int) -> _Offset:
        offset, self._size = self._size, self._size + count * ROW_BYTES
        return _Offset(offset)

    def _fine_job(self, stages: record.Stages) -> Job:
        integrand, tables, steps = self.integrand, self._tables, self.steps
        quantity = integrand.smoothing.sampled(integrand.problem.quantity)
        outputs, payoff = integrand.outputs, quantity.payoff or Payoff(ONE)
        edges = len(payoff.edges)
        most_cuts = piecewise.most_cuts(edges)
        return Job(
            stages=stages,
            batch=record.Batch(0, False, self._rows((STATISTICS * outputs + TALLIES) * PASSES)),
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
                integrand.problem.quantity.order,
                len(payoff.gates),
                len(payoff.switches),
                *(integrand.control or (0.0, 0.0)),
            ),
            accuracy=_UNSET,
            solver=record.Solver(
                self._rows(max(2, 2 * edges, integrand.dimension) * outputs),
                self._rows(2 * most_cuts),
                most_cuts,
                self._rows(-(-edges // WIDTH)),
                self._rows(1),
                not integrand.problem.is_linear,
            ),
            outcome=self._outcome(),
            scratch=0,
            noise=self._noise(),
            slope_sweep=self._sweep(),
            integrand_sweep=self._sweep(),
            path=self._path(steps),
        )

    def _coarse_job(self, fine: Job) -> Job:
        steps = fine.path.steps // 2
        if self.integrand.reads_halves:
            path, line = replace(fine.path, steps=steps, dt=2 * fine.path.dt), self._line(2 * steps)
        else:
            path, line = self._path(steps), self._line(steps)
        path.known_increment = _Offset(fine.path.increments + (fine.path.steps - 2) * ROW_BYTES)
        return replace(
            fine,
            path=path,
            line=line,
            formulas=self._formulas(steps),
            outcome=self._outcome(),
        )

    def _formulas(self, steps: int) -> record.Formulas:
        slots, problem = self._tables.slots, self.integrand.problem
        observables = len(problem.quantity.formulas)
        return record.Formulas(
            slots.values(steps).ctypes.data,
            slots.program.slots,
            slots.rates(steps).ctypes.data,
            *self._tables.bumped(steps, self.steps if self.integrand.reads_halves else steps),
            slots.tables,
            len(problem.model.states),
            observables,
            self._rows(2 * observables),
        )

    def _line(self, steps: int) -> record.Line:
        integrand, tables = self.integrand, self._tables
        size = max(integrand.dimension, 1)
        return record.Line(
            integrand.dimension,
            tables.pull(steps),
            shift=self._rows(integrand.problem.model.drivers),
            position=self._rows(size),
            drawn=self._rows(size),
            gauge=tables.gauge(steps, self.steps // steps) if integrand.lines else 0,
        )

    def _noise(self) -> record.Noise:
        integrand, tables = self.integrand, self._tables
        dimensions = direction_numbers = bridge = idle = 0
        in_order = False
        if integrand.sobol:
            drivers = integrand.problem.model.drivers
            idle = int(tables.moves_terminal_driver)
            coordinates = self.steps * (drivers - idle) + idle
            dimensions = min(coordinates - len(integrand.directions), sobol.DIMENSIONS)
            direction_numbers = tables.sobol_directions(dimensions)
            in_order = bool(idle) and integrand.scheme.traits.is_bursty
            bridge = tables.bridge(self.steps)
        return record.Noise(
            integrand.seed,
            0,
            len(integrand.directions),
            idle,
            in_order,
            tables.is_mixed,
            tables.mixing,
            dimensions,
            direction_numbers,
            bridge,
            scrambles=self._rows(2 * dimensions),
            sobol_point=self._rows(dimensions // WIDTH + 1),
        )

    def _path(self, steps: int) -> record.Path:
        model = self.integrand.problem.model
        increments = self._rows((size := steps * model.drivers) + SPARE_ROWS)
        return record.Path(steps, model.horizon / steps, model.drivers, increments, size)

    def _sweep(self) -> record.Sweep:
        steps, finals = self.steps, 2 * self._tables.slots.program.variables
        replays = steps <= _LONGEST_MEMO
        return record.Sweep(self._rows(finals + MEMO_WIDTH * (steps * replays + 1)), replays)

    def _outcome(self) -> record.Outcome:
        return record.Outcome(self._rows(self.integrand.outputs), self._rows(1), self._rows(1))

    def _template(self, sampler: LevelSampler) -> tuple[np.ndarray, int]:
        """The records as words, and the bytes of workspace that they need."""
        jobs, tables = self._blank.copy(), self._tables
        accuracies = [sampler.fine, sampler.coarse or sampler.fine, sampler.fine][: len(jobs)]
        jobs["accuracy"] = [
            (*each, scan.node_count(each), tables.quadrature(each.laguerre_points))
            for each in accuracies
        ]
        jobs["noise"]["stream"] = sampler.stream
        jobs["batch"]["lanes"], jobs["batch"]["cold"] = sampler.lanes, sampler.cold
        scratch = max(
            *map(scan.scratch_rows, accuracies),
            joint.scratch_rows(self.integrand.dimension),
            self.integrand.problem.model.drivers,
        )
        return jobs.view(np.int64).reshape(len(jobs), -1), self._size + scratch * ROW_BYTES

    def jobs(self, sampler: LevelSampler, summary: np.ndarray, blocks: int) -> np.ndarray:
        """The words of the records for one task on this thread, the fine path's first."""
        if sampler.key not in self._templates:
            self._templates[sampler.key] = self._template(sampler)
        template, size = self._templates[sampler.key]
        jobs = template + _workspace_address(size) * self._is_offset
        fine, address = jobs[0], jobs.ctypes.data
        fine[_SUMMARY], fine[_BLOCKS] = summary.ctypes.data, blocks
        for index, link in enumerate(_LINKS[: len(jobs) - 1], start=1):
            fine[link] = address + index * JOB.itemsize
        return jobs

    def counted_work(self, jobs: np.ndarray, blocks: int, lanes: int) -> tuple[float, float]:
        """Of all paths of a task that has run, and of the fine path alone."""
        fine, paths, (per_sample, per_path, per_sweep) = self._jobs[0], [], self._step_work
        passes = (1 + fine.quantity.order) * fine.quantity.outputs if fine.formulas.bumped else 1
        for job, (*calls, visits) in zip(self._jobs, jobs[:, _COUNTS].tolist(), strict=True):
            steps = job.path.steps if self._tables.has_nodes else job.path.size // job.path.drivers
            swept = sum(calls) * (per_sweep * steps + work.SWEEP_WORK) + visits * work.KNOT_WORK
            paths.append(swept / PASSES + blocks * passes * per_path * steps)
        drivers, noise = fine.path.drivers, fine.noise
        normal = work.NORMAL_WORK + noise.mixed * drivers * work.MIXING_WORK
        per_step = (drivers - noise.idle) * normal
        steered = fine.steering.tilt_count + len(self.integrand.lines)
        per_step += drivers * steered * work.STEERING_WORK
        sobol_extra = noise.sobol_dimensions * (work.SOBOL_NORMAL_WORK - work.NORMAL_WORK)
        draw = fine.path.steps * (per_step + per_sample) + sobol_extra
        shared = blocks * (draw + fine.quantity.outputs * work.SAMPLE_WORK)
        return lanes * (shared + sum(paths)), lanes * (shared + paths[0])
