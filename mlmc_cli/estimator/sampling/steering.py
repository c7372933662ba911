"""A smoothing direction that varies in time, and importance sampling around it.

A path vector is shaped (step, Brownian motion), in independent standard normal coordinates. It is
constant within each of its steps, which defines it on any other grid too.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np


def on_grid(vector: np.ndarray, steps: int) -> np.ndarray:
    """The path vector that moves the Brownian motions as `vector` does, at this grid's nodes."""
    own = len(vector)
    if steps % own == 0:
        return np.repeat(vector, steps // own, axis=0) * (own / steps) ** 0.5
    path = np.vstack([np.zeros(vector.shape[1]), vector.cumsum(axis=0)])
    nodes = np.linspace(0, own, steps + 1)
    moved = np.column_stack([np.interp(nodes, np.arange(own + 1), column) for column in path.T])
    return np.asarray(np.diff(moved, axis=0) * (steps / own) ** 0.5)


@dataclass(frozen=True, eq=False)
class Steering:
    line: np.ndarray | None = None
    """The path vector that y moves along, in place of a terminal value."""
    tilts: tuple[np.ndarray, ...] = ()
    """Each path is shifted by one of them, and its sample weighted by the likelihood ratio."""
    shares: tuple[float, ...] = ()
    """Of the paths, for each tilt."""
    usual: tuple[float, ...] = ()
    """Each output's value on ordinary paths. Only the departure from it is weighted, so that a
    probability near 1 is as easy as one near 0."""

    @cached_property
    def description(self) -> dict[str, object]:
        """The vectors are too long to list, so a digest stands for them."""

        def digest(vector: np.ndarray) -> str:
            return hashlib.sha256(vector.astype("<f8").tobytes()).hexdigest()[:20]

        return {
            "line": None if self.line is None else digest(self.line),
            "tilts": list(map(digest, self.tilts)),
            "shares": self.shares,
            "usual": self.usual,
        }
