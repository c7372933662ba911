"""Directions that vary in time: the mean gradient, and the likeliest path to the threshold.

Either way, paths are also tilted towards the routes that the line leaves aside.
"""

from dataclasses import replace

import numpy as np

from ..exploration.branches import balanced, branch_gradients, has_branches
from ..exploration.coverage import path_vector, tilts_towards
from ..exploration.mean_gradient import mean_gradient
from ..exploration.routes import Routes
from ..exploration.traced_paths import unit
from ..problem.model import Model
from ..problem.smoothing import IN_TIME, LIKELIEST, DirectionSetting
from ..rounding import NONZERO, PATH_ROUNDING
from ..sampling.steering import Steering
from .directions import Direction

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


def _along_routes(routes: Routes) -> np.ndarray:
    """The sum of the gradients where the routes meet the thresholds, by what each carries."""
    problem, counts = routes.paths.problem, routes.counts.any(axis=1)
    shares = (routes.counts * routes.masses / routes.tolerance)[counts] + NONZERO
    headings, weights = routes.headings[counts], shares.max(axis=1)
    # At a corner only the search's own heading is balanced, and past a barrier the gradient has
    # forgotten the push. A Dirac delta needs the slope at the end all the same.
    is_cornered = has_branches(problem) or problem.quantity.payoff
    if not (is_cornered or (routes.census and not problem.quantity.is_dirac)):
        lengths = (shares * routes.lengths[counts]).sum(axis=1) / shares.sum(axis=1)
        bundles = routes.paths.bundles[: -(-len(routes.paths.bundles) // len(headings))]
        found = np.array([mean_gradient(bundles, push) for push in lengths[:, None] * headings])
        headings = np.where(found.any(axis=1, keepdims=True), found, headings)
    signs = np.where(headings @ headings[weights.argmax()] < -PATH_ROUNDING, -1.0, 1.0)
    line = unit(signs * weights / weights.max() @ headings)
    if problem.quantity.is_dirac:
        return balanced(line, headings, max(problem.model.drivers, len(headings)))
    return line


def path_direction(name: str, routes: Routes) -> Direction:
    problem = routes.paths.problem
    is_routed = name == LIKELIEST and routes
    line = _along_routes(routes) if is_routed else mean_gradient(routes.paths.bundles)
    line = _sparing_clipped_states(line, problem.model, routes)
    if has_branches(problem):
        line = balanced(line, branch_gradients(routes), problem.model.drivers)
    if not line.any():
        return Direction(name)
    tilted = tilts_towards(routes, line) or Steering()
    return Direction(name, share=1.0, steering=replace(tilted, lines=(path_vector(line, routes),)))


def unsmoothed_direction(setting: DirectionSetting, routes: Routes) -> Direction:
    """Nothing is integrated out, so all that is left of a direction in time is its tilts."""
    is_tilted = setting in IN_TIME and routes.is_remote
    return Direction(setting, steering=tilts_towards(routes, None) if is_tilted else None)
