"""Compiled stages, each loaded once: from memory, from the disk cache, or from the compiler."""

import hashlib
import importlib.util
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from ....errors import InputError
from ....files import write_atomically
from .calling import STAGE_SIGNATURE
from .folders import in_cached_folder

_loaded: dict[str, Any] = {}
_loading = threading.RLock()
_hurry = threading.local()
Built = TypeVar("Built")


class _NotLoadedError(Exception):
    pass


def if_loaded(build: Callable[[], Built]) -> Built | None:
    """None as soon as it needs a stage that is not in memory, which may take seconds to make."""
    _hurry.is_on = True
    try:
        return build()
    except _NotLoadedError:
        return None
    finally:
        _hurry.is_on = False


def _compiled(function: Any, folder: Path) -> Any:
    users_own, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.cfunc(STAGE_SIGNATURE, cache=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = users_own


def _stage_address(name: str, function_in: Callable[[Path], Any]) -> int:
    if name not in _loaded and getattr(_hurry, "is_on", False):
        raise _NotLoadedError
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, but the kernel runs only compiled; unset it")
    with _loading:
        if name not in _loaded:
            _loaded[name] = in_cached_folder(name, lambda f: _compiled(function_in(f), f))
        return int(_loaded[name].address)


def stage_address(stage: Callable[..., None]) -> int:
    """Load or compile a stage that is written by hand."""
    module = stage.__module__.rpartition(".")[2]
    return _stage_address(f"{module}_{stage.__name__}", lambda _folder: stage)


def sweep_address(description: str, write_source: Callable[[], str]) -> int:
    """Load the generated sweep that `description` identifies; write it only if it is new."""
    name = "sweep_" + hashlib.sha256(description.encode()).hexdigest()[:20]

    def import_sweep(folder: Path) -> Any:
        path = folder / "sweep.py"
        if not path.exists():
            write_atomically(path, write_source())
        specification = importlib.util.spec_from_file_location(name, path)
        assert specification and specification.loader
        module = sys.modules[name] = importlib.util.module_from_spec(specification)
        specification.loader.exec_module(module)
        return module.sweep

    return _stage_address(name, import_sweep)
