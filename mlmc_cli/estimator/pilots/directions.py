"""Smoothing directions: what a config's `direction` means, and which ones plain paths suggest.

A direction says how the model's Brownian motions, correlated as written, move with y.
"""

from typing import NamedTuple

import numpy as np

from ..problem.model import Matrix, Model, as_matrix
from ..problem.problem import Problem, ProblemError
from ..problem.smoothing import DirectionSetting
from .plain_paths import PlainPaths

_WEAK_SHARE = 0.15  # of the noise; smoothing less than this gains next to nothing
_OFTEN_FALLING = 0.1  # of the paths; then roots come in pairs, and every block is scanned
_NO_SLOPE = 1e-7  # of a unit gradient; less is rounding, or a correlation of ±1
_NO_LENGTH = 1e-9  # of a unit vector's entries; less is rounding
_DIGITS = 6  # of a chosen direction, so that the result's config repeats it exactly


class Direction(NamedTuple):
    setting: DirectionSetting
    """As a config would say it."""
    basis: Matrix = ()
    """Orthonormal rows in independent coordinates, turned so that the observable rises."""
    share: float = 0.0
    """Of the squared gradient that lies along the basis: how much of the noise is smoothed."""
    falling: float = 0.0
    """The share of paths on which the observable falls even so."""

    @property
    def is_weak(self) -> bool:
        return self.share < _WEAK_SHARE and self.falling > _OFTEN_FALLING

    def moves_a_clipped_state(self, model: Model) -> bool:
        if not self.basis:
            return False
        moved = np.abs(model.correlation_root() @ np.array(self.basis).T).max(axis=1) > _NO_LENGTH
        return any(moved[j] for j in model.drivers_of(model.nonnegative))


def _unit_gradients(plain: PlainPaths) -> np.ndarray:
    gradients = plain.gradients / plain.spreads[:, None]
    lengths = np.linalg.norm(gradients, axis=2, keepdims=True)
    return np.asarray(gradients / np.where(lengths > 0, lengths, 1.0))


def _oriented(setting: DirectionSetting, basis: np.ndarray, plain: PlainPaths) -> Direction:
    """Turned so that the observable rises on most paths; with no basis if it moves on none."""
    jacobians = _unit_gradients(plain) @ basis.T
    slopes = np.linalg.det(jacobians)
    if (slopes > 0).sum() < (slopes < 0).sum():
        basis, slopes = np.vstack([-basis[:1], basis[1:]]), -slopes
    if np.linalg.svd(jacobians, compute_uv=False)[:, -1].max() < _NO_SLOPE:
        return Direction(setting)
    share = float((jacobians**2).sum(axis=2).mean())
    return Direction(setting, as_matrix(basis + 0.0), share, float((slopes < 0).mean()))


def stated_direction(setting: DirectionSetting, problem: Problem, plain: PlainPaths) -> Direction:
    """Its basis is empty if the observable does not move along it, or if there is no such one."""
    model = problem.model
    if setting == "independent":
        vector = np.arange(model.drivers) == problem.private_driver
    else:
        vector = np.ones(model.drivers) if setting == "diagonal" else np.array(setting)
    vector = vector / (np.abs(vector).max() or 1.0)
    if model.correlation is not None:
        vector = np.linalg.pinv(model.correlation_root(), rcond=_NO_LENGTH) @ vector
    length = np.linalg.norm(vector)
    return (
        _oriented(setting, vector[None] / length, plain)
        if length > _NO_LENGTH
        else Direction(setting)
    )


def steepest_direction(problem: Problem, plain: PlainPaths) -> Direction:
    """The gradients' principal axis: their mean, but safe where they differ in sign."""
    gradients = _unit_gradients(plain)[:, 0]
    vector = problem.model.correlation_root() @ np.linalg.eigh(gradients.T @ gradients)[1][:, -1]
    vector = np.round(vector / vector[np.abs(vector).argmax()], _DIGITS) + 0.0
    return stated_direction(tuple(vector.tolist()), problem, plain)


def joint_directions(setting: DirectionSetting, plain: PlainPaths) -> Direction:
    """As many directions as observables, spanning their mean gradients."""
    mean = _unit_gradients(plain).mean(axis=0)
    count, drivers = mean.shape
    basis = np.eye(count) if count == drivers else np.linalg.svd(mean)[2][:count]
    direction = _oriented(setting, basis, plain)
    if not direction.basis:
        raise ProblemError(
            "quantity.at",
            "these states do not move independently of each other, so no joint density can be "
            "smoothed; ask for fewer states, or remove a correlation of ±1 or a zero volatility",
        )
    return direction
