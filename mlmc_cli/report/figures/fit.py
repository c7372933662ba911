"""A fit: the data, the residuals, and a profile of the likelihood for each parameter."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...estimator.results.fits import FitResult, Parameter, Profile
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
    axes.locator_params(axis="x", nbins=3)


def draw(result: FitResult, title: str) -> Figure:
    series = result.series.values if result.series else {}
    rows = bool(result.residuals) + math.ceil(len(result.profiles) / _COLUMNS)
    heights = [1.3 if len(series) == 1 else 0.9] * len(series) + [1.5] * rows
    with house_style():
        figure = new_figure(title, 0.5 + sum(heights))
        parts = iter(figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat)
        looks = series_named([*map(brief, series)])
        for one, values in zip(looks, series.values(), strict=True):
            assert result.series
            axes = next(parts).add_subplot()
            axes.plot(result.series.times, values, color=one.colour, linewidth=0.6)
            label = ("year" if result.series.are_years else "t") * (one is looks[-1])
            axes.set(xlabel=label, ylabel=one.label, xmargin=0)
        keys = (
            _draw_residuals([*next(parts).subplots(1, _COLUMNS)], result)
            if result.residuals
            else []
        )
        for place, (name, profile) in enumerate(result.profiles.items()):
            part = next(parts) if place % _COLUMNS == 0 else axes.get_figure()
            axes = part.add_subplot(1, _COLUMNS, place % _COLUMNS + 1)
            _draw_profile(axes, name, result.parameters[name], profile)
            axes.set_ylabel("log-likelihood" * (place % _COLUMNS == 0))
        keys += [("profile", _PROFILE)] * bool(result.profiles)
        add_legend(figure, keys + [("normal law", EXACT), ("95% limit", _LIMIT)] * bool(rows))
    return figure
