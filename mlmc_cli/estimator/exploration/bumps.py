"""How far a finite difference may move its parameter: by what the paths feel, and within its domain.

The parameter's own size says nothing. It may be 0 up to rounding, or lie on a bound.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..problem.proofs import overshooting_states
from .traced_paths import TracedPaths

_PROBE = 0.25  # of a bump's size, which is the widest bandwidth
_REACH = 1.25  # of its size; the stencil of twice the widest bandwidth spans the size itself
_LOPSIDED = 8  # times wider; a one-sided difference has four times the noise and twice the bias
_TRIES = 40  # enough to stride across all the digits of a float, and then to bisect
_STRIDE = 100.0  # where no path has felt the bump yet


class Bump(NamedTuple):
    size: float
    """The change that moves the observable by its spread, as far as the domain has room for it."""
    side: int
    """0 for a central difference, or the only way in which the parameter can move that far."""
    is_underrated: bool
    """Whether tangents show far less than finite steps, as when a few paths change wells."""


def _is_inside(paths: TracedPaths, bump: float) -> bool:
    """Whether all the way there, the formulas are defined and keep their structure."""
    problem, model = paths.problem, paths.problem.model
    starts = (model.start[name] for name in problem.quantity.sensitivity)
    for each in (bump, *(-start for start in starts if 0 < -start / bump < 1)):
        moved = problem.moved(each).model
        if moved.horizon <= 0 or any(moved.states[x] < 0 for x in model.nonnegative):
            return False
        if overshooting_states(moved) - overshooting_states(model) or not paths.scheme.holds_at(
            each
        ):
            return False
    return bool(2 * np.isfinite(paths.changes(bump)).all(axis=0).mean() > 1)


@np.errstate(all="ignore")
def size_bump(paths: TracedPaths, scales: np.ndarray) -> Bump:
    """`scales` are by formula, and the one that moves fastest counts."""
    is_inside = cache(lambda bump: _is_inside(paths, bump))

    def response(size: float) -> float:
        """1 for the right size. The smaller side counts, since the other may cross a jump."""
        bumps = filter(is_inside, (_PROBE * size, -_PROBE * size))
        squares = (np.nan_to_num(paths.changes(bump) / scales[:, None]) ** 2 for bump in bumps)
        return math.sqrt(min((s.mean(axis=1).max() for s in squares), default=math.inf)) / _PROBE

    rate = max(paths.watching(k).sensitivity() / scale for k, scale in enumerate(scales))
    size = by_tangents = 1 / rate if rate else paths.problem.parameter_size
    low, high = 0.0, math.inf
    for _ in range(_TRIES):
        if 1 / 2 < (felt := response(size)) < 2 or high < 2 * low:
            break
        low, high = (size, high) if felt < 1 else (low, size)
        size = (
            math.sqrt(low * high)
            if low and high < math.inf
            else size / np.clip(felt, 1 / _STRIDE, _STRIDE)
        )
    else:  # it moves nothing
        size = max(paths.problem.parameter_size, 1.0)

    def widest(*ways: float) -> float:
        widths = (size / 2**halvings for halvings in range(_TRIES))
        return next((w for w in widths if all(is_inside(way * w) for way in ways)), 0.0)

    is_underrated = bool(rate) and _LOPSIDED * size < by_tangents
    if _LOPSIDED * (central := widest(_REACH / 2, -_REACH / 2)) > size:
        return Bump(float(central), 0, is_underrated)
    width, side = max((widest(side * _REACH), side) for side in (1, -1))
    return Bump(float(width or size), side, is_underrated)
