"""The grids that design points need: one to find them on, and the coarsest for a level."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import starmap

import numpy as np

from ...limits import MAX_REACH
from ...problem.goal import Tolerance
from ...problem.problem import Problem
from ...rounding import NONZERO
from ...sampling.importance import on_grid
from ..paths.coefficients import any_jumps
from ..paths.plain_paths import PlainPaths
from ..paths.traced_paths import TracedPaths, middle
from .design_points import IMMATERIAL, DesignPoints, search_design_points
from .search import RARE

_GRID_EFFECT = 0.7  # on the logarithm of a point's mass; with more, the grid misplaces the point
_INFLATION = 1.0  # on that logarithm; the noise of a grid with more would swamp the answer
_BRIDGED_SHIFT = 4.0  # a shift's squared length in one step; bridges then triple the variance
_CHANCE_ERRORS = 3.0  # standard errors of a gap between grids, since many design points are tested
_REFINEMENT = 4  # of the grid, for the next search


def _gap_to_the_limit(paths: TracedPaths, shift: np.ndarray) -> float:
    """Bridges are drawn anew on the finer grid, so their chance part of the gap is taken off."""
    finer = on_grid(shift.reshape(paths.shape), 2 * paths.steps)
    bundles = paths.bundles if paths.is_redrawn else [paths]
    gaps = 2 * np.hstack([b.run(shift).values[0] - b.refined.run(finer).values[0] for b in bundles])
    by_chance = _CHANCE_ERRORS * gaps.std() / gaps.size**0.5 if paths.is_redrawn else 0.0
    return math.copysign(max(abs(gap := middle(gaps)) - by_chance, 0.0), gap)


def _grid_effects(
    design_points: DesignPoints, watchers: list[TracedPaths]
) -> Iterator[tuple[float, float]]:
    """For each rare design point: by how much the logarithm of its mass is too high on this grid,
    and that logarithm with the mass in units of TOL."""
    paths = design_points.paths
    if paths.scheme.traits.is_exact or not paths.scheme.traits.follows_its_noise:
        return  # the one has no effect, and the other's paths do not follow their increments
    for index in np.flatnonzero((np.abs(design_points.lengths) > RARE).any(axis=1)):
        lengths, heading = np.abs(design_points.lengths[index]), design_points.headings[index]
        output = np.where(
            lengths < MAX_REACH, lengths * design_points.is_material[index], -1
        ).argmax()
        if lengths[output] < MAX_REACH:
            shift = design_points.lengths[index, output] * heading
            gap = _gap_to_the_limit(watchers[index], shift)
            effect = (
                design_points.lengths[index, output] * gap / design_points.slopes[index, output]
            )
            yield (
                effect,
                math.log(
                    design_points.masses[index, output] / design_points.tolerance[output] + NONZERO
                ),
            )


def _is_misplaced(effect: float, odds: float) -> bool:
    return abs(effect) > _GRID_EFFECT and odds + 2 * abs(effect) > math.log(IMMATERIAL)


def _least_base(effects: list[tuple[float, float]], steps: int) -> int:
    """The effect of a grid doubles with its time step."""
    shares = [effect / max(_INFLATION, -odds) for effect, odds in effects if effect > 0]
    return 1 << math.ceil(math.log2(np.clip(steps * max(shares, default=0.0), 1, steps)))


def _base_for_bridges(design_points: DesignPoints) -> int:
    """On a coarser grid, one high bridge would be a way of its own, which no shift leads to."""
    if not (design_points.paths.aimless and design_points and design_points.all_rare):
        return 1
    shifts = (
        design_points.is_main * design_points.is_material * np.abs(design_points.lengths)
    ).max(axis=1, keepdims=True) * design_points.headings
    hardest = (shifts.reshape(-1, *design_points.shape) ** 2).sum(
        axis=2
    ).max() * design_points.paths.steps
    return 1 << math.ceil(
        math.log2(np.clip(hardest / _BRIDGED_SHIFT, 1.0, _REFINEMENT * design_points.paths.steps))
    )


def find_design_points(problem: Problem, plain: PlainPaths, goal: Tolerance) -> DesignPoints:
    """On a grid that is fine enough for them, which a tail may need where the bulk does not."""
    paths = plain.traced
    with np.errstate(all="ignore"):
        while True:
            design_points, watchers = search_design_points(problem, plain, paths, goal)
            effects = list(_grid_effects(design_points, watchers))
            is_coarse = any(starmap(_is_misplaced, effects))
            if _REFINEMENT * paths.steps > problem.model.max_steps or not is_coarse:
                break
            paths = paths.drawn(_REFINEMENT * paths.steps)
        least_base = max(_least_base(effects, paths.steps), _base_for_bridges(design_points))
        if not paths.scheme.traits.follows_its_noise and design_points.all_rare:
            # In a few long steps, one huge central χ² is a design point of its own.
            least_base = max(paths.steps // 2, 1)
        design_points = replace(design_points, least_base=least_base)
        if paths.scheme.traits.is_discontinuous or any_jumps(
            problem, paths.feeding, design_points.visited
        ):
            return replace(design_points, is_exhaustive=False, is_discontinuous=True)
    return design_points
