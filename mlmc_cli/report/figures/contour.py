"""A joint density on a grid over two states: its contours, and beside them its error."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...estimator.results.records import EstimateResult
from ..labels import shared_title
from ..wording import plane_states
from .style import EXACT, add_legend, literal, new_figure, series_of, thinned

_BANDS = 8
_MOST_ROWS = 4  # that fit on a page


def _axes_of(result: EstimateResult) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each state, its distinct points in order, and which of them each output has."""
    assert result.pointwise
    return [
        np.unique(column, return_inverse=True) for column in np.transpose(result.pointwise.grid)
    ]


def spans_a_plane(result: EstimateResult) -> bool:
    is_joint = result.pointwise and plane_states(result.config)
    return bool(is_joint) and all(points.size > 1 for points, _ in _axes_of(result))


def _surface(result: EstimateResult, values: Any) -> tuple[np.ndarray, ...]:
    (across, columns), (up, rows) = _axes_of(result)
    heights = np.empty((up.size, across.size))
    heights[rows, columns] = values
    return across, up, heights


def _fill(panel: Axes, result: EstimateResult, values: Any, colours: str, unknown: str) -> Any:
    """Return the heights of its contours."""
    across, up, heights = _surface(result, values)
    first, second = map(literal, plane_states(result.config))
    panel.set(xlabel=first, ylabel=second, xlim=across[[0, -1]], ylim=up[[0, -1]])
    panel.grid(False)
    if not np.isfinite(heights).all():
        panel.text(0.5, 0.5, unknown, transform=panel.transAxes, ha="center")
        return None
    levels = MaxNLocator(_BANDS).tick_values(0.0, heights.max() or 1.0)
    bands = panel.contourf(across, up, heights, levels=levels, cmap=colours)
    panel.figure.colorbar(bands, ax=panel, format="%.3g", pad=0.03)
    return levels


def draw_contours(results: Sequence[EstimateResult]) -> Figure:
    title = shared_title(results) + f" ({_MOST_ROWS} of {len(results)})" * (
        len(results) > _MOST_ROWS
    )
    series, results = thinned(series_of(results), _MOST_ROWS), thinned(results, _MOST_ROWS)
    figure = new_figure(title, 0.3 + 2.1 * len(results))
    rows = figure.subplots(len(results), 2, squeeze=False)
    for (density, error), result, one in zip(rows, results, series, strict=True):
        levels = _fill(density, result, result.estimate, "Blues", "no estimate")
        _fill(error, result, result.half_width, "Oranges", "error unknown")
        if result.reference and levels is not None:
            exact = {f"{key}s": value for key, value in EXACT.items()}
            density.contour(*_surface(result, result.reference), levels=levels[1:], **exact)
        density.set_title(one.label if len(results) > 1 else "density", loc="left")
        error.set(ylabel="")
        error.set_title("± 95% interval", loc="left")
    add_legend(figure, [("exact", EXACT)] * any(result.reference for result in results))
    return figure
