"""The four panels that the field knows: variance, mean, cost and kurtosis against the level."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..estimator.results.records import ConvergenceResult
from .style import GUIDE, Series, add_legend, new_figure, positive, series_of
from .wording import RATE_SYMBOLS

_PANELS = (
    ("variance", r"$\log_2$ variance", "beta"),
    ("mean", r"$\log_2$ |mean|", "alpha"),
    ("cost", r"$\log_2$ cost per sample", "gamma"),
)


def _rates(results: Sequence[ConvergenceResult], name: str) -> str:
    rates = [getattr(result, name) for result in results]
    text = ", ".join("–" if rate is None else f"{rate:.2f}" for rate in rates)
    return f"{RATE_SYMBOLS[name]} = {text}" if len(results) <= 4 else ""


def draw(results: Sequence[ConvergenceResult]) -> Figure:
    figure, series = new_figure(results, 4.1), series_of(results)
    *panels, kurtosis = figure.subplots(2, 2, sharex=True).flat
    for result, one in zip(results, series, strict=True):
        levels = [level.level for level in result.levels]
        for axes, (key, _, _) in zip(panels, _PANELS, strict=True):
            first = int(key != "cost")  # level 0 is no difference
            values = [getattr(level, key) for level in result.levels]
            axes.plot(levels[first:], np.log2(positive(values[first:])), **one.line)
            if first:
                fine = [getattr(level, f"{key}_fine") for level in result.levels]
                if key == "variance" and result.levels[0].kurtosis is None:
                    fine[0] = 0.0  # rounding noise would set the scale
                axes.plot(levels, np.log2(positive(fine)), **one.faint_line)
        kurtosis.plot(levels[1:], positive([e.kurtosis for e in result.levels[1:]]), **one.line)

    for axes, (_, label, rate) in zip(panels, _PANELS, strict=True):
        axes.set(ylabel=label, title=_rates(results, rate))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    highest = max(level.kurtosis or 0 for result in results for level in result.levels[1:])
    kurtosis.set(ylabel="kurtosis", yscale="log" if highest > 50 else "linear")
    kurtosis.set_ylim(*((1, 2 * highest) if highest > 50 else (0, 1.15 * highest or 1)))
    for axes in (panels[-1], kurtosis):
        axes.set_xlabel(r"level $\ell$")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    look = series[0] if len(series) == 1 else Series("", GUIDE, "")
    add_legend(
        figure, series, (r"$P_\ell - P_{\ell-1}$", look.line), (r"$P_\ell$", look.faint_line)
    )
    return figure
