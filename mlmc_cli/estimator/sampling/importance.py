"""Smoothing directions that vary in time, and importance sampling around them.

A path vector is shaped (step, Brownian motion), in independent standard normal coordinates. Its
running sum is a curve in time, which defines it on any other grid too.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np


def on_grid(vector: np.ndarray, steps: int, periods: int = 1) -> np.ndarray:
    """The path vector that moves the Brownian motions along the same curve, on another grid.

    The curve is a cubic between its own nodes. Straight pieces would leave a sawtooth beside the
    gradient of a finer grid, which Sobol points cannot average out. But a gradient jumps at a date,
    so each of the `periods` between dates has a curve of its own.
    """
    own = len(vector)
    if steps == own:
        return vector
    if periods > 1 and not (own % periods or steps % periods):
        side_by_side = np.hstack(np.split(vector, periods))
        return np.vstack(np.hsplit(on_grid(side_by_side, steps // periods), periods))
    padded = np.pad(vector, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
    rates = (padded[:-1] + padded[1:]) / 2
    piece, rest = np.divmod(np.arange(steps) * own, steps)
    s, whole = rest[:, None] / steps, vector[piece]
    bends = (1 - s) * (rates[piece] - whole) - s * (rates[piece + 1] - whole)
    ends = vector.cumsum(axis=0)
    curve = ends[piece] + (1 - s) * (s * bends - whole)
    return np.asarray(np.diff(curve, axis=0, append=ends[-1:]) * (steps / own) ** 0.5)


@dataclass(frozen=True, eq=False)
class ImportanceSampling:
    lines: tuple[np.ndarray, ...] = ()
    """The path vectors that y moves along, in place of terminal values."""
    shifts: tuple[np.ndarray, ...] = ()
    """Each path is shifted by one of them, and its sample weighted by the likelihood ratio."""
    shares: tuple[float, ...] = ()
    """Of the paths, for each shift."""
    usual: tuple[float, ...] = ()
    """Each output's value on ordinary paths. Only the departure from it is weighted, so that a
    probability near 1 is as easy as one near 0."""

    @cached_property
    def description(self) -> dict[str, object]:
        """The vectors are too long to list, so a digest stands for them."""

        def digest(vector: np.ndarray) -> str:
            return hashlib.sha256(vector.astype("<f8").tobytes()).hexdigest()[:20]

        return {
            "lines": list(map(digest, self.lines)),
            "tilts": list(map(digest, self.shifts)),
            "shares": self.shares,
            "usual": self.usual,
        }
