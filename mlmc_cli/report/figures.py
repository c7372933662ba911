"""Results -> a figure on disk, as PNG and PDF."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from ..files import with_ending, write_atomically
from . import complexity_figure, convergence_figure, estimate_figure
from .storage import SavedResult
from .style import SETTINGS

_DRAWERS: dict[str, Callable[[Any], Figure]] = {
    "convergence": convergence_figure.draw,
    "complexity": complexity_figure.draw,
    "estimate": estimate_figure.draw,
}
_METADATA: dict[str, Any] = {"png": {"Software": None}, "pdf": {"CreationDate": None}}


@contextmanager
def house_style() -> Iterator[None]:
    """From Matplotlib's defaults: a user's `text.usetex` would run names through LaTeX."""
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def save_figure(figure: Figure, stem: Path, kinds: Sequence[str] = ("png", "pdf")) -> list[Path]:
    paths = [with_ending(stem, f".{kind}") for kind in kinds]
    for path, kind in zip(paths, kinds, strict=True):
        figure.savefig(image := io.BytesIO(), format=kind, metadata=_METADATA[kind])
        write_atomically(path, image.getvalue())
    return paths


def plot_results(results: Sequence[SavedResult], stem: Path) -> list[Path]:
    if len({result.kind for result in results}) != 1:
        raise ValueError("a figure takes one or more results of one kind")
    with house_style():
        return save_figure(_DRAWERS[results[0].kind](results), stem)
