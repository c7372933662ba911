"""`direction: likeliest`: smoothing along the routes to the threshold, with tilted paths."""

from dataclasses import replace

import numpy as np

from ..exploration.branches import balanced, branch_gradients, has_branches
from ..exploration.coverage import path_vector, tilts_towards
from ..exploration.routes import Routes
from ..exploration.traced_paths import unit
from ..problem.model import Model, as_matrix
from ..problem.problem import Problem
from ..problem.smoothing import DirectionSetting
from ..rounding import NONZERO, PATH_ROUNDING
from ..sampling.steering import Steering
from .directions import Direction

LIKELIEST = "likeliest"
_WORTH_SMOOTHING = 0.01  # of the noise; less would leave a Dirac delta next to unsmoothed


def _sparing_clipped_states(line: np.ndarray, model: Model, routes: Routes) -> np.ndarray:
    """Paths that touch 0 fold along whatever moves them there, so that noise is left alone."""
    ends = dict(zip(model.states, routes.paths.unpushed.states, strict=True))
    drivers = sorted(model.drivers_of([x for x in model.nonnegative if (ends[x] < 0).any()]))
    if not drivers:
        return line
    moving = model.correlation_root()[drivers]
    rest = line.reshape(routes.shape) @ (np.eye(model.drivers) - np.linalg.pinv(moving) @ moving)
    return unit(rest.ravel()) if (rest**2).sum() > _WORTH_SMOOTHING else line


def likeliest_direction(problem: Problem, routes: Routes) -> Direction:
    """Along the routes to the threshold, with paths tilted towards those that it leaves aside."""
    line, drivers = routes.paths.unpushed.mean_unit(), problem.model.drivers
    if routes:
        counts = routes.counts.any(axis=1)
        headings = routes.headings[counts]
        weights = (routes.masses / routes.tolerance).max(axis=1)[counts] + NONZERO
        signs = np.where(headings @ headings[weights.argmax()] < -PATH_ROUNDING, -1.0, 1.0)
        line = unit(signs * weights / weights.max() @ headings)
        if problem.quantity.is_dirac:
            line = balanced(line, headings, max(drivers, len(headings)))
    line = _sparing_clipped_states(line, problem.model, routes)
    if has_branches(problem):
        line = balanced(line, branch_gradients(routes), drivers)
    if not line.any():
        return Direction(LIKELIEST)
    steering = replace(tilts_towards(routes, line) or Steering(), line=path_vector(line, routes))
    return Direction(LIKELIEST, as_matrix(np.eye(drivers)[:1]), share=1.0, steering=steering)


def unsmoothed_direction(setting: DirectionSetting, routes: Routes) -> Direction:
    """Nothing is integrated out, so all that is left of `likeliest` is its tilts."""
    is_tilted = setting == LIKELIEST and routes.all_rare
    return Direction(setting, steering=tilts_towards(routes, None) if is_tilted else None)
