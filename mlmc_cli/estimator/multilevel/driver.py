"""The adaptive estimator: add samples and levels until bias² + variance ≤ TOL²."""

import math
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from ..problem.specification import Tolerance
from .allocation import Demand, wanted_blocks
from .discretisation_bias import WINDOW
from .error_estimate import BIAS_SHARE, Assessment, Traits, assess
from .hierarchy import Hierarchy

_NUMERICAL_SHARE = 0.15  # of TOL; beyond it, automatic settings are tightened
_GROWTH = 8  # per round, since plans rest on the variances so far
_HOPELESS_WORK = 1e17  # months on one core

Review = Callable[[Hierarchy, Assessment, np.ndarray], None]
"""Sees the levels, their assessment, and the standard error aimed at."""


class Stop(Enum):
    FINISHED = auto()
    OUT_OF_TIME = auto()
    OUT_OF_LEVELS = auto()
    TOO_MUCH_WORK = auto()


class Driver:
    def __init__(
        self,
        hierarchy: Hierarchy,
        traits: Traits,
        may_extrapolate: bool = False,
        known_bias: np.ndarray | None = None,
    ) -> None:
        """With a `known_bias` the hierarchy keeps to one level: plain Monte Carlo."""
        self.hierarchy, self.traits, self.pool = hierarchy, traits, hierarchy.pool
        self.may_extrapolate, self.known_bias = may_extrapolate, known_bias
        self._incurable: float | None = None
        hierarchy.add_levels(WINDOW + 1 if known_bias is None else 1)

    def run(self, goal: Tolerance, review: Review | None = None) -> tuple[Assessment, Stop]:
        """`review` may raise, to call the run off before it draws more samples."""
        while True:
            state = self._assess(goal)
            bias_limit, error_limit = self._limits(state)
            precise = (state.standard_error <= error_limit).all()
            bias = state.discretisation if precise else state.proven_discretisation
            too_coarse = not state.is_settled or (bias > bias_limit).any()
            if self.pool.out_of_time and (too_coarse or not precise):
                return state, Stop.OUT_OF_TIME
            if too_coarse and self._can_refine:
                self.hierarchy.add_levels()
                continue
            if review and not self.pool.out_of_time:
                review(self.hierarchy, state, error_limit)
            if self._tighten(state):
                continue
            if precise:
                fine_enough = not too_coarse and self._is_fine_enough(state)
                return state, Stop.FINISHED if fine_enough else Stop.OUT_OF_LEVELS
            if not self._add_samples(state, error_limit):
                return state, Stop.TOO_MUCH_WORK

    def _tighten(self, state: Assessment) -> bool:
        """Whether root finding or quadrature erred too much, and has been made stricter."""
        allowance = _NUMERICAL_SHARE * state.tolerance + 1e-11 * np.abs(state.estimate)
        error = float(state.numerical.max())
        if (
            (state.numerical <= allowance).all()
            or error == self._incurable
            or self.pool.out_of_time
        ):
            return False
        self._incurable = error
        return self.hierarchy.tighten(allowance, state.weights[-1])

    @property
    def _can_refine(self) -> bool:
        room = 2 * self.hierarchy.finest.sampler.steps <= self.traits.max_steps
        return room and self.known_bias is None

    def _is_fine_enough(self, state: Assessment) -> bool:
        return self._can_refine or bool((state.discretisation <= state.tolerance).all())

    def _assess(self, goal: Tolerance) -> Assessment:
        tolerance = goal(np.sum([level.moments.mean for level in self.hierarchy.levels], axis=0))
        self.hierarchy.audit(tolerance, self.traits.natural_size)
        return assess(self.hierarchy, goal, self.traits, self.may_extrapolate, self.known_bias)

    def _limits(self, state: Assessment) -> tuple[np.ndarray, np.ndarray]:
        """What the discretisation bias and the standard error may be.

        If a bias that cannot be reduced rules TOL out, aim for an error of that bias's size.
        """
        fixed = state.fixed_bias
        stuck = fixed + (0.0 if self._can_refine else state.proven_discretisation)
        aim = np.where(stuck < 0.9 * state.tolerance, state.tolerance, 2 * stuck)
        bias_limit = np.maximum(BIAS_SHARE * (aim - fixed), stuck - fixed)
        return bias_limit, aim * np.sqrt(1 - ((bias_limit + fixed) / aim) ** 2)

    def _add_samples(self, state: Assessment, error_limit: np.ndarray) -> bool:
        """One round of sampling; False if the whole plan is out of reach."""
        levels, scales = self.hierarchy.levels, state.weights[:, None] / error_limit
        unseen = np.minimum(state.unseen * scales, 1e50).max(axis=1) ** 2
        # Levels with too few events grow until their kurtosis is known or no event could matter.
        starved = unseen > 0.2 / len(levels)
        scales /= math.sqrt(1 - unseen[~starved].sum())
        demands = list(map(Demand.of, levels, scales))
        blocks, variances, costs, _ = np.array(demands).T
        wanted = wanted_blocks(demands, self.hierarchy.tuner.integrand.sobol)
        wanted = np.where(starved, np.maximum(wanted, 2 * blocks), wanted)
        if (wanted == blocks).all():  # rounding left the plan a hair short
            wanted[variances.argmax()] *= 2

        for_events = starved * blocks * np.sqrt(unseen)
        blind = np.array([np.isnan(level.moments.kurtosis).all() for level in levels])
        work = float((np.maximum(wanted, blind * for_events) - blocks) @ costs)
        if work > _HOPELESS_WORK and self.pool.max_seconds is None:
            return False
        self.pool.expect(work)
        self.hierarchy.sample_up_to([math.ceil(n) for n in np.minimum(wanted, _GROWTH * blocks)])
        return True
