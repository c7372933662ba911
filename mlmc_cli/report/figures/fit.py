"""A fit: the data, the residuals, and a profile of the likelihood for each parameter."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...estimator.results.fits import FitResult, Parameter, Profile, Series
from ...estimator.results.records import NORMAL_95
from ..wording import brief
from .style import EXACT, GUIDE, Style, add_legend, house_style, literal, new_figure, series_named

_COLUMNS = 3
_PROFILE: Style = {"color": "#0072B2", "marker": "o", "markersize": 2.5}
_LIMIT: Style = {"color": GUIDE, "linewidth": 0.8, "linestyle": ":"}
_LOWEST = -6.0  # of a profile, which is about 3.5 standard errors out


def _draw_residuals(panels: list[Axes], result: FitResult) -> list[tuple[str, Style]]:
    quantiles, *by_lag = panels
    series = series_named([*map(brief, result.residuals)])
    for one, own in zip(series, result.residuals.values(), strict=True):
        dots: Style = one.line | {"markersize": 2.2, "linestyle": ""}
        quantiles.plot(own.normal_quantiles, own.quantiles, **dots)
        for axes, values in zip(
            by_lag, (own.autocorrelations, own.size_autocorrelations), strict=True
        ):
            axes.plot(np.arange(len(values)) + 1, values, **dots)
    quantiles.axline((0, 0), slope=1, **EXACT)
    quantiles.set(title="residuals", xlabel="normal quantile")
    for axes, title in zip(by_lag, ("their autocorrelation", "that of their size"), strict=True):
        for side in (-1, 1):
            axes.axhline(side * NORMAL_95 / math.sqrt(result.rows_used), **_LIMIT)
        axes.set(title=title, xlabel="lag, in rows")
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    return [(one.label, one.line | {"linestyle": ""}) for one in series] * (len(series) > 1)


def _draw_profile(axes: Axes, name: str, own: Parameter, profile: Profile) -> None:
    axes.plot(profile.values, profile.log_likelihoods, **_PROFILE)
    if own.standard_error:
        values = np.linspace(profile.values[0], profile.values[-1])
        axes.plot(values, -(((values - own.estimate) / own.standard_error) ** 2) / 2, **EXACT)
    axes.axhline(-(NORMAL_95**2) / 2, **_LIMIT)
    axes.set(xlabel=literal(brief(name)), ylim=(_LOWEST, max(0.0, *profile.log_likelihoods) + 0.5))
    axes.locator_params(axis="x", nbins=2, steps=[1, 2, 4, 5, 10])


def _draw_data(part: Any, series: Series) -> None:
    panels = part.subplots(len(series.values), squeeze=False, sharex=True)[:, 0]
    looks = series_named([*map(brief, series.values)])
    for axes, one, values in zip(panels, looks, series.values.values(), strict=True):
        axes.plot(series.times, values, color=one.colour, linewidth=0.6)
        axes.set(ylabel=one.label, xmargin=0)
    panels[-1].set_xlabel("year" if series.are_years else "t")
    panels[-1].locator_params(axis="x", nbins=6, integer=series.are_years)


def draw(result: FitResult, title: str) -> Figure:
    states = len(result.series.values) if result.series else 0
    rows = math.ceil(len(result.profiles) / _COLUMNS)
    heights = [0.6 + 0.7 * states] * bool(states) + [1.5] * bool(result.residuals)
    heights += [1.4 * rows] * bool(rows)
    with house_style():
        figure, keys = new_figure(title, 0.4 + sum(heights)), []
        parts = iter(figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat)
        if result.series:
            _draw_data(next(parts), result.series)
        if result.residuals:
            keys = _draw_residuals([*next(parts).subplots(1, _COLUMNS)], result)
            keys += [("normal law", EXACT), ("95% limit", _LIMIT)]
        for part in parts:
            for place, (name, profile) in enumerate(result.profiles.items()):
                axes = part.add_subplot(rows, _COLUMNS, place + 1)
                _draw_profile(axes, name, result.parameters[name], profile)
                axes.set_ylabel("log-likelihood" * (place % _COLUMNS == 0))
        add_legend(figure, keys + [("profile", _PROFILE)] * bool(rows))
    return figure
