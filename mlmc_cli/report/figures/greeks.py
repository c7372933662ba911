"""The sensitivities of one problem as bars, with their 95% intervals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ...estimator.results.records import EstimateResult
from ..labels import sensitivity_name, shared_title
from ..wording import with_error
from .style import (
    BARS,
    EXACT,
    GUIDE,
    MISSED,
    MISSED_KEY,
    add_legend,
    literal,
    new_figure,
    series_named,
)

_MOST_BARS = 40  # that fit on a page


def draw(results: Sequence[EstimateResult]) -> Figure:
    """The intervals are too short to see beside the bars, so a second panel shows them alone."""
    largest = np.argsort([-np.nan_to_num(abs(np.array(r.estimate)), nan=np.inf) for r in results])
    shown = [results[i] for i in sorted(largest[:_MOST_BARS])]
    note = f"; the largest {len(shown)} of {len(results)}" * (len(shown) < len(results))
    figure = new_figure(shared_title(results) + note, 1.2 + 0.22 * len(shown))
    bars, errors = figure.subplots(1, 2, width_ratios=(3, 2))
    values, widths, exact, converged = (
        np.array([getattr(result, key) for result in shown], float)
        for key in ("estimate", "half_width", "reference", "converged")
    )
    rows, (series,), is_known = np.arange(len(shown)), series_named([""]), np.isfinite(widths)
    texts = [literal(with_error(*pair)) for pair in zip(values, widths, strict=True)]
    widths, has_exact = np.where(is_known, widths, np.nan), bool(np.isfinite(exact).all())
    drawn = bars.barh(rows, np.nan_to_num(values), 0.62, color=series.colour, alpha=0.55)
    for bar, is_met in zip(drawn, converged, strict=True):
        bar.set(fill=bool(is_met), edgecolor=series.colour)
    bars.errorbar(values, rows, xerr=widths, linestyle="", color="black", **BARS)
    bars.axvline(0, color=GUIDE, linewidth=0.8)
    bars.set_yticks(rows, [literal(sensitivity_name(result)) for result in shown])
    bars.set_xlabel("derivative")

    offsets = np.where(is_known, values - exact if has_exact else 0.0, np.nan)
    errors.errorbar(offsets, rows, xerr=widths, linestyle="", **BARS, **series.line)
    errors.plot(offsets[converged == 0], rows[converged == 0], **series.line, **MISSED)
    errors.axvline(0, **EXACT if has_exact else {"color": GUIDE, "linewidth": 0.8})
    errors.set_yticks(rows, texts, fontsize=8)
    errors.tick_params(axis="y", left=False, labelleft=False, labelright=True)
    errors.set_xlabel("estimate − exact" if has_exact else "error")
    errors.ticklabel_format(axis="x", scilimits=(-2, 3))
    for axes in (bars, errors):
        axes.set_ylim(len(shown) - 0.4, -0.6)
        axes.grid(axis="y", visible=False)
    key = "95% interval", {"color": GUIDE, "marker": "_", "markersize": 12, "linestyle": ""}
    add_legend(figure, [key, *[MISSED_KEY] * (not converged[is_known].all())])
    return figure
