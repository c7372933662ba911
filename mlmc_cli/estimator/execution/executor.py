"""Where tasks run. An executor may reorder the work, but returns the answers in order."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Any, Protocol, TypeVar

from ...errors import InputError
from ..sampling.sampler import Integrand

Item = TypeVar("Item")
Answer = TypeVar("Answer", covariant=True)
_SHORTEST_WAIT = 1e-3  # seconds; Dask takes a wait of 0 for none at all


class ExecutorError(InputError):
    """The workers cannot be reached or used."""


class TimeIsUpError(Exception):
    """The time limit has passed, and the answer that was asked for is not there."""


class Work(Protocol[Answer]):
    """It can be pickled, and its answer depends on nothing else."""

    @property
    def rough_work(self) -> float: ...

    def run(self) -> Answer: ...


class Executor(Protocol):
    def prepare(self, integrand: Integrand) -> None: ...

    def map(
        self, tasks: Iterable[Work[Answer]], rough_work: float, deadline: float = math.inf
    ) -> Generator[Answer, None, None]:
        """Raises `TimeIsUpError` rather than wait past `deadline`, on `time.perf_counter`."""

    def close(self) -> None: ...


def result_by(deadline: float, future: Any) -> Any:
    if math.isinf(deadline):
        return future.result()
    try:
        return future.result(max(deadline - time.perf_counter(), _SHORTEST_WAIT))
    except TimeoutError:
        future.cancel()
        raise TimeIsUpError from None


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
