"""The disk cache of compiled stages: safe to share, to damage and to be without."""

import atexit
import contextlib
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy
import platformdirs
from filelock import FileLock

from .calling import STAGE_SIGNATURE
from .fingerprint import digest_of, kernel_digest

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


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def cache_root() -> Path:
    """Keyed on the kernel's sources, since Numba misses a change in a callee in another file."""
    tools = f"{sys.implementation.cache_tag}-{numba.__version__}-{numpy.__version__}"
    home = os.environ.get("MLMC_SMOOTH_CACHE") or platformdirs.user_cache_dir("mlmc-smooth")
    root = Path(home).absolute() / f"{kernel_digest()}-{tools}"
    if not _writable(root):
        root = Path(tempfile.mkdtemp(prefix="mlmc-smooth-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


@contextlib.contextmanager
def cached_folder(name: str) -> Iterator[Path]:
    """A locked folder that is either as its last user left it, or empty.

    Damaged machine code could crash the process or, worse, run; so it is checked before use.
    """
    folder, seal = cache_root() / name, cache_root() / f"{name}.seal"

    def contents() -> bytes:
        return digest_of(path for path in folder.rglob("*") if path.is_file()).encode()

    with FileLock(cache_root() / f"{name}.lock"):
        before = contents()
        intact = seal.is_file() and seal.read_bytes() == before
        if not intact:
            shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(exist_ok=True)
        yield folder
        if (after := contents()) != before or not intact:
            seal.write_bytes(after)


def _stage_address(name: str, function_in: Callable[[Path], Any]) -> int:
    if name not in _loaded and getattr(_hurry, "is_on", False):
        raise _NotLoadedError
    with _loading:
        if name not in _loaded:
            with cached_folder(name) as folder:
                users_own, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
                try:
                    compile_stage = numba.cfunc(STAGE_SIGNATURE, cache=True, error_model="numpy")
                    _loaded[name] = compile_stage(function_in(folder))
                finally:
                    numba.config.CACHE_DIR = users_own
        return int(_loaded[name].address)


def stage_address(stage: Callable[..., None]) -> int:
    """Load or compile a stage that is written by hand."""
    module = stage.__module__.rpartition(".")[2]
    return _stage_address(f"{module}_{stage.__name__}", lambda _folder: stage)


def sweep_address(description: str, write_source: Callable[[], str]) -> int:
    """Load the generated sweep that `description` identifies; write it only if it is new."""
    name = "sweep_" + hashlib.sha256(description.encode()).hexdigest()[:20]

    def import_sweep(folder: Path) -> Any:
        path = folder / f"{name}.py"
        if not path.exists():
            path.write_text(write_source(), encoding="utf-8")
        specification = importlib.util.spec_from_file_location(name, path)
        assert specification and specification.loader
        module = sys.modules[name] = importlib.util.module_from_spec(specification)
        specification.loader.exec_module(module)
        return module.sweep

    return _stage_address(name, import_sweep)
