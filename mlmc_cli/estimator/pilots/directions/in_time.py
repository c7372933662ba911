"""Directions that vary in time: the mean gradient, and the likeliest path to the threshold.

Either way, paths are also shifted towards the design points that the line leaves aside.
"""

from dataclasses import replace

import numpy as np

from ...problem.model import Model
from ...problem.smoothing import IN_TIME, LIKELIEST, DirectionSetting
from ...rounding import NONZERO, PATH_ROUNDING
from ...sampling.importance import ImportanceSampling
from ..importance.branches import balanced, branch_gradients, has_branches
from ..importance.coverage import path_vector, shifts_towards
from ..importance.design_points import DesignPoints
from ..paths.traced_paths import unit
from .mean_gradient import mean_gradient
from .terminal import Direction

_WORTH_SMOOTHING = 0.01  # of the noise; less would leave a Dirac delta next to unsmoothed


def _sparing_clipped_states(
    line: np.ndarray, model: Model, design_points: DesignPoints
) -> np.ndarray:
    """Paths that touch 0 fold along whatever moves them there, so that noise is left alone."""
    ends = dict(zip(model.states, design_points.paths.unshifted.states, strict=True))
    motions = sorted(model.motions_of([x for x in model.nonnegative if (ends[x] < 0).any()]))
    if not motions:
        return line
    rest = design_points.paths.leaving(motions, line.reshape(design_points.shape))
    return unit(rest.ravel()) if (rest**2).sum() > _WORTH_SMOOTHING else line


def _along_design_points(design_points: DesignPoints) -> np.ndarray:
    """The sum of the gradients at the design points, by what each carries."""
    problem, counts = design_points.paths.problem, design_points.counts.any(axis=1)
    shares = (design_points.counts * design_points.masses / design_points.tolerance)[
        counts
    ] + NONZERO
    headings, weights = design_points.headings[counts], shares.max(axis=1)
    # At a corner only the search's own heading is balanced, and past a barrier the gradient has
    # forgotten the shift. A Dirac delta needs the slope at the end all the same.
    is_cornered = has_branches(problem) or problem.quantity.payoff
    if not (is_cornered or (design_points.ensemble and not problem.quantity.is_dirac)):
        lengths = (shares * design_points.lengths[counts]).sum(axis=1) / shares.sum(axis=1)
        bundles = design_points.paths.bundles[
            : -(-len(design_points.paths.bundles) // len(headings))
        ]
        found = np.array([mean_gradient(bundles, shift) for shift in lengths[:, None] * headings])
        headings = np.where(found.any(axis=1, keepdims=True), found, headings)
    signs = np.where(headings @ headings[weights.argmax()] < -PATH_ROUNDING, -1.0, 1.0)
    line = unit(signs * weights / weights.max() @ headings)
    if problem.quantity.is_dirac:
        return balanced(line, headings, max(problem.model.motions, len(headings)))
    return line


def path_direction(name: str, design_points: DesignPoints) -> Direction:
    problem = design_points.paths.problem
    is_aimed = name == LIKELIEST and design_points
    line = (
        _along_design_points(design_points)
        if is_aimed
        else mean_gradient(design_points.paths.bundles)
    )
    line = _sparing_clipped_states(line, problem.model, design_points)
    if has_branches(problem):
        line = balanced(line, branch_gradients(design_points), problem.model.motions)
    if design_points.paths.tracer.timing_motions:
        rest = design_points.paths.untimed(line)
        line = unit(rest) * (rest @ rest > PATH_ROUNDING)
    if not line.any():
        return Direction(name)
    shifted = shifts_towards(design_points, line) or ImportanceSampling()
    return Direction(
        name, share=1.0, importance=replace(shifted, lines=(path_vector(line, design_points),))
    )


def unsmoothed_direction(setting: DirectionSetting, design_points: DesignPoints) -> Direction:
    """Nothing is integrated out, so all that is left of a direction in time is its shifts."""
    is_shifted = setting in IN_TIME and design_points.is_remote
    return Direction(
        setting, importance=shifts_towards(design_points, None) if is_shifted else None
    )
