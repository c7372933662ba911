"""Monte Carlo on one level: the grid and the work that a multilevel run predicts for it."""

import math

import numpy as np

from ..pilots.plan import Plan
from .driver import Driver
from .error_bar import BIAS_SHARE, Estimate
from .hierarchy import Hierarchy
from .level import Level

_NEAR_ENOUGH = 0.05  # of a doubling; a bias 3% over its share does not earn twice the steps
_MOST_DOUBLINGS = 100  # keeps a hopeless prediction finite
_LARGEST_RATIO = 1e100  # of deviation to TOL, for the same reason


def _doublings(estimate: Estimate) -> int:
    """How much finer than the finest level a grid must be to meet TOL with no extrapolation."""
    plain = estimate.discretisation.plain
    excess = plain.bias / np.maximum(BIAS_SHARE * estimate.tolerance, estimate.fixed_bias)
    return math.ceil((np.log2(np.maximum(excess, 1.0)) / plain.rate).max() - _NEAR_ENOUGH)


def single_level_costs(finest: Level, estimate: Estimate) -> tuple[float, float | None]:
    """For the same integrand, and for a probability's bare indicator."""
    moments, doublings = finest.moments, min(_doublings(estimate), _MOST_DOUBLINGS)
    aim = np.maximum(estimate.tolerance, estimate.fixed_bias)

    def cost(variance: np.ndarray, path_cost: float) -> float:
        ratio = np.minimum(np.sqrt(variance) / aim, _LARGEST_RATIO).max()
        return float(max(ratio**2 / (1 - BIAS_SHARE**2), 1.0) * path_cost * 2.0**doublings)

    same = cost(moments.variance_fine, moments.cost_fine)
    if not finest.sampler.integrand.problem.quantity.is_probability:
        return same, None
    chance = np.clip(estimate.value, 0.0, 1.0)
    return same, cost(chance * (1 - chance), finest.sampler.bare_path_work)


def single_level_driver(plan: Plan, study: Hierarchy, estimate: Estimate) -> Driver:
    """On the grid that a multilevel study found fine enough."""
    plain, doublings = (
        estimate.discretisation.plain,
        min(_doublings(estimate), study.doublings_left),
    )
    hierarchy = Hierarchy(plan.tuner, study.base_steps, study.pool, study.finest.index + doublings)
    return Driver(plan, hierarchy, known_bias=plain.bias * 2.0 ** (-plain.rate * doublings))
