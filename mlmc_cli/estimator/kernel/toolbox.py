"""The kernel's functions, for the stages of smoothing methods: `toolbox.where(...)` and so on.

They load when a stage is compiled. So a method's file can hold both its stage and its properties,
and reading a config or drawing a result still does not wait for Numba.
"""

from importlib import import_module
from typing import Any

_MODULES = (
    ".simd.lanes",
    ".simd.elementary",
    ".simd.normal",
    ".paths.observing",
    ".roots.one_direction",
    ".roots.joint",
    ".roots.piecewise",
    ".paths.differencing",
)


def __getattr__(name: str) -> Any:
    if not name.startswith("_"):
        for module in _MODULES:
            if found := getattr(import_module(module, __package__), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
