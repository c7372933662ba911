"""A level's jobs (fine, coarse, antithetic) in memory."""

import threading
from dataclasses import replace
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np

from ..limits import MAX_JUMPS
from ..problem.formula import ONE
from ..problem.quantity import Payoff
from ..sampling.moments import STATISTICS
from ..sampling.sampler import LevelSampler
from . import job as record
from .blocks import PASSES, TALLIES
from .costs import Costs
from .job import MEMO_WIDTH, MEMO_WIDTH_WITH_JUMPS, TURN_MEMO_ROWS, Job, word_of
from .paths import retiming, sobol
from .paths.brownian import SPARE_ROWS
from .roots import joint, piecewise, scan
from .simd.memory import ROW_BYTES, WORD_BYTES, address_of, entry_types, packing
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


def _entries(job: Job) -> list[Any]:
    *groups, scratch = vars(job).values()
    return [*chain.from_iterable([vars(group).values() for group in groups]), scratch]


_JOB, _EFFORT = packing(Job), packing(record.Effort)
_IS_ROWS = np.array([kind == record.Rows for kind in entry_types(Job)])
_ACCURACY = WORD_BYTES * word_of("accuracy", "newton_tolerance")
_OF_THE_TASK = np.array(
    [word_of("noise", name) for name in ("seed", "stream")]
    + [
        word_of("batch", name)
        for name in ("lanes", "cold", "blocks", "summary", "coarse", "antithetic")
    ]
)
_COUNTS = itemgetter(
    word_of("slope_walk", "calls"),
    word_of("integrand_walk", "calls"),
    word_of("path", "spared"),
    word_of("path", "turns"),
    word_of("path", "replayed_turns"),
    word_of("solver", "knot_visits"),
)
_UNSET = record.Effort(0.0, 0, False, 0, 0.0, 0.0, 0, 0)


class Layout:
    """Of one grid, with a coarse path or without. It serves every accuracy, seed and stream.

    Its rows are offsets into the workspace, whose address is known only when a task runs.
    """

    def __init__(
        self, sampler: LevelSampler, stages: record.Stages, of_coarse: record.Stages, tables: Tables
    ) -> None:
        self.integrand, self.steps = sampler.integrand, sampler.steps
        self._tables, self._size = tables, ROW_BYTES  # so that 0 still means none
        jobs = [fine := self._fine_job(stages)]
        if sampler.coarse:
            jobs.append(self._coarse_job(fine, of_coarse))
            if self.integrand.scheme.traits.is_antithetic:
                path, line = replace(fine.path, swap=True), self._line(self.steps)
                jobs.append(replace(fine, path=path, line=line, outcome=self._outcome()))
        for job in jobs if tables.clock else ():
            offset = self.integrand.scheme.clock_offset(
                self.integrand.problem.model.start, job.path.dt
            )
            is_first = job is jobs[bool(sampler.coarse)]
            job.retiming = replace(job.retiming, offset=offset, is_first=is_first)
        for job in jobs:
            job.scratch = self._rows(0)  # last, since its size depends on the accuracy
        words = b"".join([_JOB.pack(*_entries(job)) for job in jobs])
        self._blank = np.frombuffer(words, np.int64).reshape(len(jobs), -1)
        self._is_offset = (_IS_ROWS & (self._blank != 0)).astype(np.int64)
        self._least_scratch = max(joint.scratch_rows(self.integrand.dimension), fine.path.motions)
        self._costs = Costs.of(jobs, self.integrand, tables)

    def _rows(self, count: int) -> record.Rows:
        offset, self._size = self._size, self._size + count * ROW_BYTES
        return offset

    def _fine_job(self, stages: record.Stages) -> Job:
        integrand, tables, steps = self.integrand, self._tables, self.steps
        quantity = integrand.smoothing.sampled(integrand.problem.quantity)
        outputs, payoff = integrand.outputs, quantity.payoff or Payoff(ONE, quantity.formulas[:1])
        edges = len(payoff.edges)
        most_cuts = piecewise.most_cuts(edges)
        return Job(
            stages=stages,
            batch=record.Batch(0, False, self._rows((STATISTICS * outputs + TALLIES) * PASSES)),
            line=self._line(steps),
            retiming=self._retiming(),
            importance=record.Shifts(
                **vars(tables.importance(steps)) | {"likelihood": self._rows(1)}
            ),
            formulas=self._formulas(steps),
            quantity=record.Target(
                outputs,
                tables.thresholds,
                quantity.sign,
                tables.log_strikes,
                tables.scales,
                quantity.weight,
                quantity.is_dirac,
                quantity.strict,
                integrand.problem.quantity.order,
                tables.sides,
                quantity.gate_rows.start * bool(quantity.payoff),
                len(payoff.gates),
                len(payoff.switches),
                not quantity.is_continuous,
                bool(quantity.discount),
                tables.controls,
                tables.control_mean,
            ),
            accuracy=_UNSET,
            solver=record.Solver(
                self._rows(max(2, 2 * edges, integrand.dimension) * outputs),
                self._rows(2 * most_cuts),
                self._rows(-(-most_cuts // WIDTH)),
                most_cuts,
                self._rows(-(-edges // WIDTH)),
                self._rows(1),
                not integrand.problem.is_linear,
            ),
            outcome=self._outcome(),
            scratch=0,
            noise=self._noise(),
            slope_walk=self._walk(),
            integrand_walk=self._walk(),
            tape=self._tape() if integrand.pulls_back else record.Tape(),
            path=self._path(steps),
        )

    def _tape(self) -> record.Tape:
        problem, slots = self.integrand.problem, self._tables.slots.count
        nodes = (self.steps + 1) * problem.most_variables
        turns = MAX_JUMPS * problem.most_variables * bool(problem.model.jumps)
        sizes = nodes + turns, nodes, len(problem.quantity.formulas), slots
        return record.Tape(len(problem.quantity.gradient), *map(self._rows, sizes))

    def _coarse_job(self, fine: Job, stages: record.Stages) -> Job:
        steps = fine.path.steps // 2
        if self.integrand.reads_halves:
            path, line = replace(fine.path, steps=steps, dt=2 * fine.path.dt), self._line(2 * steps)
        else:
            path, line = self._path(steps), self._line(steps)
        path.known_increment = fine.path.increments + (fine.path.steps - 2) * ROW_BYTES
        return replace(
            fine,
            stages=stages,
            path=path,
            line=line,
            formulas=self._formulas(steps),
            outcome=self._outcome(),
        )

    def _formulas(self, steps: int) -> record.Formulas:
        slots, problem = self._tables.slots, self.integrand.problem
        observables = len(problem.quantity.formulas)
        return record.Formulas(
            address_of(slots.values(steps)),
            slots.count,
            *self._tables.moved(steps),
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
            shift=self._rows(integrand.problem.model.motions),
            position=self._rows(size),
            drawn=self._rows(size),
            gauge=tables.gauge(steps, self.steps // steps) if integrand.lines else 0,
        )

    def _retiming(self) -> record.Retiming:
        if not (clock := self._tables.clock):
            return record.Retiming()
        return record.Retiming(
            *self._tables.retiming(self.steps),
            bend=self._rows(self.steps),
            drawn=self._rows(self.steps),
            work=self._rows(retiming.WORK_ROWS * self.steps),
            nodes=dict(self.integrand.scheme.traits.nodes)[clock.state][-1],
            start=list(self.integrand.problem.model.states.values())[clock.state],
        )

    def _noise(self) -> record.Noise:
        integrand, tables = self.integrand, self._tables
        dimensions = direction_numbers = bridge = idle = 0
        in_order, has_bridges, summed = False, True, range(0)
        if integrand.sobol:
            motions = integrand.problem.model.motions
            idle = int(tables.moves_terminal_motion)
            unbridged = idle + len(summed := tables.summed_motions)
            coordinates = self.steps * (motions - unbridged) + unbridged
            dimensions = min(coordinates - len(integrand.directions), sobol.DIMENSIONS)
            direction_numbers = tables.sobol_directions(dimensions)
            in_order = bool(idle) and integrand.scheme.traits.is_bursty
            # A series has its terms in the order of a bridge's points.
            has_bridges = not (in_order or (idle and integrand.scheme.traits.series))
            bridge = tables.bridge(self.steps)
        return record.Noise(
            0,
            0,
            len(integrand.directions),
            idle,
            summed.start,
            summed.stop,
            in_order,
            has_bridges,
            tables.is_mixed,
            tables.mixing,
            dimensions,
            direction_numbers,
            bridge,
            scrambles=self._rows(2 * dimensions),
            sobol_point=self._rows(dimensions // WIDTH + 1),
            demand=self._rows(1),
            key=self._rows(1) if integrand.problem.model.jumps else 0,
        )

    def _path(self, steps: int) -> record.Path:
        model = self.integrand.problem.model
        increments = self._rows((size := steps * model.motions) + SPARE_ROWS)
        return record.Path(steps, model.horizon / steps, model.motions, increments, size)

    def _walk(self) -> record.Walk:
        steps, finals = self.steps, 2 * self.integrand.problem.most_variables
        replays, has_jumps = steps <= _LONGEST_MEMO, bool(self.integrand.problem.model.jumps)
        width = MEMO_WIDTH_WITH_JUMPS if has_jumps else MEMO_WIDTH
        memo = self._rows(finals + width * (steps * replays + 1))
        turns, counts = (
            self._rows(n * has_jumps) for n in (TURN_MEMO_ROWS + width, steps // WIDTH + 1)
        )
        return record.Walk(memo, replays, turns, counts)

    def _outcome(self) -> record.Outcome:
        return record.Outcome(self._rows(self.integrand.outputs), self._rows(1), self._rows(1))

    def jobs(self, sampler: LevelSampler, summary: np.ndarray, blocks: int) -> np.ndarray:
        """The words of the records for one task on this thread, the fine path's first."""
        accuracies = (sampler.fine, sampler.coarse or sampler.fine, sampler.fine)[
            : len(self._blank)
        ]
        scratch = max(self._least_scratch, *map(scan.scratch_rows, accuracies))
        jobs = self._blank + _workspace_address(self._size + scratch * ROW_BYTES) * self._is_offset
        for index, each in enumerate(accuracies):
            derived = scan.node_count(each), self._tables.quadrature(each.laguerre_points)
            _EFFORT.pack_into(jobs.data, index * _JOB.size + _ACCURACY, *each, *derived)
        first = address_of(jobs)
        links = [(first + index * _JOB.size) * (index < len(jobs)) for index in (1, 2)]
        batch = sampler.lanes, sampler.cold, blocks, address_of(summary), *links
        jobs.put(_OF_THE_TASK, (sampler.integrand.seed, sampler.stream, *batch))
        return jobs

    def counted_work(self, jobs: np.ndarray, blocks: int, lanes: int) -> tuple[float, float]:
        """Of all paths of a task that has run, and of the fine path alone."""
        return self._costs.total(map(_COUNTS, jobs.tolist()), blocks, lanes)
