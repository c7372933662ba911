"""Which code turns samplers into moments, so that results of different code never mix."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ....version import __version__

_SAMPLING_CODE = ("problem", "sampling", "kernel", "smoothing")


def digest_of(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:20]


@cache
def kernel_digest() -> str:
    estimator = Path(__file__).parents[2]
    nested = (path for folder in _SAMPLING_CODE for path in (estimator / folder).rglob("*.py"))
    return digest_of([*estimator.glob("*.py"), *nested])


def code_version() -> str:
    return f"mlmc-smooth {__version__} (kernel {kernel_digest()[:8]})"
