"""Where tasks run. An executor may reorder the work, but returns the moments in order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Any, Protocol, TypeVar

from ...errors import InputError
from ..sampling.moments import Moments
from ..sampling.sampler import Integrand
from .task import Task

Item = TypeVar("Item")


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
