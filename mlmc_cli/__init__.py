"""Multilevel Monte Carlo with numerical smoothing. The public names are those of `mlmc_cli.api`."""

from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

if TYPE_CHECKING:
    from .api import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        # Loaded on first use, so that `--help` does not wait for NumPy.
        from importlib import import_module

        if not name.startswith("_") or name == "__all__":
            api = import_module(".api", __name__)
            if name in api.__all__ or name == "__all__":
                return getattr(api, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
