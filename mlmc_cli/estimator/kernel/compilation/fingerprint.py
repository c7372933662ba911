"""Which code turns samplers into moments, so that results of different code never mix."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ....version import __version__


def digest_of(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:20]


@cache
def kernel_digest() -> str:
    here = Path(__file__).parents[2]
    patterns = ("kernel/**/*.py", "problem/**/*.py", "sampling/*.py", "*.py")
    return digest_of(path for pattern in patterns for path in here.glob(pattern))


def code_version() -> str:
    return f"mlmc-smooth {__version__} (kernel {kernel_digest()[:8]})"
