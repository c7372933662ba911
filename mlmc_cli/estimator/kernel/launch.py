"""From a level sampler to running machine code: choose the stages and call them."""

import ctypes
import time
from collections.abc import Callable

import numpy as np

from ..sampling.moments import Moments
from ..sampling.sampler import PROBE, Integrand, LevelSampler
from . import baselines, blocks
from .compilation.cache import stage_address, sweep_address
from .compilation.program import Program, Tangent, slot_names, split
from .layout import Layout
from .paths import brownian, sobol
from .probe import probe
from .roots import joint
from .roots.one_direction import smooth

_STAGE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)  # calls release the GIL
_EVALUATORS: dict[str, Callable[..., None]] = {
    "numerical": smooth,
    "none": baselines.unsmoothed,
    "last_step": baselines.smooth_last_step,
    "kernel": baselines.smooth_with_kernel,
    PROBE: probe,
}


def _sweep(program: Program, tangent: Tangent) -> int:
    def write_source() -> str:
        from .compilation.codegen import (
            sweep_source,  # SymPy loads only when there is something to derive
        )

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
        if integrand.sobol:
            self.tables["sobol"] = sobol.direction_numbers()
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
        self._layouts: dict[str, Layout] = {}

    def _stages(self, program: Program) -> dict[str, int]:
        integrand, quantity = self.integrand, self.integrand.quantity
        smoothing = integrand.smoothing
        evaluate = joint.smooth_jointly if self.smoothed > 1 else _EVALUATORS[smoothing]
        draw = brownian.draw_sobol if integrand.sobol else brownian.draw_random
        stages = {"draw": stage_address(draw), "evaluate": stage_address(evaluate)}
        moved = tuple(np.flatnonzero(self.mixing[:, 0]).tolist())
        sole = moved[0] if self.smoothed == 1 and len(moved) == 1 else None
        if smoothing in ("numerical", PROBE):
            drivers = tuple(range(self.drivers)) if sole is None else moved
            stages["sweep"] = _sweep(program, Tangent(drivers, (), sole))
        needs_values = smoothing != "numerical" or quantity.needs_quadrature or quantity.sensitivity
        if needs_values and smoothing != PROBE:
            slots = tuple(map(slot_names(integrand.model).index, quantity.sensitivity))
            stages["integrand_sweep"] = _sweep(program, Tangent((), slots, sole))
        return stages

    def sample(self, sampler: LevelSampler, block_range: range) -> Moments:
        if (layout := self._layouts.get(sampler.key)) is None:
            layout = self._layouts[sampler.key] = Layout(sampler, self.fields, self.tables)
        started = time.perf_counter()
        summary = np.zeros(blocks.summary_size(self.outputs))
        jobs = layout.jobs(summary, len(block_range))
        self.entry(jobs.ctypes.data, block_range.start)
        moments = Moments.from_summary(summary)
        moments.record_effort(*layout.work(jobs, len(block_range)), time.perf_counter() - started)
        return moments


_kernels: dict[str, Kernel] = {}
_KEPT_KERNELS = 32


def kernel_for(integrand: Integrand) -> Kernel:
    if (kernel := _kernels.get(integrand.digest)) is None:
        if len(_kernels) >= _KEPT_KERNELS:
            _kernels.clear()
        kernel = _kernels[integrand.digest] = Kernel(integrand)
    return kernel
