"""The information in the data, and what it says of each parameter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..problem.observations import Family
from ..rounding import NONZERO
from .likelihood import Level, Likelihood, Tally, total_of

_FLAT = 1e-9  # an eigenvalue of the scores' correlations; a ridge leaves only rounding
_INVOLVED = 1e-3  # the share of a parameter in a flat direction, from which it is not determined
_BUMP, _WIDEST = 0.01, 0.01  # of a standard error with the others held, and of a parameter's size


def held_on_bounds(family: Family, theta: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    return np.asarray(
        ((theta <= family.low) & (gradient < 0)) | ((theta >= family.high) & (gradient > 0))
    )


@dataclass(frozen=True)
class Curvature:
    information: np.ndarray
    scores: Tally
    """Unlike a difference of gradients, their outer products are singular along a ridge."""
    is_held: np.ndarray

    @classmethod
    def from_scores(cls, family: Family, theta: np.ndarray, tally: Tally) -> "Curvature":
        """It holds only if the model does (Berndt, Hall, Hall and Hausman, 1974)."""
        return cls(tally.outer, tally, held_on_bounds(family, theta, tally.gradient))

    @classmethod
    def measured(
        cls, likelihood: Likelihood, theta: np.ndarray, levels: Sequence[Level]
    ) -> "Curvature":
        """By differences of the gradient."""
        family, here = likelihood.family, total_of(likelihood.at(theta, levels))
        sizes = _WIDEST * np.maximum(np.abs(theta), family.sizes)
        sizes = np.minimum(_BUMP / np.sqrt(here.outer.diagonal() + NONZERO), sizes)
        sizes = np.where(theta + sizes > family.high, -sizes, sizes)
        there = [total_of(likelihood.at(theta + bump, levels)).gradient for bump in np.diag(sizes)]
        slopes = (here.gradient - there) / sizes[:, None]
        return cls((slopes + slopes.T) / 2, here, held_on_bounds(family, theta, here.gradient))

    @cached_property
    def _axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The directions that the data see; and by parameter, its share in the others."""
        diagonal = self.scores.outer.diagonal()
        scales = np.where(self.is_held | (diagonal == 0), 0.0, (diagonal + NONZERO) ** -0.5)
        values, vectors = np.linalg.eigh(self.scores.outer * scales * scales[:, None])
        axes = scales[:, None] * vectors
        is_seen = values > _FLAT + 2 * (axes * (self.scores.noise[1:, 1:] @ axes)).sum(axis=0)
        return axes[:, is_seen], (vectors[:, ~is_seen] ** 2).sum(axis=1)

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        seen = self._axes[0]
        values, vectors = np.linalg.eigh(seen.T @ self.information @ seen)
        return values, seen @ vectors

    @property
    def is_a_peak(self) -> bool:
        return bool((self._spectrum[0] > 0).all())

    @property
    def is_flat(self) -> np.ndarray:
        """By parameter: whether others can make up for it."""
        return np.asarray((self._axes[1] > _INVOLVED) & ~self.is_held)

    @cached_property
    def root(self) -> np.ndarray:
        """Of the covariance, with a column for each direction that the data see."""
        values, vectors = self._spectrum
        return np.asarray(vectors / np.sqrt(np.abs(values) + _FLAT))

    @cached_property
    def covariance(self) -> np.ndarray:
        return np.asarray(self.root @ self.root.T)

    def shift(self, gradient: np.ndarray) -> float:
        """In standard errors: the most that this gradient moves any combination of parameters."""
        return float(np.sqrt(abs(gradient @ self.covariance @ gradient)))

    def scatter(self, tally: Tally) -> float:
        """The mean square of the same, for its sampling error."""
        return float(abs((self.covariance * tally.scatter[1:, 1:]).sum()))
