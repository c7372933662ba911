"""How many blocks each level needs for the variance to come within its budget, at least cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..limits import LANES
from ..pilots.importance.coverage import Coverage
from ..rounding import NONZERO
from .error_bar import Estimate
from .level import Level

_GROWTH = 8  # of a level in one round, since the plan rests on the variances so far
_MARGIN = 1.02  # spares a last round of a few samples
_UNSEEN_BUDGET = 0.2  # of the variance, for events that no level has seen
_LEAST_BUDGET = 1e-3  # left for the growing levels, should rounding say that there is none
_LARGEST_RATIO = 1e50  # of an error to its limit; keeps the plan for a hopeless TOL finite

# Sobol points make the variance fall like N to the power of minus an exponent.
_SOBOL_HOPE = 1.1  # expected before any gain is seen, since gains come late
_SOBOL_EXPONENTS = (1.0, 1.7)  # no worse than Monte Carlo, and short of the ideal 2


class Demand(NamedTuple):
    """One level as it stands, at the output whose error it feeds most."""

    blocks: float
    variance: float
    """Of its mean, as a share of the budget."""
    block_cost: float
    gain: float
    """By which Sobol points have lowered that variance."""
    unseen: float
    """The share of the budget that events not yet seen would take."""

    @classmethod
    def of(
        cls,
        levels: Sequence[Level],
        position: int,
        estimate: Estimate,
        error_limit: np.ndarray,
        as_base: bool = False,
    ) -> "Demand":
        """`as_base` takes P_l for P_l − P_l−1."""
        level, scale = levels[position], estimate.weights[position] / error_limit
        m, of_mean = level.moments, level.variances_of_means[int(as_base)]
        errors = np.array([np.sqrt(of_mean), estimate.unseen[position]])
        shares, unseen = np.minimum(errors * scale, _LARGEST_RATIO) ** 2
        worst = shares.argmax()
        variance, cost = (m.variance_fine, m.cost_fine) if as_base else (m.variance, m.cost)
        gain = variance[worst] / (m.samples * of_mean[worst] + NONZERO)
        return cls(m.blocks, shares[worst], LANES * cost, gain, unseen.max())


class Round(NamedTuple):
    blocks: list[int]
    """That each level is to have after it."""
    work_to_finish: float
    """Of this round and of those that are expected to follow."""


def next_round(
    levels: Sequence[Level],
    estimate: Estimate,
    error_limit: np.ndarray,
    coverage: Coverage,
    tail_shapes: Sequence[float],
) -> Round:
    demands = [Demand.of(levels, p, estimate, error_limit) for p in range(len(levels))]
    blocks, variances, costs, _, unseen = np.array(demands).T
    # A starved level has seen too few events for its variance to mean much. It doubles until
    # its kurtosis is known or no event could matter. The others' unseen events use up budget.
    starved = unseen > _UNSEEN_BUDGET / len(levels)
    budget = 1 - unseen[~starved].sum()
    demands = [demand._replace(variance=demand.variance / budget) for demand in demands]
    wanted = wanted_blocks(demands, levels[0].sampler.integrand.sobol)
    wanted = np.where(starved, np.maximum(wanted, 2 * blocks), wanted)
    if (wanted == blocks).all():  # the budget is missed by rounding alone
        wanted[variances.argmax()] *= 2

    # A level that has seen no event at all may have to grow until one could not matter.
    eventless = np.array([np.isnan(level.moments.kurtosis).all() for level in levels])
    in_the_end = np.maximum(wanted, eventless * starved * blocks * np.sqrt(unseen))
    to_meet_points = min(coverage.samples_needed(error_limit) / LANES, _LARGEST_RATIO)
    in_the_end = np.maximum(in_the_end, starved * to_meet_points)
    # What a tail of shape k hides falls like N to the power of k − 1.
    powers = np.array([k and 1 / (2 - 2 * k) for k in tail_shapes])
    to_see_tails = np.exp(np.minimum(powers * np.log1p(unseen), math.log(_LARGEST_RATIO)))
    in_the_end = np.maximum(in_the_end, blocks * to_see_tails)
    integrand = levels[0].sampler.integrand
    if integrand.sobol and integrand.is_exact:
        # In so few dimensions the error may fall twice as fast as was planned for.
        wanted = blocks * 2 ** np.ceil(np.log2(wanted / blocks) / 2)
    now = [math.ceil(count) for count in np.minimum(wanted, _GROWTH * blocks)]
    return Round(now, float((in_the_end - blocks) @ costs))


def _optimal_blocks(
    blocks: np.ndarray, variances: np.ndarray, block_costs: np.ndarray
) -> np.ndarray:
    """Giles's N_l ∝ √(V_l/C_l). `variances` are those of the level means as they stand.

    A level that has more than its share already leaves more of the budget to the others.
    """
    per_block, growing = variances * blocks, np.ones(len(blocks), bool)
    while True:
        budget = max(1 - variances[~growing].sum(), _LEAST_BUDGET)
        effort = np.sqrt(per_block * block_costs)[growing].sum()
        wanted = _MARGIN * np.sqrt(per_block / block_costs) * effort / budget
        if not (ample := growing & (wanted <= blocks)).any():
            return np.where(growing, np.ceil(wanted), blocks)
        growing &= ~ample


def _doubled_blocks(
    blocks: np.ndarray, variances: np.ndarray, block_costs: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    """For Sobol points, whose counts stay powers of 2: double where it gains most per cost.

    A level whose variance is `gain` times below Monte Carlo's is expected to go on improving at
    the rate that brought it there.
    """
    seen = np.log(np.maximum(gains, 1.0)) / np.log(blocks + 1)
    exponents = np.clip(_SOBOL_HOPE + seen, *_SOBOL_EXPONENTS)
    kept = (2.0**-exponents).tolist()
    wanted, left, costs = blocks.tolist(), variances.tolist(), block_costs.tolist()
    while sum(left) > 1:
        # Variance removed beyond the budget is no gain, so the last doubling is a cheap one.
        excess = sum(left) - 1
        level = max(
            range(len(left)),
            key=lambda i: min(left[i] * (1 - kept[i]), excess) / (wanted[i] * costs[i]),
        )
        wanted[level] *= 2
        left[level] *= kept[level]
    return np.array(wanted)


def wanted_blocks(demands: Sequence[Demand], sobol: bool) -> np.ndarray:
    """For the demands' variances to sum to 1 at most."""
    blocks, variances, costs, gains, _ = np.array(demands).T
    if sobol:
        return _doubled_blocks(blocks, variances, costs, gains)
    return _optimal_blocks(blocks, variances, costs)
