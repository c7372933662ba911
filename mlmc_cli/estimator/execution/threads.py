"""Tasks on the threads of this process."""

from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor

from ..sampling.moments import Moments
from ..sampling.sampler import Integrand
from .executor import in_order, usable_cores
from .task import Task, load_kernel

_WORTH_A_THREAD = 3e6  # counted work; handing over less takes longer than doing it
_DEAF_AT_MOST = 1e9  # counted work; the main thread hears no signal while it runs a task itself
_TASKS_IN_FLIGHT = 8  # for each worker, so that none idles behind one slow task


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
            tasks,
            lambda task: self._threads.submit(task.run),
            lambda: _TASKS_IN_FLIGHT * self.workers,
        )
        yield from (future.result() for future in futures)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
