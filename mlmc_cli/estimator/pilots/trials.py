"""What every choice is made from: the problem, its exploration, and short runs of a candidate."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..execution.pool import Pool
from ..method import ENSEMBLE, Method
from ..problem.formula import is_linear, name
from ..problem.goal import Tolerance
from ..problem.problem import Problem
from ..problem.quantity import Weight
from ..problem.schemes.scheme import Traits
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy, Integrand, LevelSampler
from .directions.terminal import Direction
from .earlier_run import was_begun_without
from .flaws import Flaw, flaw_of_problem
from .importance.coverage import Coverage, coverage_of
from .importance.design_points import DesignPoints
from .importance.modes import with_modes, with_rare_counts
from .importance.pilot_ensemble import with_ensemble
from .importance.search import RARE
from .importance.search_grid import find_design_points
from .paths.coefficients import drift_rates
from .paths.plain_paths import PlainPaths

_ROUNDED_DOWN = 0.99  # a rate of exactly one per step is still safe
_UNRESOLVED = 2  # times the step that resolves the drift; a damped one still tells something
_STEPS_APART = 8  # on fewer, two extrema compete for most steps, and corrections hardly fall
_LAGUERRE_POINTS = 6  # a trial needs only the size of a payoff and of its variance


@dataclass(frozen=True)
class Trials:
    problem: Problem
    method: Method
    plain: PlainPaths
    design_points: DesignPoints
    flaw: Flaw | None
    """Of numerical smoothing on this problem, in any direction."""
    pool: Pool
    asked: Method
    """As the config has it. A remedy may since have filled in its smoothing or its sampler."""
    has_a_heavy_tail: bool = False
    """Whether a run has shown that the payoff has no variance."""

    @classmethod
    def of(
        cls, problem: Problem, method: Method, plain: PlainPaths, goal: Tolerance, pool: Pool
    ) -> "Trials":
        problem = plain.as_traced(problem)
        design_points = with_ensemble(
            find_design_points(problem, plain, goal), problem, plain, goal
        )
        design_points = with_modes(design_points, problem, plain, goal)
        design_points = with_rare_counts(design_points, problem, plain, goal)
        flaw = flaw_of_problem(problem, method, plain, design_points)
        return cls(problem, method, plain, design_points, flaw, pool, method)

    @property
    def is_textbook(self) -> bool:
        """With one of the paper's schemes, a terminal value is sampled as the paper does."""
        return self.plain.traced.scheme.is_textbook

    @property
    def has_a_free_motion(self) -> bool:
        """Whether the observable has a Brownian motion of its own that moves no shared nodes."""
        motion = self.problem.private_motion
        return motion is not None and all(motion not in each.motions for each in self.traits.nodes)

    @property
    def traits(self) -> Traits:
        return self.plain.traced.scheme.traits

    @property
    def outgrows_its_series(self) -> bool:
        """No search or shift can move its count. So a rare output must be met by the samples that
        a common one needs anyway, for a tolerance that is no looser."""
        points = self.design_points
        common = points.tolerance[points.rarity <= RARE].min(initial=math.inf)
        is_plain = points.is_exhaustive and not points.modes and common <= points.tolerance.min()
        return bool(self.traits.series) and not is_plain

    @property
    def steps(self) -> int:
        """Of a grid that is stable, and that places the design points well."""
        return self.design_points.paths.steps

    @property
    def sound_base(self) -> int:
        """Coarser grids were seen to be worthless."""
        return max(self.plain.grid.least_base, self.plain.known_base, self.design_points.least_base)

    @cached_property
    def least_base(self) -> int:
        """On a coarser grid a step overshoots the drift's pull, where some paths go. Such paths
        fold, and their levels cost more than they bring."""
        if self.traits.is_exact:
            return self.problem.model.grid_unit
        model, points = self.problem.model, self.design_points.visited
        ranges = np.ptp(points, axis=1)
        if all(is_linear(formula, model.states) for formula in model.drift):
            points = points[:, :1]
        restless = sorted(set(range(len(points))) - self.traits.settled_states)
        rates = drift_rates(model, points, ranges, model.horizon, restless)
        fastest = np.abs(rates).max(initial=0.0) * model.horizon
        for_drift = min(1 << math.ceil(math.log2(max(fastest * _ROUNDED_DOWN, 1.0))), self.steps)
        for_drift = max(
            for_drift, 1 << (self.plain.grid.drift_steps // _UNRESOLVED).bit_length() >> 1
        )
        for_extrema = _STEPS_APART * (len(self.problem.bridged) > 1)
        least = max(self.sound_base, for_drift, for_extrema)
        return min(model.aligned(least), model.max_base_steps // model.grid_unit * model.grid_unit)

    def using(self, **settings: Any) -> "Trials":
        return replace(self, method=replace(self.method, **settings))

    def coverage(self, direction: Direction) -> Coverage:
        if self.method.sampler == ENSEMBLE:  # it needs no design point to meet them all
            none, tolerance = self.design_points.masses[:0], self.design_points.tolerance
            return Coverage(none, none, tolerance, 0 * tolerance)
        size, line = self.plain.natural_size(self.problem), direction.line(self.design_points)
        return coverage_of(
            self.design_points, self.problem.quantity, size, line, direction.importance
        )

    def may_add(self, entry: str) -> bool:
        """To the description of its integrands."""
        return not was_begun_without(lambda own: entry in own, self.problem.quantity, self.pool)

    @cached_property
    def _suits_blacks_formula(self) -> bool:
        quantity, traits, method = self.problem.quantity, self.traits, self.method
        if quantity.weight != Weight.EXCESS or traits.series:
            return quantity.weight == Weight.EXCESS
        states = list(self.problem.model.states)
        is_lognormal = quantity.observables[0] in (name(states[i]) for i in traits.logs)
        is_open = method.smoother.finds_roots and not (method.M_Lag or method.TOL_Newton)
        has_one_draw = traits.terminal_motion is not None
        return is_lognormal and has_one_draw and is_open and self.may_add("strikes")

    def integrand(self, direction: Direction, bandwidths: tuple[float, ...] = ()) -> Integrand:
        method, scales = self.method, bandwidths or tuple(self.plain.spreads.tolist())
        if method.smoother.has_bandwidth and not bandwidths:  # for a trial of a direction
            scales = tuple(((method.bandwidth or 1.0) * self.plain.window_units).tolist()) * len(
                self.problem.quantity.points
            )
        problem = self.problem
        if self._suits_blacks_formula:  # it pays even for one strike
            problem = replace(problem, quantity=replace(problem.quantity, has_strikes=True))
        return Integrand(
            problem,
            self.plain.traced.scheme,
            method.smoother,
            method.seed,
            directions=direction.basis,
            scales=scales,
            importance=direction.importance,
            side=self.plain.side * method.smoother.has_bandwidth,
        )

    def run(self, integrand: Integrand, accuracy: Accuracy, blocks: int) -> Moments:
        """A level pair on the design points' grid; for an exact scheme, its only level."""
        points = _LAGUERRE_POINTS if integrand.uses_quadrature else 0
        accuracy = accuracy._replace(laguerre_points=points)
        coarse = None if self.traits.is_exact else accuracy
        sampler = LevelSampler(integrand, self.steps, accuracy, coarse, pilot=True)
        return self.pool.first_blocks([sampler], blocks)[0]
