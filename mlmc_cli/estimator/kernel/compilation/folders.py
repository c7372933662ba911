"""The disk cache: safe to share, to damage, to delete and to be without."""

import atexit
import hashlib
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

import numba
import numpy
import platformdirs
from llvmlite import binding

from ....files import write_atomically
from ....locks import locked
from .fingerprint import digest_of, kernel_digest

Built = TypeVar("Built")
_PATIENCE = 60.0  # seconds; no stage takes longer to compile, so its lock's holder has stalled
_NAME_LENGTH = 12  # Windows allows 260 characters in a path, and Numba takes half of them


def _cache_root() -> Path:
    """Keyed on the kernel's sources, since Numba misses a change in a callee in another file.

    And on the processor, so that processes which cannot lock a folder still write the same to it.
    """
    versions = sys.implementation.cache_tag, numba.__version__, numpy.__version__
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    key = kernel_digest(), versions, processor, numba.config.CPU_NAME, numba.config.CPU_FEATURES
    users_own = platformdirs.user_cache_dir("mlmc-smooth", appauthor=False)
    home = Path(os.environ.get("MLMC_SMOOTH_CACHE") or users_own).absolute()
    return home / hashlib.sha256(repr(key).encode()).hexdigest()[:_NAME_LENGTH]


@cache
def _private_root() -> Path:
    root = Path(tempfile.mkdtemp(prefix="mlmc-smooth-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


def _in_shared_folder(folder: Path, build: Callable[[Path], Built]) -> Built:
    """Damaged machine code could crash the process or, worse, run; so it is checked before use."""
    seal = folder.with_suffix(".seal")

    def contents() -> bytes:
        return digest_of(path for path in folder.rglob("*") if path.is_file()).encode()

    folder.parent.mkdir(parents=True, exist_ok=True)
    with locked(folder.with_suffix(".lock"), _PATIENCE):
        before = contents()
        intact = seal.is_file() and seal.read_bytes() == before
        if not intact and folder.exists():
            shutil.rmtree(folder)
        folder.mkdir(exist_ok=True)
        built = build(folder)
        if (after := contents()) != before or not intact:
            seal.write_bytes(after)
    return built


def in_cached_folder(name: str, build: Callable[[Path], Built]) -> Built:
    """`build` gets a folder that is either as its last user left it, or empty."""
    try:
        return _in_shared_folder(_cache_root() / name, build)
    except (OSError, RuntimeError):  # the second is Numba's, if the folder goes while it works
        (folder := _private_root() / name).mkdir(parents=True, exist_ok=True)
        return build(folder)


def cached_array(name: str, make: Callable[[], numpy.ndarray]) -> numpy.ndarray:
    def load(folder: Path) -> numpy.ndarray:
        if not (path := folder / "array.npy").exists():
            numpy.save(stream := io.BytesIO(), make())
            write_atomically(path, stream.getvalue())
        return numpy.asarray(numpy.load(path))

    return in_cached_folder(name, load)
