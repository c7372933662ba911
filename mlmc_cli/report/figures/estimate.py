"""Estimates with their 95% intervals, beside the exact values where there are any."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...config.experiment import build_experiment
from ...estimator.results.records import EstimateResult
from ...reference import exact_value
from ..labels import shared_title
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
    series_of,
)

_UPRIGHT: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "center"}
_CURVE_POINTS = 80


def _exact_curve(result: EstimateResult, grid: np.ndarray) -> tuple[np.ndarray, Any]:
    """Between the points too, so that a coarse grid does not make it look like a polygon."""
    if grid.size < _CURVE_POINTS / 2:
        fine = np.linspace(grid[0], grid[-1], _CURVE_POINTS)
        experiment = build_experiment(result.config, {f"quantity.{grid_key(result.config)}": fine})
        if values := exact_value(experiment.model.name, experiment.problem):
            return fine, values
    assert result.pointwise
    return grid, np.array(result.reference)[np.argsort(result.pointwise.grid)]


def _draw_curves(results: Sequence[EstimateResult]) -> Figure:
    """The band is too thin to see at the curve's scale, so a second panel shows it alone."""
    figure, series = new_figure(shared_title(results), 3.9), series_of(results)
    curve, error = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    shows_exact = len(results) == 1 and bool(results[0].reference)  # several would look alike
    keys = []
    for result, one in zip(results, series, strict=True):
        assert result.pointwise
        keys.append((one.label + ", missed TOL" * (not result.converged), one.own_line))
        order = np.argsort(result.pointwise.grid)
        grid, value, width = (
            np.array(values)[order]
            for values in (result.pointwise.grid, result.estimate, result.half_width)
        )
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
    keys_asked = (result.config["quantity"] for result in results)
    observed = {"strike" if "strike" in keys else keys.get("of", "X(T)") for keys in keys_asked}
    error.set_xlabel(literal(brief(observed.pop())) if len(observed) == 1 else "point")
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
    return _draw_curves(results) if all(map(_is_curve, results)) else _draw_values(results)
