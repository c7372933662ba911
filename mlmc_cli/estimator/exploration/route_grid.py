"""The grids that routes need: one to find them on, and the coarsest that a level may have."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import starmap

import numpy as np

from ..limits import MAX_REACH
from ..problem.goal import Tolerance
from ..problem.problem import Problem
from ..rounding import NONZERO
from ..sampling.steering import on_grid
from .coefficients import any_jumps
from .plain_paths import PlainPaths
from .route_search import RARE
from .routes import IMMATERIAL, Routes, search_routes
from .traced_paths import TracedPaths, middle

_GRID_EFFECT = 0.7  # on the logarithm of a route's mass; with more, the grid misplaces the route
_INFLATION = 1.0  # on that logarithm; the noise of a grid with more would swamp the answer
_BRIDGED_PUSH = 4.0  # a route's squared length in one step; bridges then triple the variance
_CHANCE_ERRORS = 3.0  # standard errors of a gap between grids, since many routes are tested
_REFINEMENT = 4  # of the grid, for the next search


def _gap_to_the_limit(paths: TracedPaths, push: np.ndarray) -> float:
    """Bridges are drawn anew on the finer grid, so their chance part of the gap is taken off."""
    finer = on_grid(push.reshape(paths.shape), 2 * paths.steps)
    bundles = paths.bundles if paths.aimless else [paths]
    gaps = 2 * np.hstack([b.run(push).values[0] - b.refined.run(finer).values[0] for b in bundles])
    by_chance = _CHANCE_ERRORS * gaps.std() / gaps.size**0.5 if paths.aimless else 0.0
    return math.copysign(max(abs(gap := middle(gaps)) - by_chance, 0.0), gap)


def _grid_effects(routes: Routes, watchers: list[TracedPaths]) -> Iterator[tuple[float, float]]:
    """For each rare route: by how much the logarithm of its mass is too high on this grid,
    and that logarithm with the mass in units of TOL."""
    paths = routes.paths
    if paths.scheme.traits.is_exact or paths.scheme.traits.draws_chi_squared:
        return  # the one has no effect, and the other's paths do not follow their increments
    for index in np.flatnonzero((np.abs(routes.lengths) > RARE).any(axis=1)):
        lengths, heading = np.abs(routes.lengths[index]), routes.headings[index]
        output = np.where(lengths < MAX_REACH, lengths * routes.is_material[index], -1).argmax()
        if lengths[output] < MAX_REACH:
            push = routes.lengths[index, output] * heading
            gap = _gap_to_the_limit(watchers[index], push)
            effect = routes.lengths[index, output] * gap / routes.slopes[index, output]
            yield (
                effect,
                math.log(routes.masses[index, output] / routes.tolerance[output] + NONZERO),
            )


def _is_misplaced(effect: float, odds: float) -> bool:
    return abs(effect) > _GRID_EFFECT and odds + 2 * abs(effect) > math.log(IMMATERIAL)


def _least_base(effects: list[tuple[float, float]], steps: int) -> int:
    """The effect of a grid doubles with its time step."""
    shares = [effect / max(_INFLATION, -odds) for effect, odds in effects if effect > 0]
    return 1 << math.ceil(math.log2(np.clip(steps * max(shares, default=0.0), 1, steps)))


def _base_for_bridges(routes: Routes) -> int:
    """On a coarser grid, one high bridge would be a route of its own, which no tilt leads to."""
    if not (routes.paths.aimless and routes and routes.all_rare):
        return 1
    pushes = (routes.is_main * routes.is_material * np.abs(routes.lengths)).max(
        axis=1, keepdims=True
    ) * routes.headings
    hardest = (pushes.reshape(-1, *routes.shape) ** 2).sum(axis=2).max() * routes.paths.steps
    return 1 << math.ceil(
        math.log2(np.clip(hardest / _BRIDGED_PUSH, 1.0, _REFINEMENT * routes.paths.steps))
    )


def find_routes(problem: Problem, plain: PlainPaths, goal: Tolerance) -> Routes:
    """On a grid that is fine enough for them, which a tail may need where the bulk does not."""
    paths = plain.traced
    with np.errstate(all="ignore"):
        while True:
            routes, watchers = search_routes(problem, plain, paths, goal)
            effects = list(_grid_effects(routes, watchers))
            is_coarse = any(starmap(_is_misplaced, effects))
            if _REFINEMENT * paths.steps > problem.model.max_steps or not is_coarse:
                break
            paths = paths.drawn(_REFINEMENT * paths.steps)
        least_base = max(_least_base(effects, paths.steps), _base_for_bridges(routes))
        if paths.scheme.traits.draws_chi_squared and routes.all_rare:
            # In a few long steps, one huge central χ² is a route of its own.
            least_base = max(paths.steps // 2, 1)
        routes = replace(routes, least_base=least_base)
        if paths.scheme.traits.has_jumps or any_jumps(problem, paths.feeding, routes.visited):
            return replace(routes, is_exhaustive=False, has_jumps=True)
    return routes
