"""The look of all figures: legible at a journal's column width, and in greyscale."""

import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator, ScalarFormatter

from ...errors import Notice
from ...estimator.results.records import SavedResult
from ..arrangement import MOST_LINES
from ..labels import series_labels
from ..wording import brief, typeset
from .fonts import lend_letters

Style = dict[str, Any]
WIDTH = 5.0  # inches
GUIDE = "0.45"
EXACT: Style = {"color": "black", "linewidth": 0.8, "linestyle": "--"}
BARS: Style = {"elinewidth": 0.8, "capsize": 2, "capthick": 0.8}
MISSED: Style = {"markerfacecolor": "white", "markersize": 6, "linestyle": "", "zorder": 3}
MISSED_KEY = "missed TOL", {"color": GUIDE, "marker": "o"} | MISSED
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 9.5,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-3, 6),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.92",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 170,
}
_LINE_LETTERS = 66  # that fit across a figure
_DRAWING = threading.RLock()  # Matplotlib has one set of settings and one parser for all threads

# Okabe and Ito's colours for colour-blind readers. The marker says the same in greyscale.
_METHODS = {
    ("euler", "numerical"): ("#0072B2", "o"),
    ("euler", "none"): ("#D55E00", "s"),
    ("milstein", "numerical"): ("#009E73", "^"),
    ("milstein", "none"): ("#CC79A7", "D"),
    ("antithetic", "numerical"): ("#000000", "v"),
    ("tailored", "numerical"): ("#AA4499", "<"),
    ("splitting", "numerical"): ("#882255", ">"),
    ("series", "numerical"): ("#332288", "h"),
}
_ONE_LEVEL = {"numerical": ("#56B4E9", "P"), "none": ("#E69F00", "X")}
_BASELINE = ("#7F6000", "p")
_COLOURS = ("#0072B2", "#D55E00", "#000000", "#009E73", "#E69F00", "#882255", "#56B4E9", "#7F7F7F")
_MARKERS = "os^Dv<PX"
_DASHES = ((), (5, 1.5), (1, 1.2), (5, 1.5, 1, 1.5), (2.5, 1.5), (8, 2), (4, 1, 1, 1, 1, 1), (1, 3))


class Series(NamedTuple):
    label: str
    colour: str
    marker: str
    dashes: tuple[float, ...] = ()

    @property
    def line(self) -> Style:
        """Solid, for figures in which dashes mean something else."""
        return {"color": self.colour, "marker": self.marker}

    @property
    def own_line(self) -> Style:
        return self.line | {"linestyle": (0, self.dashes) if self.dashes else "-"}

    @property
    def faint_line(self) -> Style:
        """Hollow, larger and behind, so that it shows where it coincides with the solid one."""
        hollow = {"markerfacecolor": "white", "markersize": 6, "markeredgewidth": 0.7}
        return self.line | hollow | {"linestyle": "--", "linewidth": 0.8, "zorder": 1.9}


@contextmanager
def house_style() -> Iterator[None]:
    """From Matplotlib's defaults: a user's `text.usetex` would run names through LaTeX."""
    with _DRAWING, matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `savefig` says so once
        yield


class _PlainTicks(ScalarFormatter):
    """Only the power of ten is set as mathematics, which takes milliseconds for each label."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos).removeprefix(r"$\mathdefault{").removesuffix("}$")


class StyledFigure(Figure):
    """It keeps its look when it is saved later, and a notebook shows it without pyplot."""

    _told: frozenset[str] = frozenset()

    def add_subplot(self, *args: Any, **kwargs: Any) -> Any:
        axes = super().add_subplot(*args, **kwargs)
        for axis in (axes.xaxis, axes.yaxis):
            if type(axis.get_major_formatter()) is ScalarFormatter:
                axis.set_major_formatter(_PlainTicks())
                axis.isDefault_majfmt = True  # so that dates or categories may still replace it
        return axes

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with house_style():
            missing = lend_letters(self) - self._told
            super().savefig(*args, **kwargs)
        if missing:
            self._told |= missing
            notice = (
                f"No installed TrueType font has {brief(''.join(sorted(missing)))}, so the figure "
                "shows boxes. Install one, clear Matplotlib's font cache, and plot again."
            )
            warnings.warn(notice, Notice, stacklevel=2)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=130)
        return image.getvalue()


def literal(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as mathematics."""
    return typeset(text).replace("$", r"\$")


def _look_of_method(config: dict[str, Any]) -> tuple[str, str]:
    if config["estimator"] == "mc":
        return _ONE_LEVEL.get(config["smoothing"], _BASELINE)
    return _METHODS.get((config["scheme"], config["smoothing"]), _BASELINE)


def series_named(labels: Sequence[str]) -> list[Series]:
    """Too many for a palette go from dark to light, in their order."""
    ramp = map(to_hex, colormaps["viridis"](np.linspace(0, 0.85, len(labels))))
    colours = _COLOURS if len(labels) <= MOST_LINES else list(ramp)
    return [
        Series(literal(label), colours[i], _MARKERS[i % MOST_LINES], _DASHES[i % MOST_LINES])
        for i, label in enumerate(labels)
    ]


def series_of(results: Sequence[SavedResult], labels: Sequence[str] = ()) -> list[Series]:
    """A method keeps its colour and marker wherever it is the only one of its kind."""
    series = series_named(labels or series_labels(results))
    looks = [_look_of_method(result.config) for result in results]
    if len(set(looks)) < len(looks):
        return series
    return [one._replace(colour=c, marker=m) for one, (c, m) in zip(series, looks, strict=True)]


def new_figure(title: str, height: float) -> Figure:
    figure = StyledFigure(figsize=(WIDTH, height), layout="constrained")
    figure.suptitle(textwrap.fill(literal(title), _LINE_LETTERS))
    return figure


def thinned(items: Sequence[Any], most: int) -> list[Any]:
    """Evenly, with the first and the last."""
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def legend_keys(keys: list[tuple[str, Style]]) -> list[tuple[str, Style]]:
    """None for one series alone, which the title names, and only some of very many."""
    return keys * (len(keys) > 1) if len(keys) <= 2 * MOST_LINES else thinned(keys, MOST_LINES)


def _length(label: str) -> int:
    """In letters, of which mathematics has fewer than its source."""
    return len(re.sub(r"\\[a-z]+|[$^_{}\\]", "", label))


def add_legend(figure: Figure, *groups: Sequence[tuple[str, Style]]) -> None:
    """Each group below the last, under the panels, where they hide no data. The figure grows."""
    groups = tuple(filter(None, groups))
    floor, height = 0.0, figure.get_figheight()
    placed = []
    for entries in reversed(groups):
        labels = [
            textwrap.fill(label, _LINE_LETTERS) if _length(label) > _LINE_LETTERS else label
            for label, _ in entries
        ]
        fit = (_LINE_LETTERS + 8) // (max(map(_length, labels)) + 8)
        rows = math.ceil(len(entries) / min(max(fit, 1), 4))
        legend = figure.legend(
            [Line2D([], [], **style) for _, style in entries],
            [f" {label}" for label in labels],  # a leading underscore would hide one
            loc="lower center",
            ncols=math.ceil(len(entries) / rows),
            handlelength=2.6,
            handletextpad=0.4,
            columnspacing=1.4,
            borderaxespad=0,
        )
        placed.append((legend, floor))
        floor += legend.get_window_extent().height / figure.dpi
    figure.set_figheight(whole := height + floor)
    for legend, bottom in placed:
        legend.set_bbox_to_anchor((0.5, bottom / whole))
        legend.set_in_layout(False)
    figure.set_layout_engine("constrained", rect=(0, floor / whole, 1, height / whole))


def label_decades(axis: Axis) -> None:
    """On a logarithmic axis: at least two labelled ticks, all at powers of ten."""
    low, high = axis.get_view_interval()
    if math.floor(math.log10(high)) <= math.ceil(math.log10(low)):
        axis.set_view_interval(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high)))
    axis.set_major_locator(LogLocator(numticks=6))
    axis.set_minor_formatter(NullFormatter())
    if high > 1e2 * low:  # they would crowd, and each takes time to draw
        axis.set_minor_locator(NullLocator())


def positive(values: Iterable[float | None]) -> list[float]:
    """For a logarithmic axis: zeros and undefined values become gaps."""
    return [abs(value) if value and abs(value) > 1e-300 else math.nan for value in values]
