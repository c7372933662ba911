"""What a fit asks of the law of a transition."""

from typing import NamedTuple, Protocol

import numpy as np

from ..problem.observations import Transitions


class Grid(NamedTuple):
    steps: int
    """From one row to the next, or between two jumps."""
    pairs: int = 1
    """Of mirrored paths, in each of two independent halves."""
    is_euler: bool = False
    stream: int = 0
    """Grids that have the same one refine the same Brownian paths."""

    @property
    def samples(self) -> int:
        return 4 * self.pairs


class Densities(NamedTuple):
    """The last axis is the transition."""

    terms: np.ndarray
    """The logarithm of its density, which is −∞ if no path gets there, and then its gradient."""
    errors: np.ndarray
    """Shaped alike: by how much the two halves of the samples depart from those."""
    failures: np.ndarray
    """The share of the density that samples without a root may hide."""


class Law(Protocol):
    @property
    def method(self) -> str:
        """In a few words."""

    @property
    def is_exact(self) -> bool:
        """If so, it reads no grid."""

    @property
    def has_bias(self) -> bool:
        """From its time steps."""

    def prepare(self) -> bool:
        """Load or compile whatever it needs."""

    def densities(
        self, theta: np.ndarray, rows: Transitions, grid: Grid, has_gradient: bool
    ) -> Densities: ...

    def residuals(self, theta: np.ndarray, rows: Transitions, grid: Grid) -> np.ndarray:
        """By state: the normal quantile of its transition's CDF, where the next row has it."""
