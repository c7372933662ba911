"""The scale of a kernel's window, or of a finite difference's bump."""

from dataclasses import replace

import numpy as np

from ..problem.model import HORIZON
from .plain_paths import PlainPaths
from .routes import Routes

_SAFE_BUMP = 0.8  # of a parameter that must stay positive: twice the widest window fits in it
_MOST_HALVINGS = 50  # a parameter that paths have forgotten suggests a bump that much too wide
_STRAIGHT = 0.2  # relative; a difference this near the tangent has a bias of second order
_NARROWEST = 1e-9  # of the spread; a smaller slope is a flat stretch, and no scale


def with_straight_sensitivity(plain: PlainPaths, routes: Routes) -> PlainPaths:
    """With the sensitivity raised until paths respond in a straight line over `window_units`.

    Paths may forget a parameter, and yet be sent to another well by a modest change in it.
    """
    model, names = plain.traced.problem.model, plain.traced.problem.quantity.sensitivity
    if not names:
        return plain
    positive = [model.start[name] for name in names if name in (HORIZON, *model.nonnegative)]
    widest = min([plain.window_units[0], *(_SAFE_BUMP * x for x in positive if x)])
    bends = {}
    for halvings in range(_MOST_HALVINGS):
        width = widest / 2**halvings
        bends[width] = plain.traced.bend(width / 2)
        if bends[width] < _STRAIGHT or routes.has_jumps:  # with jumps, no bump is straight
            break
    return replace(plain, sensitivity=plain.spreads[0] / min(bends, key=bends.__getitem__))


def window_shares(scales: np.ndarray | tuple[float, ...], plain: PlainPaths) -> np.ndarray:
    """By output: about the share of paths that fall in its window, and carry all its mean."""
    if not (deltas := plain.traced.problem.quantity.deltas):
        return np.ones(1)
    widths = np.reshape(scales, (-1, plain.spreads.size)) / plain.window_units
    return np.asarray(np.prod(widths, axis=1) ** deltas)


def sharpness(plain: PlainPaths, routes: Routes) -> np.ndarray:
    """By output: how many times faster than in the bulk the density changes there."""
    local = routes.at_main(routes.slopes / routes.sensitivities, np.inf)
    bulk = plain.window_units[0]
    narrowing = bulk / np.clip(local, _NARROWEST * bulk, bulk)
    return np.asarray(narrowing * np.maximum(routes.rarity, 1.0) / plain.thinness)
