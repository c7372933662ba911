"""If the model holds, each row's place in its transition's CDF is uniform, whatever came before
(Rosenblatt, 1952). As normal quantiles, those are the residuals."""

import math

import numpy as np
from scipy import special

from ..results.fits import Residuals

_LAGS, _ROWS_PER_LAG = 20, 5  # as is usual; a short series has fewer
_QUANTILES = 200  # that are kept for a figure, evenly spread, so the tails keep every row


def _autocorrelations(values: np.ndarray, lags: int) -> np.ndarray:
    centred = values - values.mean()
    sums = np.array(
        [(centred[lag:] * centred[: values.size - lag]).sum() for lag in range(lags + 1)]
    )
    return np.asarray(sums[1:] / (sums[0] or 1.0))


def _ljung_box(correlations: np.ndarray, count: int) -> float:
    lags = np.arange(1, correlations.size + 1)
    return float(
        special.chdtrc(lags.size, count * (count + 2) * (correlations**2 / (count - lags)).sum())
    )


def summarised(scores: np.ndarray) -> Residuals:
    """Of one state. The p-values err high, since the parameters were fitted to the same rows."""
    worst = int(np.nan_to_num(np.abs(scores)).argmax())
    kept = scores[np.isfinite(scores)]
    count, ordered = kept.size, np.sort(kept)
    middles = (np.arange(count) + 1 / 2) / count
    gap = np.abs(special.ndtr(ordered) - middles).max() + 1 / (2 * count)
    lags = int(np.clip(count // _ROWS_PER_LAG, 1, _LAGS))
    own, of_sizes = (_autocorrelations(each, lags) for each in (kept, special.ndtr(np.abs(kept))))
    expected = special.ndtri(middles)
    shown = np.unique(
        np.searchsorted(expected, np.linspace(expected[0], expected[-1], _QUANTILES)).clip(
            0, count - 1
        )
    )
    return Residuals(
        p_values={
            "distribution": float(special.kolmogorov(math.sqrt(count) * gap)),
            "largest": float(-np.expm1(count * np.log1p(-2 * special.ndtr(-np.abs(kept).max())))),
            "autocorrelation": _ljung_box(own, count),
            "clustering": _ljung_box(of_sizes, count),
        },
        largest=float(np.nan_to_num(scores[worst])),
        largest_row=worst + 1,
        normal_quantiles=expected[shown].tolist(),
        quantiles=ordered[shown].tolist(),
        autocorrelations=own.tolist(),
        size_autocorrelations=of_sizes.tolist(),
    )
