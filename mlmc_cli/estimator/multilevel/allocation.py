"""How many blocks each level needs for the variance to come within a budget of 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..limits import LANES
from .hierarchy import Level

_MARGIN = 1.02  # spares a last round of a few samples


class Demand(NamedTuple):
    """One level as it stands, at the output whose error it feeds most."""

    blocks: float
    variance: float
    """Of its mean, as a share of the budget."""
    block_cost: float
    gain: float
    """By which Sobol points have lowered that variance."""

    @classmethod
    def of(cls, level: Level, scale: np.ndarray, as_base: bool = False) -> "Demand":
        """`scale` turns errors into shares; `as_base` takes P_l for P_l − P_l−1."""
        m, of_mean = level.moments, level.variances_of_means[int(as_base)]
        shares = np.minimum(np.sqrt(of_mean) * scale, 1e50) ** 2
        worst = shares.argmax()
        variance, cost = (m.variance_fine, m.cost_fine) if as_base else (m.variance, m.cost)
        gain = variance[worst] / (m.samples * of_mean[worst] + 1e-300)
        return cls(m.blocks, shares[worst], LANES * cost, gain)


def _optimal_blocks(
    blocks: np.ndarray, variances: np.ndarray, block_costs: np.ndarray
) -> np.ndarray:
    """Giles's N_l ∝ √(V_l/C_l). `variances` are those of the level means as they stand.

    A level that has more than its share already leaves more of the budget to the others.
    """
    per_block, growing = variances * blocks, np.ones(len(blocks), bool)
    while True:
        budget = max(1 - variances[~growing].sum(), 1e-3)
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
    exponents = np.clip(1.1 + np.log(np.maximum(gains, 1.0)) / np.log(blocks + 1), 1.0, 1.7)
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
    blocks, variances, costs, gains = np.array(demands).T
    if sobol:
        return _doubled_blocks(blocks, variances, costs, gains)
    return _optimal_blocks(blocks, variances, costs)
