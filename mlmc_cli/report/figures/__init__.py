"""Results -> a figure, and a figure on disk as PNG and PDF."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...estimator.results.records import SavedResult
from ...files import with_ending, write_atomically
from . import backend as backend  # before anything loads Matplotlib
from . import complexity, convergence, estimate, sweep
from .style import house_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWERS: dict[str, Callable[[Any], "Figure"]] = {
    "convergence": convergence.draw,
    "complexity": complexity.draw,
    "estimate": estimate.draw,
}
_METADATA: dict[str, Any] = {"png": {"Software": None}, "pdf": {"CreationDate": None}}


def save_figure(figure: "Figure", stem: Path, kinds: Sequence[str] = ("png", "pdf")) -> list[Path]:
    paths = [with_ending(stem, f".{kind}") for kind in kinds]
    for path, kind in zip(paths, kinds, strict=True):
        figure.savefig(image := io.BytesIO(), format=kind, metadata=_METADATA[kind])
        write_atomically(path, image.getvalue())
        figure.set_layout_engine("none")  # laying it out again takes as long as drawing it
    return paths


def figure_of(results: Sequence[SavedResult], overlay: bool = False) -> "Figure":
    """A sweep has its key on the axis, unless its levels or its costs are to be overlaid."""
    if len({result.kind for result in results}) != 1:
        raise ValueError("a figure takes one or more results of one kind")
    with house_style():
        swept = sweep.draw(results, overlay)
        return swept or _DRAWERS[results[0].kind](results)
