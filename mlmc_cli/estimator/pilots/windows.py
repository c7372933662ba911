"""The scale of a kernel's window, or of a finite difference's bump."""

import numpy as np

from ..problem.model import HORIZON
from .plain_paths import PlainPaths
from .routes import Routes

_SAFE_BUMP = 0.8  # of a parameter that must stay positive: twice the widest window fits in it
_MOST_HALVINGS = 12  # of a bump; a forcing with more periods than that in it is too fine to step
_STRAIGHT = 0.2  # relative difference of two central differences, of which the second order holds
_NARROWEST = 1e-9  # of the spread; a smaller slope is a flat stretch, and no scale


def window_units(plain: PlainPaths, routes: Routes) -> np.ndarray:
    """What a `bandwidth` is measured in: each observable's spread. For a sensitivity, the change
    in the parameter that moves the observable so far, or less if it bends before that."""
    model, names = plain.traced.problem.model, plain.traced.problem.quantity.sensitivity
    if not names:
        return plain.spreads
    positive = [model.start[name] for name in names if name in (HORIZON, *model.nonnegative)]
    widest = min([plain.spreads[0] / plain.sensitivity, *(_SAFE_BUMP * x for x in positive if x)])
    bends = {}
    for halvings in range(_MOST_HALVINGS):
        width = widest / 2**halvings
        bends[width] = plain.traced.bend(width / 2)
        if bends[width] < _STRAIGHT or routes.has_jumps:  # with jumps, no bump is straight
            break
    return np.array([min(bends, key=bends.__getitem__)])


def sharpness(plain: PlainPaths, routes: Routes) -> np.ndarray:
    """By output: how many times faster than in the bulk the density changes there."""
    local = routes.at_main(routes.slopes / routes.sensitivities, np.inf)
    bulk = plain.spreads[0] / plain.sensitivity
    narrowing = bulk / np.clip(local, _NARROWEST * bulk, bulk)
    return np.asarray(narrowing * np.maximum(routes.rarity, 1.0))
