"""Seconds and counted work against TOL, with reference slopes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...config.experiment import build_experiment
from ...estimator.jobs.complexity import pilots_dominate
from ...estimator.problem.schemes import SCHEMES
from ...estimator.results.records import ComplexityResult, EstimateResult
from ...estimator.smoothing import SMOOTHINGS
from ..labels import shared_title
from ..wording import with_error
from .style import (
    GUIDE,
    MISSED,
    MISSED_KEY,
    Series,
    Style,
    add_legend,
    label_decades,
    legend_keys,
    new_figure,
    positive,
    series_named,
    series_of,
    thinned,
)

Slope = tuple[float, bool]
"""The exponent, and whether a squared logarithm goes with it."""

_MOST_TOLERANCES = 6  # whose samples are drawn
_DASHES = {
    (1.0, False): (2.5, 2.5),
    (2.0, False): (1, 1),
    (2.0, True): (4, 1.5),
    (2.5, False): (6, 1.5, 1, 1.5),
    (3.0, False): (9, 2),
}


def _reference_slopes(config: dict[str, Any]) -> list[Slope]:
    """What theory expects of the method, or the slopes on either side where it says no more."""
    scheme, smoothing = SCHEMES[config["scheme"]], SMOOTHINGS[config["smoothing"]]
    if config["estimator"] == "mc" or smoothing.has_bandwidth:
        return [(2.0, False), (3.0, False)]
    if config["sampler"] == "sobol":
        return [(1.0, False), (2.0, False)]
    problem = build_experiment(config).problem
    is_smooth = smoothing.finds_roots or problem.quantity.is_continuous
    higher_order = scheme.fitted(problem).traits.variance_rate > 1
    return [[(2.5, False), (2.0, True), (2.0, False)][is_smooth + higher_order]]


def _guide_style(slope: Slope) -> Style:
    return {"color": GUIDE, "dashes": _DASHES[slope], "linewidth": 0.9}


def _guide_label(slope: Slope) -> str:
    return rf"TOL$^{{-{slope[0]:g}}}$" + r" $\log^2$TOL" * slope[1]


def _draw_guide(axes: Axes, slope: Slope, tolerances: list[float], last: float) -> None:
    """Ends a little above the tightest run, where the asymptotic rate shows best."""
    tol = np.geomspace(tolerances[0], tolerances[-1], 20)
    shape = tol ** -slope[0] * np.maximum(np.abs(np.log(tol)), 1.0) ** (2 * slope[1])
    axes.plot(tol, 2 * last * shape / shape[-1], **_guide_style(slope))


def _tolerance_axis(axes: Axes, label: str) -> None:
    if not axes.dataLim.y1 > 0:  # no run got as far as its levels
        axes.set(xlim=(0.1, 1), ylim=(1, 10))
    axes.set(xscale="log", yscale="log", xlabel="TOL", ylabel=label)
    label_decades(axes.xaxis)
    label_decades(axes.yaxis)


def _draw_samples(axes: Axes, runs: list[EstimateResult]) -> list[tuple[str, Style]]:
    """Return a key to the tolerances."""
    runs = thinned(runs, _MOST_TOLERANCES) if runs else []
    series, shades = (
        series_named([f"TOL {r.tol:.3g}" for r in runs]),
        np.linspace(0, 0.65, len(runs)),
    )
    styles: list[Style] = [
        s.line | {"color": f"{shade:.2f}"} for s, shade in zip(series, shades[::-1], strict=True)
    ]
    for run, style in zip(runs, styles, strict=True):
        axes.plot([e.level for e in run.levels], [e.samples for e in run.levels], **style)
    if not runs:
        axes.set(ylim=(1, 10))
    axes.set(yscale="log", xlabel=r"level $\ell$", ylabel="samples")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    label_decades(axes.yaxis)
    return [(one.label, style) for one, style in zip(series, styles, strict=True)]


def _draw_savings(axes: Axes, runs: list[EstimateResult], one: Series, smooths: bool) -> None:
    """Only where there is one."""
    kinds: list[tuple[str, Any, Style]] = [
        ("same integrand", [run.single_level_cost for run in runs], one.line)
    ]
    kinds += [("unsmoothed", [run.unsmoothed_cost for run in runs], one.faint_line)] * smooths
    for label, costs, style in kinds:
        savings = np.array(positive(costs)) / [run.cost for run in runs]
        if (savings >= 1).any():
            savings[savings < 1] = np.nan
            axes.plot([run.tol for run in runs], savings, label=label, **style)
    if axes.lines:
        axes.set(yscale="log")
        top = axes.get_ylim()[1]
        axes.set_ylim(1, top**1.4 * 2)  # room for the legend
        axes.legend(loc="upper right", borderaxespad=0, fontsize=8, labelspacing=0.2)
    else:
        words = "none: one level\nwould do as well"
        axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center")
    _tolerance_axis(axes, "saving over one level")


def _sampling_seconds(runs: list[EstimateResult]) -> list[float | None]:
    """Pilots and checks take a fixed time, which would bend the line at loose tolerances. So does
    a run of hardly more than its first samples, which is left out if others remain."""
    is_fixed = list(map(pilots_dominate, runs))
    return [
        None
        if fixed and is_fixed.count(False) > 1
        else min(sum(e.seconds for e in run.levels), run.seconds)
        for run, fixed in zip(runs, is_fixed, strict=True)
    ]


def draw(results: Sequence[ComplexityResult]) -> Figure:
    """One result also gets its samples per level and its saving over single-level MC."""
    alone, series = len(results) == 1, series_of(results)
    figure = new_figure(shared_title(results), 4.2 if alone else 2.6)
    seconds, cost, *details = figure.subplots(1 + alone, 2, squeeze=False).flat
    guides, tolerance_keys = list[Slope](), []
    for result, one in zip(results, series, strict=True):
        runs = sorted((run for run in result.runs if run.levels), key=lambda run: -run.tol)
        tolerances, missed = [run.tol for run in runs], [not run.converged for run in runs]
        slopes = [s for s in _reference_slopes(result.config) if s not in guides and len(runs) > 1]
        guides += slopes
        for axes, values in (
            (seconds, _sampling_seconds(runs)),
            (cost, (r.cost for r in runs)),
        ):
            heights = np.array(positive(values))
            axes.plot(tolerances, heights, **one.line)
            axes.plot(np.array(tolerances)[missed], heights[missed], **one.line, **MISSED)
            for slope in slopes:
                _draw_guide(axes, slope, tolerances, heights[-1])
        if alone:
            tolerance_keys = _draw_samples(details[0], runs)
            _draw_savings(details[1], runs, one, SMOOTHINGS[result.config["smoothing"]].smooths)

    _tolerance_axis(seconds, "seconds of sampling")
    _tolerance_axis(cost, "counted work")
    if alone:
        details[1].set_xlim(cost.get_xlim())
    figure.align_ylabels()
    exponents = [f"exponent {with_error(r.exponent, r.exponent_error, 2)}" for r in results]
    rated = [(f"{s.label}:  {e}", s.line) for s, e in zip(series, exponents, strict=True)]
    marks = [(_guide_label(slope), _guide_style(slope)) for slope in guides]
    marks += [MISSED_KEY] * any(r.levels and not r.converged for x in results for r in x.runs)
    if alone:
        add_legend(figure, [(exponents[0], series[0].line), *marks], tolerance_keys)
    else:
        add_legend(figure, legend_keys(rated), marks)
    return figure
