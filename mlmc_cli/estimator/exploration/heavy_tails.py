"""Payoffs whose mean lies on rare paths with huge values, as under a volatility that runs wild.

If a payoff grows like exp(g z) along some noise z that is not smoothed, its kurtosis is about
exp(4g²), and its variance is mostly unseen. Paths tilted by about g see it.
"""

import numpy as np

from ..rounding import NONZERO
from ..sampling.steering import Steering
from .coverage import mixture, off_line
from .routes import Routes
from .traced_paths import Slopes, middle, unit

_HEAVY = 1.3  # g; the kurtosis is then a thousand, and tilts gain more than they spoil Sobol points
_ASIDE = 0.5  # of a push; with less off the line, smoothing covers its tail
_TILTS = (0.75, 1.5)  # times g, which is only a mean over a growth that steepens
_LONGEST = 6.0  # deviations; g was measured no further out


def _payoff(slopes: Slopes, line: np.ndarray, threshold: float) -> float:
    """Roughly, on a typical path, once it is smoothed."""
    spread, excess = np.abs(line @ slopes.units) * slopes.lengths, slopes.values - threshold
    near = spread * np.exp(-((excess / (spread + NONZERO)) ** 2) / 2) / np.sqrt(2 * np.pi)
    return middle(np.maximum(excess, 0.0) + near)


@np.errstate(all="ignore")
def tilts_into_the_tail(
    routes: Routes, line: np.ndarray, threshold: float, size: float
) -> Steering | None:
    """`size` is that of a typical payoff."""
    paths, pushes = routes.paths, list[np.ndarray]()

    def worth(slopes: Slopes, push: np.ndarray | None) -> float:
        if not (payoff := paths.problem.quantity.payoff):
            return _payoff(slopes, line, threshold)
        is_open = (slopes.values > threshold) | (not payoff.gates)
        return middle(np.abs(paths.weights(push)) * is_open)

    usual = max(worth(paths.unpushed, None), size)

    def growth(slopes: Slopes, push: np.ndarray, length: float) -> float:
        return float(np.log(worth(slopes, push) / usual) / length)

    for push, slopes in routes.outposts:
        (aside,) = off_line(push[None], line)
        length = float(np.linalg.norm(aside))
        if aside @ aside > _ASIDE**2 * (push @ push) and growth(slopes, push, length) > _HEAVY:
            rate = growth(paths.slopes(aside), aside, length)
            if _HEAVY < rate < np.inf:
                pushes += [min(times * rate, _LONGEST) * unit(aside) for times in _TILTS]
    return mixture(np.array(pushes), np.ones(len(pushes)), routes) if pushes else None
