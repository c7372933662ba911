"""Finding or starting a Dask scheduler, with each way of failing in plain words."""

import json
import logging
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from .cores import usable_cores
from .executor import ExecutorError

LOCAL = "local"
Scheduler = str | os.PathLike[str]
"""An address, `local`, or a scheduler file."""

_CONNECT_SECONDS = 5  # a mistyped address should fail quickly
_POLL_SECONDS = 0.2  # for a scheduler file, which a scheduler that is starting has yet to write
_SOURCES = ("__file__", "__spec__")  # by which multiprocessing finds the main script
_SECURE = ("tls://", "wss://")
_TLS_KEYS = "ca-file, client.cert and client.key under distributed.comm.tls"


def _address_in(path: Path) -> str:
    """Dask itself would wait for the file without end."""
    deadline = time.monotonic() + _CONNECT_SECONDS
    while True:
        try:
            return str(json.loads(path.read_bytes())["address"])
        except OSError as error:
            fault = f"cannot be read ({error.strerror})"
        except (ValueError, LookupError, TypeError):
            fault = "has no scheduler's address"
        if time.monotonic() > deadline:
            mend = "give the file that `dask scheduler --scheduler-file` has written"
            raise ExecutorError(f"{path}: {fault}; {mend}")
        time.sleep(_POLL_SECONDS)


def address_of(scheduler: Scheduler) -> str:
    if not isinstance(scheduler, str):
        return _address_in(Path(scheduler))
    is_file = scheduler.endswith(".json") or (scheduler != LOCAL and os.path.isfile(scheduler))  # noqa: PTH113
    return _address_in(Path(scheduler)) if is_file else scheduler


@contextmanager
def without_the_users_script() -> Iterator[None]:
    """A spawned process would first run it again, unless it has a main guard. Workers need none
    of it, and one that dies is spawned anew at any time."""
    script = sys.modules["__main__"]
    if not any(getattr(script, source, None) for source in _SOURCES):
        yield
        return
    sys.modules["__main__"] = stand_in = ModuleType("__main__")
    vars(stand_in).update({key: each for key, each in vars(script).items() if key not in _SOURCES})
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _ignore_interrupts() -> None:
    """A terminal sends Ctrl-C to local workers too; they end with their parent instead."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _local_cluster(distributed: Any, workers: int | None) -> Any:
    try:
        return distributed.LocalCluster(
            n_workers=workers or usable_cores(),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        )
    except (OSError, RuntimeError) as error:
        raise ExecutorError(
            f"cannot start a local Dask cluster ({error}). Leave the scheduler out to use threads."
        ) from None


def _client(distributed: Any, address: str) -> Any:
    try:
        if address.startswith(_SECURE) and not distributed.Security().tls_ca_file:
            raise ExecutorError(
                f"{address} needs TLS settings. Set {_TLS_KEYS} in Dask's configuration."
            )
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ExecutorError:
        raise
    except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
        check = _TLS_KEYS if address.startswith(_SECURE) else "the address, such as tcp://HOST:8786"
        raise ExecutorError(
            f"cannot reach a Dask scheduler at {address} ({error}). Check {check}, and that "
            "`dask scheduler` runs there."
        ) from None


def connect(address: str, workers: int | None, opened: list[Any]) -> Any:
    """A client. All that must be closed is put in `opened` at once, in case the rest fails."""
    try:
        import distributed
    except ImportError:
        raise ExecutorError('--scheduler needs Dask: pip install ".[cluster]"') from None
    if is_local := address == LOCAL:
        opened.append(cluster := _local_cluster(distributed, workers))
        address = cluster.scheduler_address
    opened.append(client := _client(distributed, address))
    if is_local:
        client.run(_ignore_interrupts)
    return client
