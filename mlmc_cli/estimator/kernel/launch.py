"""From a level sampler to running machine code: choose the stages, lay out memory, count work."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..constants import LANES, MIXING_WORK, NORMAL_WORK, SAMPLE_WORK, SOBOL_NORMAL_WORK, SWEEP_WORK
from ..moments import STATISTICS, Moments
from ..problem.program import Program, Tangent, slot_names, split
from ..sampler import PROBE, Accuracy, Integrand, LevelSampler
from . import baselines, blocks, brownian, joint, scan, sobol
from .cache import stage_address, sweep_address
from .job import JOB
from .preintegration import quadrature_table
from .probe import probe
from .smoothing import smooth

_ROW_BYTES = 8 * LANES
_STAGE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)  # calls release the GIL
_EVALUATORS: dict[str, Callable[..., None]] = {
    "numerical": smooth,
    "none": baselines.unsmoothed,
    "last_step": baselines.smooth_last_step,
    "kernel": baselines.smooth_with_kernel,
    PROBE: probe,
}

_workspace = threading.local()


def _workspace_address(size: int) -> int:
    """Scratch memory of this thread, on a cache line and reused from task to task."""
    if getattr(_workspace, "size", 0) < size:
        _workspace.memory = None
        _workspace.memory, _workspace.size = np.zeros(size + 64, np.uint8), size
        _workspace.address = (_workspace.memory.ctypes.data + 63) & -64
    return int(_workspace.address)


def _sweep(program: Program, tangent: Tangent) -> int:
    def write_source() -> str:
        from .codegen import sweep_source  # SymPy loads only when there is something to derive

        return sweep_source(program, tangent)

    return sweep_address(repr((program, tangent)), write_source)


def _mixing_matrix(integrand: Integrand) -> np.ndarray:
    """Correlate after a rotation whose first columns are the smoothing directions."""
    root, count = integrand.model.correlation_root(), len(integrand.directions)
    if not count:
        return root
    directions = np.array(integrand.directions).T
    rotation = np.linalg.qr(directions, mode="complete").Q
    rotation[:, :count] = directions
    mixing = root @ rotation
    return np.where(np.abs(mixing) > 1e-13, mixing, 0.0)


class Kernel:
    """The compiled stages and the constant tables of one integrand."""

    def __init__(self, integrand: Integrand) -> None:
        model, quantity = integrand.model, integrand.quantity
        self.integrand, self.mixing = integrand, _mixing_matrix(integrand)
        self.drivers, self.smoothed = model.drivers, len(integrand.directions)
        self.observables = len(quantity.observables)
        probing = integrand.smoothing == PROBE
        self.outputs = self.observables * (self.drivers + 1) if probing else len(quantity.points)
        program, parameters = split(model, quantity, integrand.scheme)
        self.tables = {
            "parameters": np.array(parameters),
            "mixing": np.ascontiguousarray(self.mixing),
            "thresholds": quantity.sign * np.array(quantity.points),
            "scales": np.array(integrand.scales),
        }
        self.fields = self._stages(program) | {
            "drivers": self.drivers,
            "smoothed": self.smoothed,
            "observables": self.observables,
            "outputs": self.outputs,
            "kind": quantity.kind,
            "strict": quantity.strict,
            "seed": integrand.seed,
            "mixed": not np.array_equal(self.mixing, np.eye(self.drivers)),
        }
        self.entry = _STAGE(stage_address(blocks.sample_blocks))
        self.directions = sobol.direction_numbers() if integrand.sobol else None
        self._layouts: dict[str, _Layout] = {}

    def _stages(self, program: Program) -> dict[str, int]:
        integrand, quantity = self.integrand, self.integrand.quantity
        smoothing = integrand.smoothing
        evaluate = joint.smooth_jointly if self.smoothed > 1 else _EVALUATORS[smoothing]
        draw = brownian.draw_sobol if integrand.sobol else brownian.draw_random
        stages = {"draw": stage_address(draw), "evaluate": stage_address(evaluate)}
        if smoothing in ("numerical", PROBE):
            moved = np.flatnonzero(self.mixing[:, 0]).tolist()
            alone = self.smoothed == 1 and len(moved) == 1
            stages["sweep"] = _sweep(
                program, Tangent(tuple(moved if alone else range(self.drivers)))
            )
        needs_values = smoothing != "numerical" or quantity.needs_quadrature or quantity.sensitivity
        if needs_values and smoothing != PROBE:
            slots = tuple(map(slot_names(integrand.model).index, quantity.sensitivity))
            stages["integrand_sweep"] = _sweep(program, Tangent(slots=slots))
        return stages

    def sample(self, sampler: LevelSampler, block_range: range) -> Moments:
        if (layout := self._layouts.get(sampler.key)) is None:
            layout = self._layouts[sampler.key] = _Layout(self, sampler)
        started = time.perf_counter()
        summary = np.zeros(blocks.summary_size(self.outputs))
        jobs = layout.jobs(summary, len(block_range))
        self.entry(jobs.ctypes.data, block_range.start)
        moments = Moments.from_summary(summary)
        moments.record_effort(*layout.work(jobs), time.perf_counter() - started)
        return moments


class _Layout:
    """A level's jobs (fine, coarse, antithetic), with rows as offsets into the workspace."""

    def __init__(self, kernel: Kernel, sampler: LevelSampler) -> None:
        self.kernel, self.size = kernel, 0
        self.tables: list[np.ndarray] = []  # kept alive for the addresses in the jobs
        steps, drivers, outputs = sampler.steps, kernel.drivers, kernel.outputs
        grids = [(steps, sampler.fine)]
        if sampler.coarse:
            grids.append((steps // 2, sampler.coarse))
            if kernel.integrand.scheme == "antithetic":
                grids.append((steps, sampler.fine))
        self.template = np.zeros(len(grids), JOB)
        self.relative = np.zeros(len(grids), JOB)  # 1 in the fields that hold offsets

        dimensions = 0
        tables = dict(kernel.tables)
        if kernel.directions is not None:
            dimensions = min(steps * drivers - kernel.smoothed, sobol.DIMENSIONS)
            tables["sobol"] = np.ascontiguousarray(kernel.directions[:, :dimensions])
            tables["bridge"] = sobol.bridge_splits(steps)
        scratch = max(
            *(scan.scratch_rows(self._scan_nodes(accuracy)) for _, accuracy in grids),
            joint.scratch_rows(kernel.smoothed),
            drivers,
            dimensions // LANES + 1,
        )
        shared = self._reserve(
            shift=drivers,
            observed=2 * kernel.observables,
            starts=2 * outputs + kernel.smoothed,
            scratch=scratch,
            scrambles=2 * dimensions,
            totals=STATISTICS * outputs,
        )
        fine_increments = self._reserve(increments=steps * drivers + 1)
        for index, (grid_steps, accuracy) in enumerate(grids):
            offsets = shared | fine_increments | self._reserve(values=outputs, doubt=1, folded=1)
            if index == 1:
                offsets |= self._reserve(increments=grid_steps * drivers)
                offsets["known_increment"] = (
                    fine_increments["increments"] + (steps - 2) * _ROW_BYTES
                )
            fields = {"stream": sampler.stream, "swap": index == 2, "sobol_dimensions": dimensions}
            fields["lanes"] = sampler.lanes
            self._describe(index, grid_steps, accuracy, tables, fields | offsets)
            for name in offsets:
                self.relative[name][index] = 1

        per_step = drivers * NORMAL_WORK + kernel.fields["mixed"] * drivers**2 * MIXING_WORK
        self.draw_work = steps * per_step + dimensions * (SOBOL_NORMAL_WORK - NORMAL_WORK)
        states = len(kernel.integrand.model.states)
        self.sweep_work = [states * grid_steps + SWEEP_WORK for grid_steps, _ in grids]

    @staticmethod
    def _scan_nodes(accuracy: Accuracy) -> int:
        return round(2 * accuracy.reach * accuracy.scan_density) + 1

    def _reserve(self, **rows: int) -> dict[str, int]:
        offsets = {}
        for name, count in rows.items():
            offsets[name], self.size = self.size, self.size + count * _ROW_BYTES
        return offsets

    def _describe(
        self,
        index: int,
        steps: int,
        accuracy: Accuracy,
        tables: dict[str, np.ndarray],
        fields: dict[str, Any],
    ) -> None:
        horizon = self.kernel.integrand.model.horizon
        tables = tables | {
            "pull": np.ascontiguousarray(self.kernel.mixing.T) * horizon**0.5 / steps,
            "quadrature": quadrature_table(accuracy.laguerre_points),
        }
        self.tables += tables.values()
        fields |= self.kernel.fields | {name: table.ctypes.data for name, table in tables.items()}
        fields |= accuracy._asdict() | {"scan_nodes": self._scan_nodes(accuracy)}
        fields |= {"steps": steps, "dt": horizon / steps}
        self.template[index] = tuple(fields.get(name, 0) for name in JOB.names or ())

    def jobs(self, summary: np.ndarray, block_count: int) -> np.ndarray:
        base = _workspace_address(self.size)
        jobs = (self.template.view(np.int64) + base * self.relative.view(np.int64)).view(JOB)
        fine, address = jobs[0], jobs.ctypes.data
        fine["summary"], fine["blocks"] = summary.ctypes.data, block_count
        for index, link in enumerate(("coarse", "twin")[: len(jobs) - 1], start=1):
            fine[link] = address + index * JOB.itemsize
        return jobs

    def work(self, jobs: np.ndarray) -> tuple[float, float]:
        """Counted work of all paths, and of the fine path alone."""
        sweeps = (jobs["sweeps"] + jobs["integrand_sweeps"]).tolist()
        paths = [count * work for count, work in zip(sweeps, self.sweep_work, strict=True)]
        count = int(jobs["blocks"][0])
        shared = count * (self.draw_work + self.kernel.outputs * SAMPLE_WORK)
        lanes = int(jobs["lanes"][0])
        return lanes * (shared + sum(paths)), lanes * (shared + paths[0])


_kernels: dict[str, Kernel] = {}
_KEPT_KERNELS = 32


def kernel_for(integrand: Integrand) -> Kernel:
    if (kernel := _kernels.get(integrand.digest)) is None:
        if len(_kernels) >= _KEPT_KERNELS:
            _kernels.clear()
        kernel = _kernels[integrand.digest] = Kernel(integrand)
    return kernel
