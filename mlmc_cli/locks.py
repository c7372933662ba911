"""Locks between processes, which many network file systems lack."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .files import discard

_BUSY = errno.EACCES, errno.EAGAIN, errno.EDEADLK


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def held(path: Path) -> Iterator[bool]:
    """False if another holds it. Where there are no locks, all get it. Its file goes with it."""
    with path.open("ab") as stream:
        try:
            _lock(stream.fileno())
            is_ours = True
        except OSError as error:
            is_ours = error.errno not in _BUSY
        try:
            yield is_ours
        finally:
            if is_ours:
                if sys.platform == "win32":  # it cannot be removed while it is open
                    stream.close()
                discard(path)
