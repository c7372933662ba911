"""Where tasks run. An executor may reorder the work, but returns the moments in order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol, TypeVar

from ...errors import InputError
from ..sampling.moments import Moments
from ..sampling.sampler import Integrand, LevelSampler

Item = TypeVar("Item")
_WORTH_A_THREAD = 3e6  # counted work; handing over less takes longer than doing it
_DEAF_AT_MOST = 1e9  # the main thread hears no signal while it runs a task itself


def load_kernel(integrand: Integrand) -> Any:
    """Load or compile it in this process."""
    from ..kernel.launch import kernel_for  # Numba loads only when there is something to sample

    return kernel_for(integrand)


class Task(NamedTuple):
    sampler: LevelSampler
    blocks: range

    @property
    def rough_work(self) -> int:
        return self.sampler.rough_block_work * len(self.blocks)

    def run(self) -> Moments:
        return load_kernel(self.sampler.integrand).sample(self.sampler, self.blocks)


class ExecutorError(InputError):
    """The workers cannot be reached or used."""


class Executor(Protocol):
    def prepare(self, integrand: Integrand) -> None: ...

    def map(self, tasks: Iterable[Task], rough_work: float) -> Generator[Moments, None, None]: ...

    def close(self) -> None: ...


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(
    items: Iterable[Item], submit: Callable[[Item], Any], window: Callable[[], int]
) -> Generator[Any, None, None]:
    """Each item's future in turn, with a bounded number in flight so that memory stays flat."""
    pending: deque[Any] = deque()
    try:
        for item in items:
            pending.append(submit(item))
            while len(pending) >= window():
                yield pending.popleft()
        while pending:
            yield pending.popleft()
    finally:
        for future in pending:
            future.cancel()


class Threads:
    """The kernel releases the GIL, so threads scale as processes would and share its code."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or usable_cores()
        self._threads = ThreadPoolExecutor(self.workers)

    def prepare(self, integrand: Integrand) -> None:
        """Off the main thread, which could not hear a signal while LLVM works."""
        self._threads.submit(load_kernel, integrand).result()

    def map(self, tasks: Iterable[Task], rough_work: float) -> Generator[Moments, None, None]:
        if rough_work < (_WORTH_A_THREAD if self.workers > 1 else _DEAF_AT_MOST):
            yield from map(Task.run, tasks)
            return
        futures = in_order(
            tasks, lambda task: self._threads.submit(task.run), lambda: 8 * self.workers
        )
        yield from (future.result() for future in futures)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
