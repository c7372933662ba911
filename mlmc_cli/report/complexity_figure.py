"""Seconds and counted work against TOL, with reference slopes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ..config.experiment import build_experiment
from ..estimator.problem.schemes import SCHEMES
from ..estimator.results.records import ComplexityResult, EstimateResult
from ..estimator.smoothing import SMOOTHINGS
from .style import GUIDE, add_legend, new_figure, series_of

Slope = tuple[float, bool]
"""The exponent, and whether a squared logarithm goes with it."""

_DASHES = {
    (1.0, False): (1, 3),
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


def _guide_style(slope: Slope) -> dict[str, Any]:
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
    for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if high < 10 * low:  # make sure of two labelled ticks
            axis.set_view_interval(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high)))
        axis.set_major_locator(LogLocator(numticks=5))
        axis.set_minor_formatter(NullFormatter())


def _draw_samples(axes: Axes, runs: list[EstimateResult], style: dict[str, Any]) -> None:
    for shade, run in zip(np.linspace(1, 0.3, len(runs)), reversed(runs), strict=True):
        levels = [level.level for level in run.levels]
        axes.plot(levels, [level.samples for level in run.levels], alpha=shade, **style)
    if not runs:
        axes.set(ylim=(1, 10))
    axes.set(yscale="log", xlabel=r"level $\ell$", ylabel="samples", title="darker: smaller TOL")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_minor_formatter(NullFormatter())


def draw(results: Sequence[ComplexityResult]) -> Figure:
    """One result also gets its samples per level and its saving over single-level MC."""
    alone, series = len(results) == 1, series_of(results)
    figure = new_figure(results, 4.4 if alone else 2.8)
    seconds, cost, *details = figure.subplots(1 + alone, 2, squeeze=False).flat
    guides: list[Slope] = []
    for result, one in zip(results, series, strict=True):
        runs = sorted((run for run in result.runs if run.levels), key=lambda run: -run.tol)
        tolerances = [run.tol for run in runs]
        slopes = [s for s in _reference_slopes(result.config) if s not in guides and len(runs) > 1]
        guides += slopes
        for axes, key in ((seconds, "seconds"), (cost, "cost")):
            axes.plot(tolerances, [getattr(run, key) for run in runs], **one.line)
            for slope in slopes:
                _draw_guide(axes, slope, tolerances, getattr(runs[-1], key))
        if alone:
            _draw_samples(details[0], runs, one.line)
            details[1].plot(tolerances, [r.single_level_cost / r.cost for r in runs], **one.line)
            if (
                all(run.unsmoothed_cost for run in runs)
                and SMOOTHINGS[result.config["smoothing"]].smooths
            ):
                savings = [(run.unsmoothed_cost or 0) / run.cost for run in runs]
                details[1].plot(tolerances, savings, **one.faint_line)
                details[1].set_title("dashed: over unsmoothed")
            _tolerance_axis(details[1], "saving over one level")

    _tolerance_axis(seconds, "seconds")
    _tolerance_axis(cost, "counted work")
    exponents = ", ".join("–" if r.exponent is None else f"{r.exponent:.2f}" for r in results)
    cost.set_title(f"exponent {exponents}" if len(results) <= 4 else "", loc="right")
    add_legend(figure, series, *((_guide_label(slope), _guide_style(slope)) for slope in guides))
    return figure
