"""Smoothing directions: what a config's `direction` means, and which ones plain paths suggest.

A direction says how the model's Brownian motions, correlated as written, move with y.
"""

from typing import NamedTuple

import numpy as np

from ...problem.model import Matrix, Model, as_matrix
from ...problem.problem import Problem
from ...problem.smoothing import DirectionSetting
from ...sampling.importance import ImportanceSampling
from ..importance.branches import balanced, branch_gradients, has_branches
from ..importance.design_points import DesignPoints
from ..paths.plain_paths import PlainPaths
from ..paths.traced_paths import middle, unit

_WEAK_SHARE = 0.15  # of the noise; smoothing less than this gains next to nothing
_OFTEN_FALLING = 0.1  # of the paths; then roots come in pairs, and every block is scanned
_NO_SLOPE = 1e-7  # of a unit gradient; less is rounding, or a correlation of ±1
_NO_LENGTH = 1e-9  # of a unit vector's entries; less is rounding
_DIGITS = 6  # of a chosen direction, so that the result's config repeats it exactly


class Direction(NamedTuple):
    setting: DirectionSetting
    """As a config would say it."""
    basis: Matrix = ()
    """Of terminal values: orthonormal rows in independent coordinates, along which f rises."""
    share: float = 0.0
    """Of the squared gradient that lies along the basis: how much of the noise is smoothed."""
    is_weak: bool = False
    """Whether the observable hardly moves along it, and often falls."""
    importance: ImportanceSampling | None = None
    """Its lines, if it has any, take the place of the basis."""

    @property
    def lines(self) -> tuple[np.ndarray, ...]:
        return self.importance.lines if self.importance else ()

    @property
    def dimension(self) -> int:
        """0 if nothing is smoothed."""
        return len(self.basis or self.lines)

    def moves_a_clipped_state(self, model: Model) -> bool:
        if not self.dimension:
            return False
        rows = self.basis or np.concatenate(self.lines)
        moved = np.abs(model.correlation_root() @ np.array(rows).T).max(axis=1) > _NO_LENGTH
        return any(moved[j] for j in model.motions_of(model.nonnegative))

    def line(self, design_points: DesignPoints) -> np.ndarray | None:
        """As a flat unit vector on the design points' grid, if it is one direction."""
        if self.dimension != 1:
            return None
        return unit(
            self.lines[0].ravel() if self.lines else np.tile(self.basis[0], design_points.shape[0])
        )

    def share_of_path(self, design_points: DesignPoints) -> float:
        """Of the squared gradient in all increments, where the design points meet the threshold."""
        line = self.line(design_points)
        if line is None or not design_points:
            return self.share * (1.0 if len(self.lines) > 1 else terminal_share(design_points))
        shifts = design_points.headings * design_points.lengths[:, :1]
        counts = design_points.counts.any(axis=1)
        slopes = design_points.paths.slopes(shifts[np.abs(design_points.lengths[:, 0]).argmin()])
        on_paths, at_points = (
            (line @ slopes.units) ** 2,
            (design_points.headings[counts] @ line) ** 2,
        )
        return float(min(on_paths.mean(), at_points.min()))


def terminal_share(design_points: DesignPoints) -> float:
    """How much of the first observable's squared gradient lies along any terminal value."""
    main = design_points.headings[design_points.is_main.any(axis=1)]
    vectors = main if design_points else design_points.paths.unshifted.units.T
    return float((_terminal_part(vectors, design_points) ** 2).sum(axis=1).mean())


def _terminal_part(vectors: np.ndarray, design_points: DesignPoints) -> np.ndarray:
    steps, motions = design_points.shape
    return np.asarray(vectors.reshape(-1, steps, motions).sum(axis=1) / steps**0.5)


def unit_gradients(plain: PlainPaths) -> np.ndarray:
    gradients = plain.gradients / plain.spreads[:, None]
    lengths = np.linalg.norm(gradients, axis=2, keepdims=True)
    return np.asarray(gradients / np.where(lengths > 0, lengths, 1.0))


def oriented(setting: DirectionSetting, basis: np.ndarray, plain: PlainPaths) -> Direction:
    """Turned so that the observable rises on most paths; with no basis if it moves on none."""
    jacobians = unit_gradients(plain) @ basis.T
    slopes = np.linalg.det(jacobians) if len(basis) > 1 else jacobians.ravel()
    if (slopes > 0).sum() < (slopes < 0).sum():
        basis, slopes = np.vstack([-basis[:1], basis[1:]]), -slopes
    # Rough paths have gradients that dwarf a healthy slope, so it is held against the spread too.
    in_spreads = middle(np.abs(plain.gradients[:, 0] @ basis[0])) / plain.spreads[0]
    is_healthy = len(basis) == 1 and in_spreads**2 > _WEAK_SHARE
    least = np.linalg.svd(jacobians, compute_uv=False)[:, -1] if len(basis) > 1 else np.abs(slopes)
    if least.max() < _NO_SLOPE and not is_healthy:
        return Direction(setting)
    share = float((jacobians**2).sum(axis=2).mean())
    is_weak = (
        share < _WEAK_SHARE and (slopes < -_NO_SLOPE).mean() > _OFTEN_FALLING and not is_healthy
    )
    return Direction(setting, as_matrix(basis + 0.0), share, bool(is_weak))


def stated_direction(setting: DirectionSetting, problem: Problem, plain: PlainPaths) -> Direction:
    """Its basis is empty if the observable does not move along it, or if there is no such one."""
    model = problem.model
    if setting == "independent":
        vector = np.arange(model.motions) == problem.private_motion
    else:
        given = np.ones(model.own_motions) if setting == "diagonal" else setting
        vector = np.append(given, np.zeros(model.motions - len(given)))
    vector = 1.0 * vector
    vector[plain.traced.tracer.timing_motions] = 0.0
    vector /= np.abs(vector).max() or 1.0
    if model.correlation is not None:
        vector = np.linalg.pinv(model.correlation_root(), rcond=_NO_LENGTH) @ vector
    length = np.linalg.norm(vector)
    return (
        oriented(setting, vector[None] / length, plain)
        if length > _NO_LENGTH
        else Direction(setting)
    )


def steepest_direction(
    problem: Problem, plain: PlainPaths, design_points: DesignPoints
) -> Direction:
    """The gradients' principal axis: their mean, but safe where they differ in sign."""
    gradients = unit_gradients(plain)[:, 0]
    axis = np.linalg.eigh(gradients.T @ gradients)[1][:, -1]
    if has_branches(problem):  # the axis would follow the commonest branch alone
        axis *= -1 if (gradients @ axis).sum() < 0 else 1
        mean = unit(np.where(gradients @ axis < -_NO_SLOPE, -1, 1) @ gradients)
        branches = [
            unit(part) for part in _terminal_part(branch_gradients(design_points), design_points)
        ]
        axis = balanced(mean if mean.any() else axis, np.array(branches), len(axis))
    vector = problem.model.correlation_root() @ axis
    vector = np.round(vector / vector[np.abs(vector).argmax()], _DIGITS) + 0.0
    return stated_direction(tuple(vector.tolist()), problem, plain)
