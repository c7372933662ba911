"""The adaptive estimator: add samples and levels until bias² + variance ≤ TOL²."""

import math
from enum import Enum, auto

import numpy as np

from .allocation import doubled_blocks, optimal_blocks
from .assessment import BIAS_SHARE, Assessment, Traits, assess
from .bias import WINDOW
from .constants import LANES
from .hierarchy import Hierarchy
from .specification import Tolerance

_NUMERICAL_SHARE = 0.15  # of TOL; beyond it, automatic settings are tightened
_GROWTH = 8  # per round, since plans rest on the variances so far
_HOPELESS_WORK = 1e17  # months on one core


class Stop(Enum):
    FINISHED = auto()
    OUT_OF_TIME = auto()
    OUT_OF_LEVELS = auto()
    TOO_MUCH_WORK = auto()
    FOLDED = auto()


class Driver:
    def __init__(
        self,
        hierarchy: Hierarchy,
        traits: Traits,
        may_extrapolate: bool = False,
        stops_at_folds: bool = False,
        known_bias: np.ndarray | None = None,
    ) -> None:
        """With a `known_bias` the hierarchy keeps to one level: plain Monte Carlo."""
        self.hierarchy, self.traits, self.pool = hierarchy, traits, hierarchy.pool
        self.may_extrapolate, self.stops_at_folds = may_extrapolate, stops_at_folds
        self.known_bias = known_bias
        hierarchy.add_levels(WINDOW + 1 if known_bias is None else 1)

    def run(self, goal: Tolerance) -> tuple[Assessment, Stop]:
        hierarchy, untightened = self.hierarchy, None
        while True:
            state = self._assess(goal)
            if self.stops_at_folds and (state.unresolved > 0.1 * state.tolerance).any():
                return state, Stop.FOLDED
            allowance = _NUMERICAL_SHARE * state.tolerance + 1e-11 * np.abs(state.estimate)
            if (state.numerical > allowance).any() and untightened != state.numerical.max():
                untightened = state.numerical.max()
                if not self.pool.out_of_time and hierarchy.tighten(allowance):
                    continue

            bias_limit, error_limit = self._limits(state)
            precise = (state.standard_error <= error_limit).all()
            bias = state.discretisation if precise else state.proven_discretisation
            too_coarse = not state.is_settled or (bias > bias_limit).any()
            if precise and not too_coarse:
                return state, Stop.FINISHED if self._is_fine_enough(state) else Stop.OUT_OF_LEVELS
            if self.pool.out_of_time:
                return state, Stop.OUT_OF_TIME
            if too_coarse and self._can_refine:
                hierarchy.add_levels()
            elif precise:
                return state, Stop.OUT_OF_LEVELS
            elif not self._add_samples(state, error_limit):
                return state, Stop.TOO_MUCH_WORK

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
        moments = [level.moments for level in self.hierarchy.levels]
        blocks = np.array([float(m.blocks) for m in moments])
        costs = np.array([LANES * m.cost for m in moments])
        seen, unseen = (
            np.minimum(state.weights[:, None] * part / error_limit, 1e50) ** 2
            for part in (state.errors, state.unseen)
        )
        # Levels with too few events grow until their kurtosis is known or no event could matter.
        starved = unseen.max(axis=1) > 0.2 / len(blocks)
        room = 1 - unseen[~starved].max(axis=1).sum() if (~starved).any() else 1.0
        variances = seen.max(axis=1) / room
        if self.hierarchy.tuner.integrand.sobol:
            worst = zip(moments, seen.argmax(axis=1), strict=True)
            gains = [
                m.variance[i] / (m.samples * m.replicate_variance[i] + 1e-300) for m, i in worst
            ]
            wanted = doubled_blocks(blocks, variances, costs, np.array(gains))
        else:
            wanted = optimal_blocks(blocks, variances, costs)
        wanted = np.where(starved, np.maximum(wanted, 2 * blocks), wanted)
        if (wanted == blocks).all():  # rounding left the plan a hair short
            wanted[variances.argmax()] *= 2

        for_events = starved * blocks * np.sqrt(unseen.max(axis=1))
        blind = np.array([np.isnan(m.kurtosis).all() for m in moments])
        work = float((np.maximum(wanted, blind * for_events) - blocks) @ costs)
        if work > _HOPELESS_WORK and self.pool.max_seconds is None:
            return False
        self.pool.expect(work)
        self.hierarchy.sample_up_to([math.ceil(n) for n in np.minimum(wanted, _GROWTH * blocks)])
        return True
