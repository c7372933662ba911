"""How far a finite difference may move its parameter: by what paths feel, and within its domain.

The parameter's own size says nothing. It may be 0 up to rounding, or lie on a bound.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...problem.proofs import overshooting_states
from .traced_paths import TracedPaths, middle

_PROBE = 0.25  # of a bump's size, which is the widest bandwidth
_REACH = 1.25  # of its size; the stencil of twice the widest bandwidth spans the size itself
_LOPSIDED = 3  # halvings; a one-sided difference has four times the noise and twice the bias
_NEAR = 0.01  # of its size; nearer to a bound, the terms of a tangent are 10⁴ times their sum
_MOST_BENDS = 12  # halvings; what is never straight, such as a square at 0, is left as it is
_TRIES = 40  # enough to stride across all the digits of a float, and then to bisect
_STRIDE = 100.0  # where no path has felt the bump yet


class Bump(NamedTuple):
    size: float
    """The change that moves the observable by its spread, as far as the domain has room for it."""
    side: int = 0
    """0 for a central difference, or the only way in which the parameter can move that far."""
    is_on_a_bound: bool = False
    is_underrated: bool = False
    """Whether tangents show far less than finite steps, as when a few paths change wells."""


class _Sizer:
    def __init__(self, paths: TracedPaths) -> None:
        self._paths = paths
        self.is_inside, self._changes = cache(self._is_inside), cache(paths.changes)

    def _is_inside(self, bump: float) -> bool:
        """Whether all the way there, the formulas are defined and keep their structure."""
        problem, model = self._paths.problem, self._paths.problem.model
        starts = (model.start[name] for name in problem.quantity.sensitivity)
        for each in (bump, *(-start for start in starts if 0 < -start / bump < 1)):
            moved = problem.moved(each).model
            if moved.horizon <= 0 or any(moved.states[x] < 0 for x in model.nonnegative):
                return False
            overshoots = overshooting_states(moved) - overshooting_states(model)
            if overshoots or not self._paths.scheme.holds_at(each):
                return False
        return bool(2 * np.isfinite(self._changes(bump)).all(axis=0).mean() > 1)

    def _sides(self, bump: float) -> list[np.ndarray]:
        """The secants up and down, where those are inside."""
        return [np.nan_to_num(self._changes(b)) / b for b in (bump, -bump) if self.is_inside(b)]

    def felt(self, size: float, scales: np.ndarray) -> float | None:
        """Near which the formulas move by their scales. The side that moves less counts, since the
        other may cross a jump."""
        low, high = 0.0, math.inf
        for _ in range(_TRIES):
            squares = (np.sort((s / scales[:, None]) ** 2) for s in self._sides(_PROBE * size))
            rates = (each[:, :-1].mean(axis=1).max() for each in squares)  # one path may be a fluke
            response = size * math.sqrt(min(rates, default=math.inf))
            if 1 / 2 < response < 2 or high < 2 * low:
                return size
            low, high = (size, high) if response < 1 else (low, size)
            stride = min(max(response, 1 / _STRIDE), _STRIDE)
            size = math.sqrt(low * high) if low and high < math.inf else size / stride
        return None

    def straight(self, size: float) -> float:
        """Halved while the paths all bend alike within it, as over a period of a forcing."""
        for width in (size / 2**halvings for halvings in range(_MOST_BENDS)):
            if sides := self._sides(width / 2):
                narrow = np.mean(self._sides(width / 2 * _PROBE**2) or sides, axis=0)[0]
                bends = np.sort(np.mean(sides, axis=0)[0] - narrow)
                quartile = bends.size // 2 // 2
                if max(bends[quartile], -bends[-1 - quartile]) <= _PROBE * middle(np.abs(narrow)):
                    return width
        return size

    def widest(self, size: float, halvings: int, *ways: float) -> float:
        widths = (size / 2**count for count in range(halvings + 1))
        return next((w for w in widths if all(self.is_inside(way * w) for way in ways)), 0.0)


@np.errstate(all="ignore")
def size_bump(paths: TracedPaths, scales: np.ndarray) -> Bump:
    """`scales` are by formula, and the one that moves fastest counts."""
    sizer, own = _Sizer(paths), paths.problem.parameter_size
    rate = float(max(paths.watching(k).sensitivity() / scale for k, scale in enumerate(scales)))
    first = 1 / rate if rate else max(own, 1.0)
    size = sizer.straight(sizer.felt(first, scales) or first)
    is_underrated = 0 < rate * size < 2.0**-_LOPSIDED
    if central := sizer.widest(size, _LOPSIDED - 1, _REACH / 2, -_REACH / 2):
        return Bump(central, is_underrated=is_underrated)
    width, side = max((sizer.widest(size, _TRIES, side * _REACH), side) for side in (1, -1))
    return Bump(width or size, side, not sizer.is_inside(-side * _NEAR * size), is_underrated)
