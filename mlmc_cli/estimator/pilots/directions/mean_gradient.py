"""The part of an observable's gradient in the increments that many paths agree on.

A direction should raise the observable on every path, or roots come in pairs and a density's
variance is infinite. Where paths disagree, as on the early swings of a nonlinear oscillator, the
mean gradient is therefore faded out.
"""

import numpy as np

from ...rounding import NONZERO
from ..paths.traced_paths import TracedPaths, unit

_SIGN_POWER = 16  # an increment that lowers the observable on one path in twenty keeps a fifth
_SIZE_POWER = 2  # one whose effect varies by as much as its mean keeps a quarter


def _agreed(units: np.ndarray) -> np.ndarray:
    mean = units.mean(axis=1)
    in_sign = np.abs(mean) / (np.abs(units).mean(axis=1) + NONZERO)
    in_size = mean**2 / ((units**2).mean(axis=1) + NONZERO)
    return np.asarray(mean * in_sign**_SIGN_POWER * in_size**_SIZE_POWER)


def mean_gradient(
    bundles: list[TracedPaths], shift: np.ndarray | None = None, of: int = 0
) -> np.ndarray:
    """A flat unit vector, or 0 if nothing moves. Each path counts alike, however steep it is.

    Gradients that oppose the rest are turned round if that brings more agreement, as for x².
    """
    slopes = [paths.slopes(shift, of=of) for paths in bundles]
    units = np.hstack([each.units for each in slopes])
    turned = units * np.where(slopes[0].mean_unit() @ units < 0, -1.0, 1.0)
    return unit(max(_agreed(units), _agreed(turned), key=np.linalg.norm))
