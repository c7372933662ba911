"""`base_steps: auto`: whether to start again without the coarsest levels.

Asked before each round of sampling. Rounds grow geometrically, so little is ever thrown away, and
the answer rests on the variances and costs that the run itself has measured.
"""

from collections.abc import Sequence

import numpy as np

from .allocation import Demand, wanted_blocks
from .discretisation_bias import WINDOW
from .error_estimate import Assessment
from .hierarchy import Level

_REQUIRED_GAIN = 1.25  # plans are noisy
_RESTART_WORK = 1e7  # the driver's own time, in counted work
_UNSOUND_DOUBT = 0.01


def _planned_work(demands: Sequence[Demand], sobol: bool) -> float:
    return float(wanted_blocks(demands, sobol) @ [demand.block_cost for demand in demands])


def better_base(levels: Sequence[Level], state: Assessment, error_limit: np.ndarray) -> int | None:
    """The time steps of a level that would be a cheaper or a sounder level 0."""
    candidates = range(1, len(levels) - WINDOW)
    doubts = [level.moments.doubt - levels[-1].moments.doubt for level in levels]
    first = max((base for base in candidates if doubts[base - 1] > _UNSOUND_DOUBT), default=0)

    def demand(position: int, as_base: bool = False) -> Demand:
        scale = state.weights[position] / error_limit
        seen = Demand.of(levels[position], scale, as_base)
        unseen = np.minimum(state.unseen[position] * scale, 1e50).max() ** 2
        return seen._replace(variance=seen.variance + unseen)

    sobol, demands = levels[0].sampler.integrand.sobol, list(map(demand, range(len(levels))))
    work = {
        base: _planned_work([demand(base, as_base=True), *demands[base + 1 :]], sobol)
        for base in candidates
        if base >= first
    }
    if not work:
        return None
    best = min(work, key=work.__getitem__)
    remaining = _planned_work(demands, sobol) - sum(d.blocks * d.block_cost for d in demands)
    pays = _REQUIRED_GAIN * work[best] + _RESTART_WORK < remaining
    return levels[best].sampler.steps if first or pays else None
