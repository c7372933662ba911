"""From a level sampler to running machine code: choose the stages and call them."""

import threading
import time
from collections.abc import Hashable, Iterable
from functools import cache, partial

import numpy as np

from ...recent import recalled
from ..sampling.moments import Moments
from ..sampling.sampler import Integrand, LevelSampler
from . import blocks
from .compilation.cache import STAGE, stage_address
from .ensemble import EnsembleKernel, abandoned
from .job import Stages, word_of
from .layout import Layout
from .paths import brownian
from .paths.retiming import retime
from .roots.scan import place_knots
from .simd.memory import address_of
from .slots import slots_of
from .tables import Tables
from .walks.adjoint import adjoint
from .walks.equations import path_graph
from .walks.walk import Tangent, step_nodes, walk

_running: dict[int, np.ndarray] = {}  # the records of the task on each thread


def abandon(threads: Iterable[int]) -> None:
    """Make the tasks on these threads end after their present walk. Their moments are void."""
    for thread in threads:
        abandoned.add(thread)
        if (jobs := _running.get(thread)) is not None:
            jobs[:, word_of("path", "abandoned")] = True


def _stages(integrand: Integrand, tables: Tables, merged: bool = False) -> Stages:
    model, quantity = integrand.problem.model, integrand.problem.quantity
    smoothing, program, sole = integrand.smoothing, tables.slots.program, tables.sole_motion
    evaluate = stage_address(smoothing.stage(quantity))
    moving = tables.slots.moving if smoothing.sampled(quantity).sensitivity else ()
    if model.motions == 1 and not integrand.lines:
        sole = 0  # even with no direction, so that the pilots' walk serves the run too
    path = path_graph(program, merged, tables.has_nodes)
    draw, more = brownian.draw_sobol if integrand.sobol else brownian.draw_random, 0
    if path.running and integrand.can_draw_as_it_goes:
        draw, more = brownian.draw_later, stage_address(brownian.draw_more)
    plain = Tangent((), moving, sole, len(integrand.lines), tables.bends_the_line)
    slope_walk = integrand_walk = 0
    if smoothing.runs_slope_walk:
        motions = tuple(range(model.motions)) if sole is None else (sole,)
        slope_walk = stage_address(walk, path, plain._replace(motions=motions, slots=()))
    if slope_walk and tables.moves_terminal_motion and not plain.slots:
        integrand_walk = slope_walk  # a needless tangent is cheaper than a second memo
    elif smoothing.runs_integrand_walk(quantity):
        integrand_walk = stage_address(walk, path, plain)
    places = tuple((state, moving[-1]) for state, moving in integrand.scheme.traits.nodes)
    nodes = stage_address(step_nodes, path_graph(program), places) if tables.has_nodes else 0
    inner = stage_address(stage) if (stage := smoothing.inner_stage(quantity)) else 0
    scan = stage_address(place_knots) if smoothing.finds_roots and not quantity.is_joint else 0
    back = 0
    if integrand.pulls_back:
        back = stage_address(adjoint, path, plain._replace(slots=tables.slots.moving))
    walks = slope_walk, integrand_walk, back
    retiming = stage_address(retime) if tables.clock else 0
    return Stages(stage_address(draw), more, nodes, retiming, evaluate, inner, scan, *walks)


class Kernel:
    """The compiled stages and the constant tables of one integrand, whatever its seed."""

    def __init__(self, integrand: Integrand) -> None:
        self._tables = Tables(integrand, slots_of(integrand.problem, integrand.scheme))
        self._fine = _stages(integrand, self._tables)
        is_merged = integrand.reads_halves and integrand.smoothing.has_levels
        self._coarse = cache(partial(_stages, integrand, self._tables, is_merged))
        if is_merged and not integrand.is_exact:  # only a convergence test has levels otherwise
            self._coarse()
        self._entry = STAGE(stage_address(blocks.sample_blocks))
        self._summary_size = blocks.summary_size(integrand.outputs)
        self._layouts: dict[tuple[int, bool], Layout] = {}

    def sample(self, sampler: LevelSampler, block_range: range) -> Moments:
        if (layout := self._layouts.get(grid := (sampler.steps, bool(sampler.coarse)))) is None:
            coarse = self._coarse() if sampler.coarse else self._fine
            layout = self._layouts[grid] = Layout(sampler, self._fine, coarse, self._tables)
        started = time.perf_counter()
        summary = np.zeros(self._summary_size)
        jobs = layout.jobs(sampler, summary, len(block_range))
        _running[thread := threading.get_ident()] = jobs
        self._entry(address_of(jobs), block_range.start)
        del _running[thread]
        moments = Moments.from_summary(summary)
        work = layout.counted_work(jobs, len(block_range), sampler.lanes)
        moments.record_effort(*work, time.perf_counter() - started)
        return moments


_kernels: dict[Hashable, Kernel | EnsembleKernel] = {}


def kernel_for(integrand: Integrand) -> Kernel | EnsembleKernel:
    kind = EnsembleKernel if integrand.ensemble else Kernel
    return recalled(_kernels, integrand.unseeded, lambda: kind(integrand))
