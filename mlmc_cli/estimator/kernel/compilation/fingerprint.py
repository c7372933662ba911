"""Digests of the package's own code, so that what different code made never mixes."""

import hashlib
import sys
from enum import EnumType
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from ....version import __version__

_SAMPLING_CODE = ("problem", "sampling", "kernel", "smoothing")
_CONSTANTS = int, float, EnumType
_KERNEL, _PACKAGE = __name__.rsplit(".", 2)[0], __name__.partition(".")[0]


def _home_of(value: Any) -> str:
    """The module whose code it brings along. Classes from outside the kernel are only its data."""
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    within = _PACKAGE if isinstance(value, FunctionType) else _KERNEL
    return home if f"{home}.".startswith(f"{within}.") else ""


@cache
def digest_of(module_name: str) -> str:
    """Of a module's source, and of the numbers and the code that it imports."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    homes = dict[str, None]()
    for name, value in vars(module).items():
        if isinstance(value, _CONSTANTS):
            digest.update(repr((name, [*value] if isinstance(value, EnumType) else value)).encode())
        elif not name.startswith("__"):
            homes[_home_of(value)] = None
    for home in homes:
        if home not in ("", module_name):
            digest.update(digest_of(home).encode())
    return digest.hexdigest()


@cache
def code_version() -> str:
    """Of all that turns samplers into moments."""
    estimator, digest = Path(__file__).parents[2], hashlib.sha256()
    nested = (path for folder in _SAMPLING_CODE for path in (estimator / folder).rglob("*.py"))
    for path in sorted([*estimator.glob("*.py"), *nested]):
        digest.update(path.name.encode() + path.read_bytes())
    return f"mlmc-smooth {__version__} (kernel {digest.hexdigest()[:8]})"
