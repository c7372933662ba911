"""The four panels that the field knows: variance, mean, cost and kurtosis against the level."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...estimator.results.rates import variance_noise
from ...estimator.results.records import NORMAL_95, ConvergenceResult, LevelResult
from ..labels import shared_title
from ..wording import RATE_SYMBOLS, UNDEFINED
from .style import (
    BARS,
    GUIDE,
    Series,
    Style,
    add_legend,
    label_decades,
    legend_keys,
    new_figure,
    positive,
    series_of,
)

_PANELS = {
    "variance": (r"$\log_2$ variance", "beta"),
    "mean": (r"$\log_2$ |mean|", "alpha"),
    "cost": (r"$\log_2$ cost per sample", "gamma"),
}
_SLOPE: Style = {"color": GUIDE, "linewidth": 0.9, "linestyle": ":"}
_BOUND: Style = {
    "marker": r"$\downarrow$",
    "markersize": 6,
    "markeredgewidth": 0.3,
    "linestyle": "",
}
_SLOPE_LABEL: Style = {"textcoords": "offset points", "color": "0.25"}
_MOST_SLOPES = 3  # in a panel


def _rates(result: ConvergenceResult) -> str:
    rates = {symbol: getattr(result, name) for name, symbol in RATE_SYMBOLS.items()}
    return ", ".join(f"{s} = {UNDEFINED if r is None else f'{r:.2f}'}" for s, r in rates.items())


def _half_width(level: LevelResult, key: str) -> float:
    error = level.variance * variance_noise(level) if key == "variance" else level.standard_error
    return NORMAL_95 * error


def _draw_differences(
    axes: Axes, x: np.ndarray, levels: Sequence[LevelResult], key: str, one: Series
) -> bool:
    """Return whether some are lost in the noise. Only their upper bounds are drawn."""
    sizes = np.abs([getattr(level, key) for level in levels])
    widths = np.array([_half_width(level, key) for level in levels])
    is_clear, tops = sizes > widths, np.log2(positive(sizes + widths))
    heights, bottoms = (np.log2(positive(v * is_clear)) for v in (sizes, sizes - widths))
    axes.errorbar(x, heights, [heights - bottoms, tops - heights], **BARS, **one.line)
    axes.plot(x[~is_clear], tops[~is_clear], color=one.colour, **_BOUND)
    return bool(np.isfinite(tops[~is_clear]).any())


def _draw_slopes(
    axes: Axes, results: Sequence[ConvergenceResult], places: Sequence[np.ndarray], key: str
) -> None:
    """The nearest half to each rate, beneath the lowest levels that it was fitted on."""
    name, sign = _PANELS[key][1], 1 if key == "cost" else -1
    lowest: dict[float, tuple[float, np.ndarray]] = {}
    for result, x in zip(results, places, strict=True):
        if slope := sign * round(2 * (getattr(result, name) or 0)) / 2:
            fitted = result.fitted_levels[name]
            heights = np.log2(positive([getattr(result.levels[i], key) for i in fitted]))
            if (start := (heights - slope * x[fitted]).min()) < lowest.get(slope, (math.inf,))[0]:
                lowest[slope] = start, x[[fitted[0], fitted[-1]]]
    gap = 0.06 * np.ptp(axes.get_ylim())
    for slope, (start, ends) in list(lowest.items())[:_MOST_SLOPES]:
        axes.plot(ends, line := start - gap + slope * ends, **_SLOPE)
        power = {1.0: "", -1.0: "-"}.get(slope, f"{slope:g}")
        text, is_last = rf"$2^{{{power}\ell}}$", ends[1] == max(x[-1] for x in places)
        if is_last:  # beside its end, where no level follows
            axes.annotate(text, (ends[1], line[1]), (2, 0), va="center", **_SLOPE_LABEL)
        else:
            axes.annotate(
                text, (ends.mean(), line.mean()), (0, -2), ha="right", va="top", **_SLOPE_LABEL
            )


def _draw_kurtosis(
    axes: Axes,
    results: Sequence[ConvergenceResult],
    places: Sequence[np.ndarray],
    series: list[Series],
) -> None:
    for result, x, one in zip(results, places, series, strict=True):
        values = positive([level.kurtosis for level in result.levels[1:]])
        axes.plot(x[1:], values, **one.line)
        if error := result.standard_errors["kurtosis"]:
            axes.errorbar(x[-1], values[-1], NORMAL_95 * error, color=one.colour, **BARS)
    highest = max(level.kurtosis or 0 for result in results for level in result.levels[1:])
    axes.set(ylabel="kurtosis", yscale="log" if highest > 50 else "linear")
    axes.set_ylim(*((1, 3 * highest) if highest > 50 else (0, 1.15 * highest or 1)))
    if highest > 50:
        label_decades(axes.yaxis)


def draw(results: Sequence[ConvergenceResult]) -> Figure:
    """Levels are counted from the coarsest base, so that equal grids stand above each other."""
    figure, series = new_figure(shared_title(results), 3.9), series_of(results)
    *others, kurtosis = figure.subplots(2, 2, sharex=True).flat
    panels, has_bounds = dict(zip(_PANELS, others, strict=True)), False
    base = min(result.levels[0].steps for result in results)
    places = [np.log2([level.steps / base for level in result.levels]) for result in results]
    for result, x, one in zip(results, places, series, strict=True):
        panels["cost"].plot(x, np.log2(positive([e.cost for e in result.levels])), **one.line)
        for key in ("variance", "mean"):
            has_bounds |= _draw_differences(panels[key], x[1:], result.levels[1:], key, one)
            fine = [getattr(level, f"{key}_fine") for level in result.levels]
            if key == "variance" and result.levels[0].kurtosis is None:
                fine[0] = 0.0  # rounding noise would set the scale
            panels[key].plot(x, np.log2(positive(fine)), **one.faint_line)
    _draw_kurtosis(kurtosis, results, places, series)

    for key, axes in panels.items():
        _draw_slopes(axes, results, places, key)
        axes.set_ylabel(_PANELS[key][0])
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    finest = max(x[-1] for x in places)
    kurtosis.set_xlim(-0.05 * finest, 1.2 * finest)
    factor = rf"{base}\cdot " * (base > 1)
    for axes in (panels["cost"], kurtosis):
        axes.set_xlabel(rf"level $\ell$, with ${factor}2^\ell$ steps")
        axes.set_xticks(range(0, int(finest) + 1, math.ceil(finest / 6)))
    look = series[0] if len(series) == 1 else Series("", GUIDE, "o")
    marks = [(r"$P_\ell - P_{\ell-1}$, 95%", look.line), (r"$P_\ell$", look.faint_line)]
    marks += [("upper bound", {"color": look.colour} | _BOUND)] * has_bounds
    rated = [(f"{s.label}:  {_rates(r)}", s.line) for s, r in zip(series, results, strict=True)]
    add_legend(figure, legend_keys(rated) or [(_rates(results[0]), look.line)], marks)
    return figure
