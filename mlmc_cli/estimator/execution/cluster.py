"""The same tasks on a Dask cluster. Samplers go out, moments come back, and no disk is shared."""

import logging
import math
import signal
import sys
import threading
import time
import uuid
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from ..kernel.compilation.fingerprint import code_version
from ..sampling.moments import Moments
from ..sampling.sampler import Integrand
from .executor import ExecutorError, in_order, result_by, usable_cores
from .progress import Observer
from .task import Task, load_kernel

_BUNDLE_WORK = 3e9  # about half a second, so that scheduling costs little beside it
_BUNDLES_IN_FLIGHT = 4  # for each thread, to hide the round trip to the scheduler
_CONNECT_SECONDS = 5  # a mistyped address should fail quickly
_POLL_SECONDS = 0.5  # while waiting for workers; short beside their start-up
_NOT_INSTALLED = "no mlmc-smooth"


def _run_bundle(tasks: list[Task], version: str) -> list[Moments]:
    if code_version() != version:  # a worker may join after the check at the start
        raise ExecutorError(_mismatch("a worker", code_version(), version))
    return [task.run() for task in tasks]


def _ignore_interrupts() -> None:
    """A terminal sends Ctrl-C to local workers too; they end with their parent instead."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _mismatch(worker: str, theirs: str, ours: str) -> str:
    return f"{worker} has {theirs}, but this machine has {ours}. Install the same on every worker."


def _bundles(tasks: Iterable[Task], work: float) -> Iterator[list[Task]]:
    bundle, held = [], 0
    for task in tasks:
        bundle.append(task)
        held += task.rough_work
        if held >= work:
            yield bundle
            bundle, held = [], 0
    if bundle:
        yield bundle


class Cluster:
    def __init__(self, address: str, workers: int | None, observer: Observer | None) -> None:
        """`local` starts `workers` processes on this machine."""
        try:
            import distributed
        except ImportError:
            raise ExecutorError('--scheduler needs Dask: pip install ".[cluster]"') from None
        self.address, self._local, self._client = address, None, None
        self._observer = observer or (lambda _notice: None)
        try:
            if address == "local":
                self._local = distributed.LocalCluster(
                    n_workers=workers or usable_cores(),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.CRITICAL,
                )
            self._client = distributed.Client(
                self._local or address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
            self._check_versions()
            if self._local:
                self.client.run(_ignore_interrupts)
        except (OSError, ValueError) as error:
            self.close()
            raise ExecutorError(
                f"cannot reach a Dask scheduler at {address} ({error}). Check the address, such as "
                "tcp://HOST:8786, and that `dask scheduler` runs there."
            ) from None
        except BaseException:
            self.close()
            raise

    @property
    def client(self) -> Any:
        return self._client

    def _check_versions(self) -> None:
        ours = code_version()
        for worker, theirs in self.client.run(code_version, on_error="return").items():
            if theirs != ours:
                found = theirs if isinstance(theirs, str) else _NOT_INSTALLED
                raise ExecutorError(_mismatch(f"the worker {worker}", found, ours))

    def _wait_for_slots(self) -> int:
        """Workers from a batch queue may take hours to arrive, so there is no time limit."""
        if not (threads := self.client.nthreads()):
            self._observer(f"Waiting for a worker to join {self.address}.")
        while not threads:
            time.sleep(_POLL_SECONDS)
            threads = self.client.nthreads()
        return int(sum(threads.values()))

    def prepare(self, integrand: Integrand) -> None:
        """A worker that misses this, or joins later, compiles with its first task."""
        self.client.run(load_kernel, integrand, on_error="ignore")

    def map(
        self, tasks: Iterable[Task], rough_work: float, deadline: float = math.inf
    ) -> Generator[Moments, None, None]:
        from distributed import KilledWorker

        version = code_version()

        def submit(bundle: list[Task]) -> Any:
            return self.client.submit(
                _run_bundle, bundle, version, key=f"blocks-{uuid.uuid4().hex}"
            )

        try:
            slots = self._wait_for_slots()
            bundles = _bundles(tasks, min(_BUNDLE_WORK, rough_work / (2 * slots)))
            for future in in_order(bundles, submit, lambda: _BUNDLES_IN_FLIGHT * slots):
                yield from result_by(deadline, future)
        except (OSError, CancelledError, KilledWorker) as error:
            raise ExecutorError(
                f"lost the cluster at {self.address} ({type(error).__name__}). "
                "Restart it and go on with --resume."
            ) from None

    def _shut_down(self) -> None:
        for part in (self._client, self._local):
            if part is not None:
                part.close()

    def close(self) -> None:
        """Shutting down takes seconds, so after Ctrl-C it goes on in the background."""
        closer = threading.Thread(target=self._shut_down, daemon=True)
        closer.start()
        if not isinstance(sys.exception(), KeyboardInterrupt):
            closer.join()
