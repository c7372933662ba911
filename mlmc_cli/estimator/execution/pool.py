"""The driver's source of moments: it cuts requests into tasks and merges them in a fixed order."""

import heapq
import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from ..sampling.moments import Moments
from ..sampling.sampler import LevelSampler
from .executors import Executor, Task
from .ledger import Ledger

_SMALLEST_TASK, _LARGEST_TASK = 3e6, 2e8  # counted work: about 0.5 and 30 ms
_TASKS_PER_REQUEST = 8
_LONG_RUN_SECONDS = 1800.0
_TELLING_WORK = 5e8  # before it, the time has gone on latency and says nothing of speed


class Progress(NamedTuple):
    fraction: float
    seconds_left: float | None


Observer = Callable[[Progress | str], None]
"""Hears of progress, and of notices for the user."""


def _tasks(request: Task, done: int) -> Iterator[tuple[float, Task]]:
    """The cut depends on the request alone, since it fixes the order of the merges."""
    work = min(max(request.rough_work / _TASKS_PER_REQUEST, _SMALLEST_TASK), _LARGEST_TASK)
    size = math.ceil(work / request.sampler.rough_block_work)
    for start in range(done, len(request.blocks), size):
        yield (
            start / len(request.blocks),
            Task(request.sampler, request.blocks[start : start + size]),
        )


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds / 60:.0f} minutes"


class Pool:
    def __init__(
        self,
        executor: Executor,
        ledger: Ledger | None = None,
        observer: Observer | None = None,
        max_seconds: float | None = None,
    ) -> None:
        self.executor, self.ledger = executor, ledger or Ledger()
        self.observer, self.max_seconds = observer or (lambda _event: None), max_seconds
        self._prepared: set[str] = set()
        self.begin("")

    def begin(self, section: str) -> None:
        """Start a part of the job that has a clock, a work count and a ledger page of its own."""
        self._section, self._started = section, time.perf_counter()
        self._earlier_seconds = self.ledger.seconds.get(section, 0.0)
        self._fresh_work, self._expected_work, self._warned = 0.0, 0.0, False
        self.work, self._counted = 0.0, set[str]()

    @property
    def _elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds(self) -> float:
        """Wall time of this section, before a resume too, without compilation."""
        return self._earlier_seconds + self._elapsed

    @property
    def out_of_time(self) -> bool:
        late = self.max_seconds is not None and self._elapsed > self.max_seconds
        self.ledger.is_finished &= not late
        return late

    def expect(self, remaining_work: float) -> None:
        self._expected_work = self.work + remaining_work

    def first_blocks(self, samplers: Sequence[LevelSampler], blocks: int) -> list[Moments]:
        return self.run([Task(sampler, range(blocks)) for sampler in samplers])

    def run(self, requests: Sequence[Task]) -> list[Moments]:
        return [moments for moments in self._answer(requests, timed=False) if moments]

    def run_while_time_lasts(self, requests: Sequence[Task]) -> list[Moments | None]:
        """Past `max_seconds`, each answer covers the first blocks of its request, or none."""
        return self._answer(requests, timed=True)

    def _answer(self, requests: Sequence[Task], timed: bool) -> list[Moments | None]:
        keys = [
            f"{self._section}|{r.sampler.key}|{r.blocks.start}:{r.blocks.stop}" for r in requests
        ]
        unfinished, known = {}, self.ledger.moments
        for key, request in dict(zip(keys, requests, strict=True)).items():
            done = known[key].blocks if key in known else 0
            if done and key not in self._counted:  # done before a resume
                self.work += known[key].cost * known[key].samples
            self._counted.add(key)
            if done < len(request.blocks):
                unfinished[key] = request, done
                self._prepare(request.sampler)
        if unfinished:
            self._draw(unfinished, timed)
        return [known.get(key) for key in keys]

    def _prepare(self, sampler: LevelSampler) -> None:
        if sampler.integrand.digest not in self._prepared:
            started = time.perf_counter()
            self.executor.prepare(sampler.integrand)
            self._prepared.add(sampler.integrand.digest)
            self._started += time.perf_counter() - started

    def _draw(self, unfinished: dict[str, tuple[Task, int]], timed: bool) -> None:
        # All requests advance in step, so that a run cut short is still well balanced.
        queues = [zip(_tasks(*rest), itertools.repeat(key)) for key, rest in unfinished.items()]
        labels, schedule = itertools.tee(heapq.merge(*queues, key=lambda entry: entry[0][0]))
        tasks = (task for (_, task), _ in schedule)
        rough_work = sum(request.rough_work for request, _ in unfinished.values())
        known, started, busy = self.ledger.moments, time.perf_counter(), 0.0
        with closing(self.executor.map(tasks, rough_work)) as answers:
            for (_, key), moments in zip(labels, answers, strict=True):
                # Workers overlap: a task is charged its share of the wall time, not its own.
                busy += moments.seconds
                moments.scale_seconds(min(1.0, (time.perf_counter() - started) / busy))
                known[key] = known[key].merge(moments) if key in known else moments
                self._report(moments.cost * moments.samples)
                if timed and self.out_of_time:
                    break

    def _report(self, work: float) -> None:
        self.work += work
        self._fresh_work += work
        self.ledger.seconds[self._section] = self.seconds
        self.ledger.on_change()
        if self._elapsed < 0.25 or self._fresh_work < _TELLING_WORK:
            return
        left = max(self._expected_work - self.work, 0.0) * self._elapsed / self._fresh_work
        if self.max_seconds is not None:
            left = min(left, max(self.max_seconds - self._elapsed, 0.0))
        self.observer(Progress(self._elapsed / (self._elapsed + left), left or None))
        if left > _LONG_RUN_SECONDS and self._elapsed > 1 and not self._warned:
            self._warned = True
            self.observer(
                f"This run will take about {_duration(left)}. Ask for less (a looser tolerance, "
                "--max-seconds, fewer samples), or stop with Ctrl-C and go on later with --resume."
            )
