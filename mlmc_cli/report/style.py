"""The look of all figures: legible at a journal's column width, and in greyscale."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .storage import SavedResult
from .wording import method_name, problem_name, series_names

WIDTH = 5.0  # inches
GUIDE = "0.45"
SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 9.5,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "0.92",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 170,
}

# Okabe and Ito's colours for colour-blind readers. The marker says the same in greyscale.
_METHODS = {
    ("euler", "numerical"): ("#0072B2", "o"),
    ("euler", "none"): ("#D55E00", "s"),
    ("milstein", "numerical"): ("#009E73", "^"),
    ("milstein", "none"): ("#CC79A7", "D"),
    ("antithetic", "numerical"): ("#000000", "v"),
    ("tailored", "numerical"): ("#332288", "<"),
    ("splitting", "numerical"): ("#882255", ">"),
}
_ONE_LEVEL = {"numerical": ("#56B4E9", "P"), "none": ("#E69F00", "X")}
_BASELINE = ("#7F6000", "p")
_SPARE_MARKERS = "*hd8"


class Series(NamedTuple):
    label: str
    colour: str
    marker: str

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker}

    @property
    def faint_line(self) -> dict[str, Any]:
        """Hollow, larger and behind, so that it shows where it coincides with the solid one."""
        hollow = {"markerfacecolor": "white", "markersize": 6, "markeredgewidth": 0.7}
        return self.line | hollow | {"linestyle": "--", "linewidth": 0.8, "zorder": 1.9}


def literal(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def _darker(colour: str, times: int) -> str:
    return "#" + "".join(f"{round(part * 0.55**times):02x}" for part in bytes.fromhex(colour[1:]))


def series_of(results: Sequence[SavedResult]) -> list[Series]:
    """A method keeps its colour in every figure; its repeats get other markers and shades."""
    configs, seen, series = [result.config for result in results], list[str](), []
    for label, config in zip(
        series_names([r.name for r in results], configs), configs, strict=True
    ):
        colour, marker = _METHODS.get((config["scheme"], config["smoothing"]), _BASELINE)
        if config["estimator"] == "mc":
            colour, marker = _ONE_LEVEL.get(config["smoothing"], _BASELINE)
        if repeats := seen.count(colour):
            marker = _SPARE_MARKERS[(repeats - 1) % len(_SPARE_MARKERS)]
        seen.append(colour)
        series.append(Series(literal(label), _darker(colour, repeats % 3), marker))
    return series


def new_figure(results: Sequence[SavedResult], height: float) -> Figure:
    """Titled with what the results have in common."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    shared = [{name(result.config) for result in results} for name in (problem_name, method_name)]
    figure.suptitle(
        literal("; ".join(names.pop() for names in shared if len(names) == 1)), wrap=True
    )
    return figure


def add_legend(figure: Figure, series: Sequence[Series], *keys: tuple[str, dict[str, Any]]) -> None:
    """Below the panels, where it hides no data; the figure grows to make room."""
    entries = [(one.label, one.line) for one in series if len(series) > 1] + list(keys)
    if entries:
        columns = 1 if max(len(label) for label, _ in entries) > 36 and len(series) > 1 else 2
        handles = [Line2D([], [], **style) for _, style in entries]
        labels = [f" {label}" for label, _ in entries]  # a leading underscore would hide one
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)
        figure.set_figheight(figure.get_figheight() + 0.18 * math.ceil(len(entries) / columns))


def positive(values: Sequence[float | None]) -> list[float]:
    """For a logarithmic axis: zeros and undefined values become gaps."""
    return [abs(value) if value and abs(value) > 1e-300 else math.nan for value in values]
