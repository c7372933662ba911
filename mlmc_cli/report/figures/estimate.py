"""Estimates with their 95% intervals, beside the exact values where there are any."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...config.experiment import build_experiment
from ...estimator.results.records import EstimateResult
from ...reference import exact_value
from ..labels import series_labels, shared_title
from ..wording import brief, grid_key, measure_name, plane_states
from .contour import draw_contours, spans_a_plane
from .style import (
    BARS,
    EXACT,
    add_legend,
    label_decades,
    legend_keys,
    literal,
    new_figure,
    series_named,
    series_of,
)

_UPRIGHT: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "center"}
_CURVE_POINTS = 80
_MOST_PANELS = 12  # that fit on a page


def _exact_curve(result: EstimateResult, grid: np.ndarray) -> tuple[np.ndarray, Any]:
    """Between the points too, so that a coarse grid does not make it look like a polygon."""
    if grid.size < _CURVE_POINTS / 2:
        fine = np.linspace(grid[0], grid[-1], _CURVE_POINTS)
        experiment = build_experiment(result.config, {f"quantity.{grid_key(result.config)}": fine})
        if values := exact_value(experiment.model.name, experiment.problem):
            return fine, values
    assert result.pointwise
    return grid, np.array(result.reference)[np.argsort(result.pointwise.grid)]


def _in_order(result: EstimateResult) -> np.ndarray:
    """Its points, estimates and half-widths."""
    assert result.pointwise
    columns = np.array([result.pointwise.grid, result.estimate, result.half_width])
    return columns[:, columns[0].argsort()]


def _axis_name(results: Sequence[EstimateResult]) -> str:
    asked = (result.config["quantity"] for result in results)
    observed = {"strike" if "strike" in keys else keys.get("of", "X(T)") for keys in asked}
    return literal(brief(observed.pop())) if len(observed) == 1 else "point"


def _draw_measures(
    results: Sequence[EstimateResult], panels: dict[str, list[EstimateResult]]
) -> Figure:
    """Curves of different Greeks have different units, so each gets a panel."""
    note = f"; the first {_MOST_PANELS} of {len(panels)}" * (len(panels) > _MOST_PANELS)
    rows = -(-min(len(panels), _MOST_PANELS) // 2)
    figure = new_figure(shared_title(results) + note, 0.8 + 1.35 * rows)
    grid = figure.subplots(rows, 2, squeeze=False).ravel()
    first = next(iter(panels.values()))
    series = series_named(series_labels(first) if len(first) > 1 else [""])
    for axes, (measure, own) in zip(grid, panels.items(), strict=False):
        for result, one in zip(own, cycle(series)):
            points, value, width = _in_order(result)
            axes.fill_between(
                points, value - width, value + width, color=one.colour, alpha=0.25, linewidth=0
            )
            axes.plot(points, value, **one.own_line, markersize=3, markevery=1 + points.size // 20)
        axes.set_ylabel(literal(measure))
        if not all(result.converged for result in own):
            axes.set_title("missed TOL", loc="right")
    for axes in grid[len(panels) :]:
        axes.remove()
    for axes in grid[: len(panels)][-2:]:
        axes.set_xlabel(_axis_name(results))
    figure.align_ylabels()
    key = "95% interval", {"color": series[0].colour, "alpha": 0.25, "linewidth": 7}
    add_legend(figure, legend_keys([(one.label, one.own_line) for one in series]), [key])
    return figure


def _draw_curves(results: Sequence[EstimateResult]) -> Figure:
    """The band is too thin to see at the curve's scale, so a second panel shows it alone."""
    figure, series = new_figure(shared_title(results), 3.9), series_of(results)
    curve, error = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    shows_exact = len(results) == 1 and bool(results[0].reference)  # several would look alike
    keys = []
    for result, one in zip(results, series, strict=True):
        assert result.pointwise
        keys.append((one.label + ", missed TOL" * (not result.converged), one.own_line))
        order, (grid, value, width) = np.argsort(result.pointwise.grid), _in_order(result)
        if not np.isfinite(width).all():
            error.set_title("error unknown", loc="right")
        elif len(results) == 1 and not result.converged:
            error.set_title("missed TOL", loc="right")
        band: dict[str, Any] = {"color": one.colour, "alpha": 0.25, "linewidth": 0}
        line = one.own_line | {"markersize": 3, "markevery": 1 + grid.size * len(results) // 80}
        curve.fill_between(grid, value - width, value + width, **band)
        curve.plot(grid, value, **line | ({"linestyle": ""} if shows_exact else {}))
        error.fill_between(grid, -width, width, **band | {"alpha": 0.25 / len(results) ** 0.5})
        if shows_exact:
            curve.plot(*_exact_curve(result, grid), **EXACT)
        if result.reference:
            error.plot(grid, value - np.array(result.reference)[order], **line)
    has_exact = any(result.reference for result in results)
    curve.set_ylabel(" or ".join(dict.fromkeys(measure_name(r.config) for r in results)))
    error.set_ylabel("estimate − exact" if has_exact else "error band")
    error.set_xlabel(_axis_name(results))
    error.ticklabel_format(axis="y", scilimits=(-2, 3))
    key = "95% interval", {"color": series[0].colour, "alpha": 0.25, "linewidth": 7}
    figure.align_ylabels()
    add_legend(figure, legend_keys(keys), [key, *[("exact", EXACT)] * shows_exact])
    return figure


def _draw_values(results: Sequence[EstimateResult]) -> Figure:
    """A curve among single values is shown by its hardest point."""
    figure, series = new_figure(shared_title(results), 2.5), series_of(results)
    values, samples = figure.subplots(1, 2)
    for position, (result, one) in enumerate(zip(results, series, strict=True)):
        grid = result.pointwise.grid if result.pointwise else []
        point = grid.index(result.levels_at) if result.levels_at in grid else 0
        value, width = (np.ravel(part)[point] for part in (result.estimate, result.half_width))
        if np.isfinite(width):
            values.errorbar(position, value, width, **BARS | {"capsize": 4}, **one.line)
        else:  # a bare point would look exact
            words = "no estimate" if np.isnan(value) else "error unknown"
            place = values.get_xaxis_transform()
            values.text(position, 0.6, words, transform=place, color=one.colour, **_UPRIGHT)
        if result.reference is not None:
            exact = np.ravel(result.reference)[point]
            values.plot([position - 0.45, position + 0.45], [exact, exact], **EXACT)
        levels = [level.level for level in result.levels]
        samples.plot(levels, [level.samples for level in result.levels], **one.line)
    values.set(xticks=[], xlim=(-0.7, len(results) - 0.3), ylabel="estimate, 95% interval")
    if not any(result.levels for result in results):
        samples.set(xlim=(0, 3), ylim=(100, 2000))
    samples.set(yscale="log", xlabel=r"level $\ell$", ylabel="samples")
    samples.set_ylim(bottom=100, top=max(samples.get_ylim()[1], 2000))
    samples.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    label_decades(samples.yaxis)
    has_exact = any(result.reference is not None for result in results)
    add_legend(
        figure,
        legend_keys([(one.label, one.line) for one in series]),
        [("exact", EXACT)] * has_exact,
    )
    return figure


def _is_curve(result: EstimateResult) -> bool:
    return bool(result.pointwise and len(result.pointwise.grid) > 1) and not plane_states(
        result.config
    )


def draw(results: Sequence[EstimateResult]) -> Figure:
    if all(map(spans_a_plane, results)):
        return draw_contours(results)
    if not all(map(_is_curve, results)):
        return _draw_values(results)
    panels: dict[str, list[EstimateResult]] = {}
    for result in results:
        panels.setdefault(measure_name(result.config), []).append(result)
    has_greeks = any("sensitivity" in result.config["quantity"] for result in results)
    return (
        _draw_measures(results, panels) if has_greeks and len(panels) > 1 else _draw_curves(results)
    )
