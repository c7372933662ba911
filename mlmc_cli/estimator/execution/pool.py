"""The driver's source of moments: it cuts requests into tasks and merges them in a fixed order."""

import heapq
import itertools
import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

from ..kernel.compilation.cache import Built, if_loaded
from ..sampling.moments import Moments
from ..sampling.sampler import Integrand, LevelSampler
from .executor import Answer, Executor, TimeIsUpError, Work
from .ledger import Key, Ledger
from .progress import Forecast, Observer
from .task import Task

_TASKS_PER_REQUEST = 8  # so that a few workers share even a single request
_SMALLEST_TASK = 3e6  # counted work, about 0.5 ms; Python's part in a smaller one would show
_LARGEST_TASK = 2e8  # about 30 ms, so that a signal or a time limit is heard soon
_MOSTLY_PYTHON = 2e7  # counted work of a fit's task, below which threads only wait for each other
_GRACE_SECONDS = 0.5  # past the limit, for the pilots and checks that an error bar needs


def _tasks(request: Task, done: int) -> Iterator[tuple[float, Task]]:
    """The cut depends on the request alone, since it fixes the order of the merges."""
    work = min(max(request.rough_work / _TASKS_PER_REQUEST, _SMALLEST_TASK), _LARGEST_TASK)
    size = math.ceil(work / request.sampler.rough_block_work)
    for start in range(done, len(request.blocks), size):
        yield (
            start / len(request.blocks),
            Task(request.sampler, request.blocks[start : start + size]),
        )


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
        self.section, self._started = section, time.perf_counter()
        self._earlier_seconds = self.ledger.seconds.get(section, 0.0)
        self._forecast = Forecast(self.observer, self.max_seconds)
        self.work = self._expected_work = 0.0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds(self) -> float:
        """Wall time of this section, before a resume too, without compilation."""
        return self._earlier_seconds + self.elapsed

    @property
    def out_of_time(self) -> bool:
        late = self.max_seconds is not None and self.elapsed > self.max_seconds
        self.ledger.is_finished &= not late
        return late

    @property
    def _deadline(self) -> float:
        """Past it, not even a pilot or a check is waited for."""
        return self._started + _GRACE_SECONDS + (self.max_seconds or math.inf)

    def check_time(self) -> None:
        if self.out_of_time and time.perf_counter() > self._deadline:
            raise TimeIsUpError

    def charge(self, work: float) -> None:
        """For work that is about to be done in this process, outside any task."""
        self.check_time()
        self.work += work

    @contextmanager
    def _clock_stopped(self) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self._started += time.perf_counter() - started

    def compiled(self, build: Callable[[], Built]) -> Built:
        """With the clock stopped, and off the main thread, which must hear signals."""
        with self._clock_stopped():
            if built := if_loaded(build):
                return built
            thread = ThreadPoolExecutor(1)
            try:
                return thread.submit(build).result()
            finally:
                thread.shutdown(wait=False)

    def saved_bases(self, integrand: Integrand) -> set[int]:
        return self.ledger.saved_bases(self.section, integrand.key)

    def expect(self, remaining_work: float) -> None:
        self._expected_work = self.work + remaining_work

    def map(self, tasks: Sequence[Work[Answer]]) -> Iterator[Answer]:
        """Other work than samples, which keeps no ledger. Raises `TimeIsUpError`."""
        works = [task.rough_work for task in tasks]
        if max(works, default=0) < _MOSTLY_PYTHON:
            answers: Generator[Answer, None, None] = (task.run() for task in tasks)
        else:
            answers = self.executor.map(tasks, sum(works), self._deadline)
        with closing(answers):
            for _ in tasks:
                if self.out_of_time:
                    raise TimeIsUpError
                yield next(answers)

    def first_blocks(self, samplers: Sequence[LevelSampler], blocks: int) -> list[Moments]:
        return self.run([Task(sampler, range(blocks)) for sampler in samplers])

    def run(self, requests: Sequence[Task]) -> list[Moments]:
        """Whole answers, or `TimeIsUpError` once `max_seconds` and a short grace are over."""
        return [moments for moments in self._answer(requests, timed=False) if moments]

    def run_while_time_lasts(self, requests: Sequence[Task]) -> list[Moments | None]:
        """Past `max_seconds`, each answer covers the first blocks of its request, or none."""
        return self._answer(requests, timed=True)

    def _answer(self, requests: Sequence[Task], timed: bool) -> list[Moments | None]:
        keys = [Key.of(self.section, request) for request in requests]
        unfinished, answers = {}, self.ledger.answers
        for key, request in zip(keys, requests, strict=True):
            self.work += self.ledger.reuse(key)
            done = answers[key].blocks if key in answers else 0
            if done < len(request.blocks):
                unfinished[key] = request, done
                self._prepare(request.sampler.integrand)
        try:
            if unfinished:
                self._draw(unfinished, timed)
        except TimeIsUpError:
            self.ledger.is_finished = False
            if not timed:
                raise
        return [answers.get(key) for key in keys]

    def _prepare(self, integrand: Integrand) -> None:
        if integrand.key not in self._prepared:
            with self._clock_stopped():
                self.executor.prepare(integrand)
            self._prepared.add(integrand.key)

    def _draw(self, unfinished: dict[Key, tuple[Task, int]], timed: bool) -> None:
        self.check_time()
        # All requests advance in step, so that a run cut short is still well balanced.
        queues = [zip(_tasks(*rest), itertools.repeat(key)) for key, rest in unfinished.items()]
        labels, schedule = itertools.tee(heapq.merge(*queues, key=lambda entry: entry[0][0]))
        tasks = (task for (_, task), _ in schedule)
        rough_work = sum(request.rough_work for request, _ in unfinished.values())
        started, busy = time.perf_counter(), 0.0
        with closing(self.executor.map(tasks, rough_work, self._deadline)) as answers:
            for (_, key), moments in zip(labels, answers, strict=True):
                # Workers overlap: a task is charged its share of the wall time, not its own.
                busy += moments.seconds
                moments.scale_seconds(min(1.0, (time.perf_counter() - started) / busy))
                self.work += moments.work
                self.ledger.seconds[self.section] = self.seconds
                self.ledger.record(key, moments)
                self._forecast.advance(moments.work, self._expected_work - self.work, self.elapsed)
                if timed and self.out_of_time:
                    break
