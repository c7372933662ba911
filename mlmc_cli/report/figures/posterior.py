"""A posterior: each parameter's histogram, and the draws of each pair."""

import numpy as np
from matplotlib.figure import Figure

from ...estimator.results.fits import FitResult, Posterior
from ..wording import brief
from .style import WIDTH, Style, add_legend, house_style, literal, new_figure

_DRAWS: Style = {"color": "#0072B2", "marker": "o", "linestyle": "", "markeredgewidth": 0}
_MAXIMUM: Style = {"color": "#D55E00", "marker": "+", "markersize": 8, "linestyle": ""}
_MOST_SHOWN, _BINS = 6, 24
_SHOWN_SHARES = 0.002, 0.998  # so that a long tail does not squeeze the bulk


def draw(result: FitResult, posterior: Posterior, title: str) -> Figure:
    names = [*posterior.draws][:_MOST_SHOWN]
    count, tops = len(names), {name: result.parameters[name].estimate for name in names}
    spans = {name: np.quantile(posterior.draws[name], _SHOWN_SHARES) for name in names}
    spans = {
        name: span + (np.ptp(span) or 1) * np.array([-0.05, 0.05]) for name, span in spans.items()
    }
    with house_style():
        figure = new_figure(f"{title}: the posterior", min(1.2 + 1.2 * count, WIDTH))
        for row, column in np.transpose(np.tril_indices(count)).tolist():
            axes, x, y = (
                figure.add_subplot(count, count, row * count + column + 1),
                names[column],
                names[row],
            )
            if x == y:
                axes.hist(
                    posterior.draws[x],
                    _BINS,
                    range=tuple(spans[x]),
                    color=_DRAWS["color"],
                    alpha=0.6,
                )
                axes.axvline(tops[x], color=_MAXIMUM["color"], linewidth=0.9)
                axes.set_yticks([])
            else:
                axes.plot(
                    posterior.draws[x], posterior.draws[y], markersize=2, alpha=0.35, **_DRAWS
                )
                axes.plot(tops[x], tops[y], **_MAXIMUM)
                axes.set(ylim=spans[y], ylabel=literal(brief(y)) * (not column))
                axes.locator_params(axis="y", nbins=3)
            axes.set(xlim=spans[x], xlabel=literal(brief(x)) * (row == count - 1))
            axes.tick_params(labelbottom=row == count - 1, labelleft=not column)
            axes.locator_params(axis="x", nbins=3 if count < _MOST_SHOWN - 1 else 2)
        figure.align_labels()
        add_legend(figure, [("draws", _DRAWS), ("maximum likelihood", _MAXIMUM)])
    return figure
