"""Tasks on the threads of this process."""

import math
import threading
from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cached_property

from ..kernel.compilation.cache import if_loaded
from ..kernel.launch import abandon
from ..sampling.sampler import Integrand
from .cores import usable_cores
from .executor import Answer, TimeIsUpError, Work, in_order, result_by
from .task import load_kernel

_WORTH_A_THREAD = 3e6  # counted work; handing over less takes longer than doing it
_DEAF_AT_MOST = 1e9  # counted work; the main thread hears no signal while it runs a task itself
_TASKS_IN_FLIGHT = 8  # for each worker, so that none idles behind one slow task


class Threads:
    """The kernel releases the GIL, so threads scale as processes would and share its code."""

    def __init__(self, workers: int | None = None) -> None:
        self._asked, self._idents = workers, list[int]()

    @cached_property
    def workers(self) -> int:
        return self._asked or usable_cores()

    @cached_property
    def _threads(self) -> ThreadPoolExecutor:
        """A small job never needs them."""
        idents = self._idents
        return ThreadPoolExecutor(
            self.workers, initializer=lambda: idents.append(threading.get_ident())
        )

    def prepare(self, integrand: Integrand) -> None:
        """Off the main thread, which could not hear a signal while LLVM works."""
        if not if_loaded(lambda: load_kernel(integrand)):
            self._threads.submit(load_kernel, integrand).result()

    def map(
        self, tasks: Iterable[Work[Answer]], rough_work: float, deadline: float = math.inf
    ) -> Generator[Answer, None, None]:
        may_be_deaf = rough_work < _DEAF_AT_MOST and math.isinf(deadline)
        if rough_work < _WORTH_A_THREAD or (may_be_deaf and self.workers == 1):
            yield from (task.run() for task in tasks)
            return
        futures = in_order(
            tasks,
            lambda task: self._threads.submit(task.run),
            lambda: _TASKS_IN_FLIGHT * self.workers,
        )
        try:
            with closing(futures):
                yield from (result_by(deadline, future) for future in futures)
        except TimeIsUpError:
            abandon(self._idents)
            raise

    def close(self) -> None:
        if "_threads" in vars(self):
            self._threads.shutdown(wait=False, cancel_futures=True)
