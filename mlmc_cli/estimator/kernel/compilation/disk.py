"""The disk cache: safe to share, to damage, to delete and to be without.

An entry is one file, put in place whole. So it needs no locks: processes that miss it at the same
time each make it, and write the same.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ....files import write_atomically

_NAME_LENGTH = 24  # of a key's digest; Windows allows 260 characters in a path
_NO_CACHE = OSError, RuntimeError  # the second is for a user with no home


def _path(name: str, key: str) -> Path:
    if not (folder := os.environ.get("MLMC_SMOOTH_CACHE")):
        import platformdirs

        folder = platformdirs.user_cache_dir("mlmc-smooth", appauthor=False)
    return Path(folder, f"{hashlib.sha256(key.encode()).hexdigest()[:_NAME_LENGTH]}.{name}")


def _seal(key: str, content: bytes) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(content)
    return digest.digest()


def cached(name: str, key: str, make: Callable[[], bytes]) -> bytes:
    """`key` holds all that the content depends on. Damaged machine code could crash the process
    or, worse, run; so the file begins with a checksum of both, which is checked before any use."""
    with suppress(*_NO_CACHE), _path(name, key).open("rb", buffering=0) as stream:
        seal, content = stream.read(hashlib.sha256().digest_size), stream.read()
        if seal == _seal(key, content):
            return content
    content = make()
    with suppress(*_NO_CACHE):
        (path := _path(name, key)).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, _seal(key, content) + content, is_durable=False)
    return content
