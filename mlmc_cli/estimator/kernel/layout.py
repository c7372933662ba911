"""A level's jobs (fine, coarse, antithetic) in memory, and the work they count."""

import threading
from typing import Any

import numpy as np

from ..limits import (
    KNOT_WORK,
    MIXING_WORK,
    NORMAL_WORK,
    SAMPLE_WORK,
    SOBOL_NORMAL_WORK,
    SWEEP_WORK,
)
from ..sampling.moments import STATISTICS
from ..sampling.sampler import Accuracy, LevelSampler
from .blocks import PASSES, TALLIES
from .job import JOB, MEMO_WIDTH
from .paths import sobol
from .roots import joint, scan
from .roots.preintegration import quadrature_table
from .simd.lanes import WIDTH

_FIELDS = JOB.names or ()
_ROW_BYTES = 8 * WIDTH
_LONGEST_MEMO = 8192  # time steps; a longer one would cost memory, and be no faster to read

_workspace = threading.local()


def _workspace_address(size: int) -> int:
    """Scratch memory of this thread, on a cache line and reused from task to task."""
    if getattr(_workspace, "size", 0) < size:
        _workspace.memory = None
        _workspace.memory, _workspace.size = np.zeros(size + 64, np.uint8), size
        _workspace.address = (_workspace.memory.ctypes.data + 63) & -64
    return int(_workspace.address)


def _scan_nodes(accuracy: Accuracy) -> int:
    return round(2 * accuracy.reach * accuracy.scan_density) + 1


class Layout:
    """`fields` and `tables` are the kernel's. Rows are kept as offsets into the workspace."""

    def __init__(
        self, sampler: LevelSampler, fields: dict[str, Any], tables: dict[str, np.ndarray]
    ) -> None:
        self.sampler, self.size = sampler, 0
        self._tables: list[np.ndarray] = []  # kept alive for the addresses in the jobs
        steps, drivers, dimensions = sampler.steps, fields["drivers"], 0
        if sampler.integrand.sobol:
            dimensions = min(steps * drivers - fields["smoothed"], sobol.DIMENSIONS)
            used = np.ascontiguousarray(tables["sobol"][:, :dimensions])
            tables = tables | {"sobol": used, "bridge": sobol.bridge_splits(steps)}
        self.fields = fields | {
            "stream": sampler.stream,
            "lanes": sampler.lanes,
            "cold": sampler.cold,
            "sobol_dimensions": dimensions,
            "replays": steps <= _LONGEST_MEMO,
        }
        self.grids = [(steps, sampler.fine)]
        if sampler.coarse:
            self.grids.append((steps // 2, sampler.coarse))
            if sampler.integrand.scheme == "antithetic":
                self.grids.append((steps, sampler.fine))

        self.template = np.zeros(len(self.grids), JOB)
        self.relative = np.zeros((len(self.grids), len(_FIELDS)), np.int64)
        shared = self._shared_rows()
        for index, (grid_steps, accuracy) in enumerate(self.grids):
            offsets = shared | self._reserve(values=fields["outputs"], doubt=1, folded=1)
            if index == 1:
                offsets |= self._reserve(increments=grid_steps * drivers)
                offsets["known_increment"] = shared["increments"] + (steps - 2) * _ROW_BYTES
            values = (
                self._grid_fields(grid_steps, accuracy, tables) | offsets | {"swap": index == 2}
            )
            self.template[index] = tuple([values.get(name, 0) for name in _FIELDS])
            self.relative[index] = [name in offsets for name in _FIELDS]

    def _reserve(self, **rows: int) -> dict[str, int]:
        offsets = {}
        for name, count in rows.items():
            offsets[name], self.size = self.size, self.size + count * _ROW_BYTES
        return offsets

    def _shared_rows(self) -> dict[str, int]:
        fields, steps = self.fields, self.sampler.steps
        scratch = max(
            *(scan.scratch_rows(_scan_nodes(accuracy)) for _, accuracy in self.grids),
            joint.scratch_rows(fields["smoothed"]),
            fields["drivers"],
        )
        memo = 2 * len(self.sampler.integrand.model.states) + MEMO_WIDTH * (
            steps * fields["replays"] + 1
        )
        return self._reserve(
            shift=fields["drivers"],
            observed=2 * fields["observables"],
            starts=2 * fields["outputs"] + fields["smoothed"],
            scratch=scratch,
            scrambles=2 * fields["sobol_dimensions"],
            sobol_point=fields["sobol_dimensions"] // WIDTH + 1,
            totals=(STATISTICS * fields["outputs"] + TALLIES) * PASSES,
            sweep_memo=memo,
            integrand_sweep_memo=memo,
            increments=steps * fields["drivers"] + 3,  # normals come in fours
        )

    def _grid_fields(
        self, steps: int, accuracy: Accuracy, tables: dict[str, np.ndarray]
    ) -> dict[str, Any]:
        horizon = self.sampler.integrand.model.horizon
        tables = tables | {
            "pull": np.ascontiguousarray(tables["mixing"].T) * horizon**0.5 / steps,
            "quadrature": quadrature_table(accuracy.laguerre_points),
        }
        self._tables += tables.values()
        addresses = {name: table.ctypes.data for name, table in tables.items()}
        grid = {"steps": steps, "dt": horizon / steps, "scan_nodes": _scan_nodes(accuracy)}
        return self.fields | addresses | accuracy._asdict() | grid

    def jobs(self, summary: np.ndarray, block_count: int) -> np.ndarray:
        base = _workspace_address(self.size)
        jobs = (self.template.view(np.int64) + base * self.relative.ravel()).view(JOB)
        fine, address = jobs[0], jobs.ctypes.data
        fine["summary"], fine["blocks"] = summary.ctypes.data, block_count
        for index, link in enumerate(("coarse", "twin")[: len(jobs) - 1], start=1):
            fine[link] = address + index * JOB.itemsize
        return jobs

    def work(self, jobs: np.ndarray, block_count: int) -> tuple[float, float]:
        """Counted work of all paths, and of the fine path alone."""
        fields, states = self.fields, len(self.sampler.integrand.model.states)
        sweeps = (jobs["sweeps"] + jobs["integrand_sweeps"]).tolist()
        paths = [
            (count * (states * steps + SWEEP_WORK) + visits * KNOT_WORK) / PASSES
            for count, visits, (steps, _) in zip(
                sweeps, jobs["knot_visits"].tolist(), self.grids, strict=True
            )
        ]
        per_step = fields["drivers"] * (
            NORMAL_WORK + fields["mixed"] * fields["drivers"] * MIXING_WORK
        )
        draw = self.sampler.steps * per_step + fields["sobol_dimensions"] * (
            SOBOL_NORMAL_WORK - NORMAL_WORK
        )
        shared = block_count * (draw + fields["outputs"] * SAMPLE_WORK)
        return fields["lanes"] * (shared + sum(paths)), fields["lanes"] * (shared + paths[0])
