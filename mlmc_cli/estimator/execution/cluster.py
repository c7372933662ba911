"""The same tasks on a Dask cluster. Samplers go out, moments come back, and no disk is shared."""

import math
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from ..kernel.compilation.fingerprint import code_version
from ..sampling.sampler import Integrand
from .dask_client import LOCAL, Scheduler, address_of, connect, without_the_users_script
from .executor import Answer, ExecutorError, Work, in_order, result_by
from .progress import Observer
from .task import load_kernel

_BUNDLE_WORK = 3e9  # about half a second, so that scheduling costs little beside it
_BUNDLES_IN_FLIGHT = 4  # for each thread, to hide the round trip to the scheduler
_POLL_SECONDS = 0.5  # while waiting for workers; short beside their start-up


def _run_bundle(tasks: bytes, version: str) -> bytes:
    if code_version() != version:  # a worker may join after the check at the start
        raise _mismatch("a worker", code_version(), version)
    return pickle.dumps([task.run() for task in pickle.loads(tasks)])


class _SealedBundle:
    """Unpickling it runs it.

    So Dask sees only bytes and `pickle.loads`. The scheduler then needs nothing of ours, and a
    worker that lacks it fails the task, where it would otherwise leave it unanswered.
    """

    def __init__(self, tasks: list[Work[Any]]) -> None:
        self._tasks = tasks

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_bundle, (pickle.dumps(self._tasks), code_version())


def _mismatch(worker: str, found: object, ours: str) -> ExecutorError:
    """`found` is its version, or why it has none."""
    theirs = found if isinstance(found, str) else f"no mlmc-smooth that works ({found})"
    return ExecutorError(
        f"{worker} has {theirs}, but this machine has {ours}. Install the same on every worker."
    )


def _bundles(tasks: Iterable[Work[Any]], work: float) -> Iterator[list[Work[Any]]]:
    bundle, held = [], 0.0
    for task in tasks:
        bundle.append(task)
        held += task.rough_work
        if held >= work:
            yield bundle
            bundle, held = [], 0.0
    if bundle:
        yield bundle


class Cluster:
    def __init__(
        self, scheduler: Scheduler, workers: int | None, observer: Observer | None
    ) -> None:
        """`local` starts `workers` processes on this machine."""
        self.address, self._opened = address_of(scheduler), list[Any]()
        self._observer = observer or (lambda _notice: None)
        self._hidden = ExitStack()
        if self.address == LOCAL:
            self._hidden.enter_context(without_the_users_script())
        try:
            self._client = connect(self.address, workers, self._opened)
            self._check_versions()
        except BaseException:
            self.close()
            raise

    @contextmanager
    def _watched(self) -> Iterator[None]:
        """A client that has lost its scheduler raises errors of many kinds."""
        from distributed import KilledWorker

        try:
            yield
        except ImportError as error:
            raise _mismatch("a worker", error, code_version()) from None
        except Exception as error:
            is_lost = isinstance(error, OSError | CancelledError | KilledWorker)
            if not is_lost and self._client.status == "running":
                raise
            raise ExecutorError(
                f"lost the cluster at {self.address} ({type(error).__name__}). "
                "Restart it and go on with --resume."
            ) from None

    def _check_versions(self) -> None:
        with self._watched():
            found = self._client.run(code_version, on_error="return")
        for worker, theirs in found.items():
            is_gone = isinstance(theirs, OSError)  # Dask will drop it
            if theirs != code_version() and not is_gone:
                raise _mismatch(f"the worker {worker}", theirs, code_version())

    def _wait_for_slots(self) -> int:
        """Workers from a batch queue may take hours to arrive, so there is no time limit."""
        if not (threads := self._client.nthreads()):
            self._observer(f"Waiting for a worker to join {self.address}.")
        while not threads:
            time.sleep(_POLL_SECONDS)
            threads = self._client.nthreads()
        return int(sum(threads.values()))

    def prepare(self, integrand: Integrand) -> None:
        """A worker that misses this, or joins later, compiles with its first task."""
        with self._watched():
            self._client.run(load_kernel, integrand, on_error="ignore")

    def _submit(self, bundle: list[Work[Any]]) -> Any:
        sealed = pickle.dumps(_SealedBundle(bundle))
        return self._client.submit(pickle.loads, sealed, key=f"blocks-{uuid.uuid4().hex}")

    def map(
        self, tasks: Iterable[Work[Answer]], rough_work: float, deadline: float = math.inf
    ) -> Generator[Answer, None, None]:
        with self._watched():
            slots = self._wait_for_slots()
            bundles = _bundles(tasks, min(_BUNDLE_WORK, rough_work / (2 * slots)))
            for future in in_order(bundles, self._submit, lambda: _BUNDLES_IN_FLIGHT * slots):
                yield from pickle.loads(result_by(deadline, future))

    def _shut_down(self) -> None:
        for part in reversed(self._opened):
            part.close()

    def close(self) -> None:
        """Shutting down takes seconds, so after Ctrl-C it goes on in the background."""
        closer = threading.Thread(target=self._shut_down, daemon=True)
        closer.start()
        is_interrupted = isinstance(sys.exception(), KeyboardInterrupt)
        with self._hidden:
            if not is_interrupted:
                closer.join()
