"""Compiled stages, each loaded once: from memory, from the disk cache, or from the compiler."""

import ctypes
import hashlib
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from ..job import Job
from ..simd.translator import translated
from .disk import cached
from .fingerprint import digest_of

STAGE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)  # calls release the GIL

_loaded: dict[tuple[Any, str], int] = {}
_loading = threading.Lock()
_hurry = threading.local()
Built = TypeVar("Built")


class _NotLoadedError(Exception):
    pass


def if_loaded(build: Callable[[], Built]) -> Built | None:
    """None as soon as it needs a stage that is not in memory, which may take a while to make."""
    _hurry.is_on = True
    try:
        return build()
    except _NotLoadedError:
        return None
    finally:
        _hurry.is_on = False


def _load(stage: Callable[..., None], layout: type, known: tuple[Any, ...]) -> int:
    from . import machine_code

    homes = (each.__module__ for each in (stage, layout, translated, machine_code.object_code))
    key = repr((stage.__name__, known, *map(digest_of, homes), machine_code.target()))
    name = f"{stage.__name__}_{hashlib.sha256(key.encode()).hexdigest()}"

    def compiled() -> bytes:
        return machine_code.object_code(translated(stage, name, layout, *known))

    return machine_code.loaded(cached(stage.__name__, key, compiled), name)


def stage_address(stage: Callable[..., None], *known: Any, layout: type = Job) -> int:
    """`known` are its arguments after the first two. Their reprs must tell them apart."""
    if (key := (stage, repr(known))) not in _loaded:
        if getattr(_hurry, "is_on", False):
            raise _NotLoadedError
        with _loading:
            if key not in _loaded:
                _loaded[key] = _load(stage, layout, known)
    return _loaded[key]
