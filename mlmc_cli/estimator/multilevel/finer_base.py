"""`base_steps: auto`: whether the coarsest levels cost more than they save, or fail."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..limits import WINDOW
from ..rounding import NONZERO
from .allocation import Demand, wanted_blocks
from .error_bar import Estimate
from .hierarchy import PILOT_BLOCKS
from .level import Level

_UNSOUND_DOUBT = 0.01  # more unresolved mass than on the finest level: the grid is to blame
_REQUIRED_GAIN = 1.25  # plans are noisy
_FURTHER_LEVELS = 2  # a variance cannot be foreseen any further
_FASTEST_FALL = 1 / 8  # of a variance from level to level, which antithetic pairs can reach
_RESTART_WORK = 1e7  # the driver's own time, in counted work


class FinerBase(NamedTuple):
    steps: int
    coarser_ones_fail: bool = False


def _no_luckier(candidate: Demand, base: Demand) -> Demand:
    """A finer grid has no less variance, and gains no more from Sobol points, whatever a few
    samples on it suggest."""
    blocks = max(base.blocks, candidate.blocks)
    hoped = max(candidate.gain, 1.0) ** (math.log(blocks) / math.log(candidate.blocks))
    gain = min(hoped, max(base.gain, 1.0))
    variance = max(d.variance * d.gain * d.blocks for d in (candidate, base)) / gain / blocks
    return candidate._replace(blocks=blocks, variance=variance, gain=gain)


def _foreseen(demands: Sequence[Demand], levels: Sequence[Level], count: int) -> list[Demand]:
    """Finer levels than there are, if the variance goes on falling as it last did.

    What is charged for events not yet seen does not fall.
    """
    before, last = (level.moments.variance.sum() + NONZERO for level in levels[-2:])
    fall, finest = np.clip(last / before, _FASTEST_FALL, 1.0), demands[-1]
    first = finest._replace(blocks=PILOT_BLOCKS, gain=1.0)
    fewer = finest.blocks / PILOT_BLOCKS
    seen, unseen = (finest.variance - finest.unseen) * finest.gain * fewer, finest.unseen * fewer
    return [
        first._replace(variance=seen * fall**k + unseen, block_cost=finest.block_cost * 2**k)
        for k in range(1, count + 1)
    ]


def finer_base(
    levels: Sequence[Level], estimate: Estimate, error_limit: np.ndarray
) -> FinerBase | None:
    """Plan the work with each level as the base, from the measured moments."""
    # A scheme of second order ends after few levels, so its best base may need some more.
    room = levels[-1].sampler.integrand.max_steps >> WINDOW >= levels[-1].sampler.steps
    further = _FURTHER_LEVELS * (
        room and levels[0].sampler.integrand.scheme.traits.weak_order > 1 and len(levels) > 1
    )
    candidates = range(1, len(levels) - WINDOW + further)
    if not candidates:
        return None
    doubts = [level.moments.doubt - levels[-1].moments.doubt for level in levels]
    first_sound = max((base for base in candidates if doubts[base - 1] > _UNSOUND_DOUBT), default=0)

    def demand(position: int, as_base: bool = False) -> Demand:
        seen = Demand.of(levels, position, estimate, error_limit, as_base)
        return seen._replace(variance=seen.variance + seen.unseen)

    def planned_work(demands: Sequence[Demand]) -> float:
        blocks = wanted_blocks(demands, levels[0].sampler.integrand.sobol)
        return float(blocks @ [demand.block_cost for demand in demands])

    demands = list(map(demand, range(len(levels))))
    ahead = demands + (_foreseen(demands, levels, further) if further else [])

    def as_base(position: int) -> Demand:
        own = demand(position, as_base=True)
        return _no_luckier(own, demands[0]) if further else own

    work = {
        base: planned_work([as_base(base), *ahead[base + 1 : max(base + 1 + WINDOW, len(levels))]])
        for base in candidates
        if base >= first_sound
    }
    best = min(work, key=work.__getitem__)
    if first_sound:
        return FinerBase(levels[best].sampler.steps, coarser_ones_fail=True)
    remaining = planned_work(demands) - sum(d.blocks * d.block_cost for d in demands)
    if _REQUIRED_GAIN * work[best] + _RESTART_WORK < remaining:
        return FinerBase(levels[best].sampler.steps)
    return None
