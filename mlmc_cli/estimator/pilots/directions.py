"""Smoothing directions: what a config's `direction` means, and which ones a survey suggests.

A direction says how the model's Brownian motions, correlated as written, move with y.
"""

from typing import NamedTuple

import numpy as np

from ..problem.model import Matrix, as_matrix
from ..problem.specification import Problem, ProblemError
from .plain_paths import Survey


class Direction(NamedTuple):
    setting: str | tuple[float, ...]
    """As a config would say it."""
    basis: Matrix = ()
    """Orthonormal rows in independent coordinates, turned so that the observable rises."""
    share: float = 0.0
    """Of the squared gradient that lies along the basis: how much of the noise is smoothed."""
    falling: float = 0.0
    """The share of paths on which the observable falls even so."""

    @property
    def is_weak(self) -> bool:
        return self.share < 0.15 and self.falling > 0.1


def _unit_gradients(survey: Survey) -> np.ndarray:
    gradients = survey.gradients / survey.spreads[:, None]
    lengths = np.linalg.norm(gradients, axis=2, keepdims=True)
    return np.asarray(gradients / np.where(lengths > 0, lengths, 1.0))


def _oriented(setting: str | tuple[float, ...], basis: np.ndarray, survey: Survey) -> Direction:
    jacobians = _unit_gradients(survey) @ basis.T
    slopes = np.linalg.det(jacobians)
    if (slopes > 0).sum() < (slopes < 0).sum():
        basis, slopes = np.vstack([-basis[:1], basis[1:]]), -slopes
    if np.linalg.svd(jacobians, compute_uv=False)[:, -1].max() < 1e-7:
        return Direction(setting)
    share = float((jacobians**2).sum(axis=2).mean())
    return Direction(setting, as_matrix(basis + 0.0), share, float((slopes < 0).mean()))


def unused_direction(problem: Problem) -> Direction:
    """What `auto` resolves to where the setting plays no part."""
    private = problem.model.private_driver(problem.quantity.observables[0])
    return Direction("diagonal" if private is None else "independent")


def stated_direction(
    setting: str | tuple[float, ...], problem: Problem, survey: Survey
) -> Direction:
    """Its basis is empty if the observable does not move along it, or if there is no such one."""
    model = problem.model
    if setting == "independent":
        private = model.private_driver(problem.quantity.observables[0])
        vector = np.arange(model.drivers) == private
    else:
        vector = np.ones(model.drivers) if setting == "diagonal" else np.array(setting)
    vector = vector / (np.abs(vector).max() or 1.0)
    if model.correlation is not None:
        vector = np.linalg.pinv(model.correlation_root(), rcond=1e-9) @ vector
    length = np.linalg.norm(vector)
    return (
        _oriented(setting, vector[None] / length, survey) if length > 1e-9 else Direction(setting)
    )


def steepest_direction(problem: Problem, survey: Survey) -> Direction:
    """The gradients' principal axis: their mean, but safe where they differ in sign."""
    gradients = _unit_gradients(survey)[:, 0]
    vector = problem.model.correlation_root() @ np.linalg.eigh(gradients.T @ gradients)[1][:, -1]
    vector = np.round(vector / vector[np.abs(vector).argmax()], 6) + 0.0
    return stated_direction(tuple(vector.tolist()), problem, survey)


def joint_directions(setting: str | tuple[float, ...], survey: Survey) -> Direction:
    """As many directions as observables, spanning their mean gradients."""
    mean = _unit_gradients(survey).mean(axis=0)
    count, drivers = mean.shape
    basis = np.eye(count) if count == drivers else np.linalg.svd(mean)[2][:count]
    direction = _oriented(setting, basis, survey)
    if not direction.basis:
        raise ProblemError(
            "quantity.at",
            "these states do not move independently of each other, so no joint density can be "
            "smoothed; ask for fewer states, or remove a correlation of ±1 or a zero volatility",
        )
    return direction
