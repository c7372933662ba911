"""A sweep: the swept value on the axis, and a line for each value of the other keys."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from ...config.overrides import normal_key
from ...config.sensitivity import PATH
from ...config.swept_values import value_text
from ...estimator.results.records import NORMAL_95, SavedResult
from ..arrangement import MOST_LINES, Arrangement, arrange, is_a_sweep
from ..labels import key_name, shared_title, value_name
from ..rows import Row, summary_fields
from ..wording import RATE_SYMBOLS, measure_name
from . import greeks
from .style import (
    BARS,
    EXACT,
    GUIDE,
    MISSED,
    MISSED_KEY,
    Series,
    Style,
    add_legend,
    label_decades,
    legend_keys,
    literal,
    new_figure,
    series_named,
    series_of,
    thinned,
)

_UNKNOWN: Style = {"marker": "x", "markersize": 6, "linestyle": "", "clip_on": False}
_LOG_RANGE = 1e3  # positive values that span more get a logarithmic axis
_MOST_MEASURES = 9  # that get a panel each


class _Curve(NamedTuple):
    """A line, in the order of the axis."""

    x: np.ndarray
    rows: list[Row]
    series: Series
    style: Style

    def column(self, key: str) -> np.ndarray:
        return np.array([row.get(key) for row in self.rows], float)


def _curves(swept: Arrangement) -> list[_Curve]:
    lines, names = swept.lines, list(map(value_text, swept.values))
    labels = [line.label for line in lines]
    series = series_of([e.results[0] for e in lines], labels) if lines[1:] else series_named(labels)
    curves = []
    for position, (line, one) in enumerate(zip(lines, series, strict=True)):
        aside = (position - (len(lines) - 1) / 2) * 0.4 / len(lines)
        places = [names.index(value_text(value)) + aside for value in line.values]
        x = np.array(line.values if swept.is_numeric else places, float)
        rows = [summary_fields(line.results[i])[0] for i in np.argsort(x)]
        style = one.own_line if swept.is_numeric else one.line | {"linestyle": ""}
        curves.append(
            _Curve(np.sort(x), rows, one, style | {"markersize": 4 - 1.5 * (x.size > 20)})
        )
    return curves


def _is_geometric(values: np.ndarray) -> bool:
    """Whether the values lie more evenly on a logarithmic axis, and span enough to need one."""
    if values.size < 3 or values[0] <= 0 or values[-1] < 16 * values[0]:
        return False
    even, by_ratio = np.diff(values), np.diff(np.log(values))
    return bool(by_ratio.max() / by_ratio.sum() < even.max() / even.sum() / 1.5)


def _swept_axis(axes: Axes, swept: Arrangement, room: int) -> None:
    """`room` is the number of letters that fit along it."""
    values = swept.values
    if not swept.is_numeric:
        shown = thinned(range(len(values)), 2 * MOST_LINES)
        names = [literal(value_name(swept.key, values[i])) for i in shown]
        is_crowded = len(names) * (max(map(len, names)) + 1) > room
        slanted: Style = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(
            shown, [textwrap.fill(n, 24) for n in names], **slanted if is_crowded else {}
        )
        axes.set_xlim(-0.6, len(values) - 0.4)
    elif _is_geometric(np.unique(values)):
        axes.set_xscale("log")
        if len(values) <= room / 7:
            axes.set_xticks(values, [f"{value:.3g}" for value in values])
            axes.xaxis.set_minor_locator(NullLocator())
        else:
            label_decades(axes.xaxis)
    else:
        is_whole = all(isinstance(value, int) for value in values)
        axes.xaxis.set_major_locator(MaxNLocator(room // 7, steps=[1, 2, 5, 10], integer=is_whole))
    axes.set_xlabel(literal(key_name(swept.key)))


def _draw_line(axes: Axes, curve: _Curve, heights: np.ndarray, widths: Any, **changes: Any) -> None:
    """A point whose error is unknown would look exact, so it is a cross on the axis."""
    is_known = np.isfinite(heights + widths)
    heights, widths = np.where(is_known, heights, np.nan), np.where(is_known, widths, np.nan)
    bars: Style = BARS | {"capsize": 2 * (curve.x.size <= 20)}
    axes.errorbar(
        curve.x, heights, widths if np.any(widths) else None, **bars, **curve.style | changes
    )
    missed = curve.column("converged") == 0
    axes.plot(curve.x[missed], heights[missed], **curve.series.line, **MISSED)
    lost, floor = curve.x[~is_known], axes.get_xaxis_transform()
    if lost.size:
        axes.plot(lost, 0 * lost, transform=floor, color=curve.series.colour, **_UNKNOWN)
        axes.update_datalim(np.column_stack([lost, lost]), updatey=False)


def _marks(curves: Sequence[_Curve], has_gaps: bool) -> list[tuple[str, Style]]:
    is_missed = any(0 in c.column("converged")[np.isfinite(c.column("half_width"))] for c in curves)
    bar = "95% interval", {"color": GUIDE, "marker": "|", "markersize": 9, "linestyle": ""}
    unknown = "not known", {"color": GUIDE} | _UNKNOWN
    return [bar, *[MISSED_KEY] * is_missed, *[unknown] * has_gaps]


def _keys(curves: Sequence[_Curve]) -> list[tuple[str, Style]]:
    return legend_keys([(curve.series.label, curve.style) for curve in curves])


def _draw_values(axes: Axes, curves: Sequence[_Curve]) -> bool:
    """Return whether the axis is logarithmic."""
    for curve in curves:
        _draw_line(axes, curve, curve.column("estimate"), curve.column("half_width"))
    known = np.concatenate(
        [c.column("estimate")[np.isfinite(c.column("half_width"))] for c in curves]
    )
    lows = np.concatenate([c.column("estimate") - c.column("half_width") for c in curves])
    is_log = known.size > 0 and not (lows[np.isfinite(lows)] <= 0).any()
    if is_log := is_log and known.max() > _LOG_RANGE * known.min():
        axes.set_yscale("log")
        label_decades(axes.yaxis)
    return bool(is_log)


def _draw_errors(axes: Axes, curves: Sequence[_Curve], is_relative: bool) -> None:
    """The bars are too short to see at the scale of the values."""
    has_exact = all(np.isfinite(curve.column("reference")).all() for curve in curves)
    spacing = np.ptp(np.concatenate([c.x for c in curves])) / max(c.x.size for c in curves)
    for position, curve in enumerate(curves):
        value, width = curve.column("estimate"), curve.column("half_width")
        unit = value if is_relative else 1.0
        if has_exact:
            is_joined = curve.style["linestyle"] != "" and axes.get_xscale() == "linear"
            aside = (position - (len(curves) - 1) / 2) * 0.4 / len(curves) * spacing * is_joined
            error = (value - curve.column("reference")) / unit
            _draw_line(axes, curve._replace(x=curve.x + aside), error, width / unit, linestyle="")
        else:
            _draw_line(axes, curve, width / unit, 0.0)
    if has_exact:
        axes.axhline(0, **EXACT)
    else:
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    name = "estimate − exact" if has_exact else "half-width"
    axes.set_ylabel(name + ",\nrelative" * is_relative)
    axes.ticklabel_format(axis="y", scilimits=(-2, 3))


def _draw_estimates(title: str, swept: Arrangement) -> Figure:
    """Lines that measure different things, such as several Greeks, get a panel each."""
    curves, panels = _curves(swept), dict[str, list[_Curve]]()
    for line, curve in zip(swept.lines, curves, strict=True):
        measures = {measure_name(result.config) for result in line.results}
        panels.setdefault(measures.pop() if len(measures) == 1 else "estimate", []).append(curve)
    panels = panels if len(panels) <= _MOST_MEASURES else {"estimate": curves}
    figure = new_figure(title, 2.3 + 1.2 * max(len(panels) - 1, 1))
    ratios = (2, 1) if len(panels) == 1 else (1,) * len(panels)
    column = figure.subplots(len(ratios), sharex=True, height_ratios=ratios)
    _swept_axis(column[-1], swept, room=56)
    for axes, (measure, own) in zip(column, panels.items(), strict=False):
        is_log = _draw_values(axes, own)
        axes.set_ylabel(literal(measure))
    if len(panels) == 1:
        _draw_errors(column[-1], curves, is_log)
    figure.align_ylabels()
    has_gaps = not all(np.isfinite(curve.column("half_width")).all() for curve in curves)
    add_legend(figure, _keys(curves) * (len(curves) > len(panels)), _marks(curves, has_gaps))
    return figure


def _draw_summaries(title: str, swept: Arrangement, labels: dict[str, str]) -> Figure:
    """Of convergence or complexity tests. `labels` name the panels by their column."""
    curves, rows, has_gaps = _curves(swept), len(labels) // 2, False
    figure = new_figure(title, 0.9 + 1.5 * rows)
    grid = figure.subplots(rows, 2, sharex=True, squeeze=False)
    for axes, (key, label) in zip(grid.flat, labels.items(), strict=True):
        values = np.concatenate([curve.column(key) for curve in curves])
        has_gaps |= bool(np.isnan(values).any())
        for curve in curves:
            errors = np.nan_to_num(curve.column(f"{key}_error"))
            _draw_line(axes, curve, curve.column(key), NORMAL_95 * errors)
        known = values[values > 0]
        if key in ("kurtosis", "cost") and known.size and known.max() > 10 * known.min():
            axes.set_yscale("log")
            label_decades(axes.yaxis)
        else:  # from 0, so that rates which agree are seen to
            low, high = axes.get_ylim()
            axes.set_ylim(min(low, 0) if known.size else 0, max(1.1 * high, 1))
        axes.set_ylabel(label)
    for axes in grid[-1]:
        _swept_axis(axes, swept, room=28)
    figure.align_ylabels()
    add_legend(figure, _keys(curves), _marks(curves, has_gaps))
    return figure


def draw(results: Sequence[SavedResult], overlay: bool) -> Figure | None:
    """None if they are better drawn on top of each other, as curves are."""
    kind, title = results[0].kind, shared_title(results)
    if kind != "estimate" and (overlay or not is_a_sweep(results)):
        return None
    if any(getattr(result, "pointwise", None) for result in results):
        return None
    if not (swept := arrange(results)):
        return None
    if kind == "estimate" and len(swept.lines) == 1 and normal_key(swept.key) == PATH:
        return greeks.draw(swept.lines[0].results)
    if kind == "estimate":
        return _draw_estimates(title, swept)
    if kind == "convergence":
        return _draw_summaries(title, swept, RATE_SYMBOLS | {"kurtosis": "finest kurtosis"})
    tolerances = {summary_fields(result)[0]["tol"] for result in results}
    at = f"TOL {min(tolerances):.3g}" if len(tolerances) == 1 else "the last TOL met"
    return _draw_summaries(title, swept, {"exponent": "exponent", "cost": f"work at {at}"})
