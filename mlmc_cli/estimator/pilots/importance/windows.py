"""The scale of a kernel's window, or of a finite difference's bump."""

import numpy as np

from ...limits import MAX_REACH
from ...problem.structure import moves_jumps
from ..paths.plain_paths import PlainPaths
from .design_points import DesignPoints

_LEAST_BUMP = 0.1  # of the one that paths were seen to feel; a tangent at one point is no surer
_NARROWEST = 1e-9  # of the spread; a smaller slope is a flat stretch, and no scale


def window_shares(scales: np.ndarray | tuple[float, ...], plain: PlainPaths) -> np.ndarray:
    """By output: about the share of paths that fall in its window, and carry all its mean."""
    jumps = bool(plain.bump) and plain.traced.scheme.traits.is_discontinuous
    jumps |= moves_jumps(plain.traced.problem)
    if not (deltas := plain.traced.problem.quantity.deltas or int(jumps)):
        return np.ones(1)
    widths = np.reshape(scales, (-1, plain.spreads.size)) / plain.window_units
    return np.asarray(np.prod(widths, axis=1) ** deltas)


def sharpness(plain: PlainPaths, design_points: DesignPoints) -> np.ndarray:
    """By output: how many times faster than in the bulk the density changes there."""
    local = design_points.at_main(design_points.slopes / design_points.sensitivities, np.inf)
    bulk = plain.window_units[0]
    narrowing = bulk / np.clip(local, (_LEAST_BUMP if plain.bump else _NARROWEST) * bulk, bulk)
    is_at_a_point = (design_points.rarity < MAX_REACH) & ~design_points.is_in_the_money
    at_the_point = narrowing * np.maximum(design_points.rarity, 1.0)
    return np.asarray(np.where(is_at_a_point, at_the_point, 1.0) / plain.thinness)
