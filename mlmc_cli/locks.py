"""Locks between processes, which many network file systems lack."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock


def _can_lock(folder: Path) -> bool:
    """Asked directly: depending on its version, `filelock` takes a refusal for a busy lock."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


@contextmanager
def locked(path: Path, patience: float) -> Iterator[None]:
    """Raises `TimeoutError` after `patience` seconds. Where there are no locks, it holds none."""
    if _can_lock(path.parent):
        with FileLock(path, timeout=patience):
            yield
    else:
        yield
