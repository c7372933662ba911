"""Hold the levels against plain paths on a grid that shares no node with theirs.

An estimator that is blind to something reports no error for it. The witness is far less precise,
but blind to other things. It has one step more than the finest level (or between each two dates),
so the two have the same bias from their time steps unless all the levels miss the same thing.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..execution.pool import Pool
from ..limits import LANES
from ..pilots.choose_witness import WitnessPlan
from ..rounding import PATH_ROUNDING, UNDERFLOW
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy, LevelSampler
from .error_bar import Estimate
from .level import Level

_LEAST_BLOCKS = 32  # 1024 paths tell a probability to 2%, and a density to a tenth of itself
_SHARE_OF_WORK = 0.05  # of the levels'; it is heard several times as they grow
_GROWTH = 4  # of its budget, or of the finest grid, before it is heard again
_SECOND_HEARING = 8  # times the paths, so that chance seldom overturns a run
_VOUCHING_WORK = 1e9  # a fifth of a second, where the error bar rests on the witness alone
_PRECISE_ENOUGH = 0.25  # of TOL, for its own standard error
_CHANCE_ERRORS = 4.0  # standard errors that a gap must exceed; a curve is granted more
_IMMATERIAL = 0.05  # of TOL; roots that carry less are ignored on purpose
_WINDOW_BIAS = 2.0  # times what doubling the window changes: an atom nearby needs that much
_HEAVY_TAIL = 10.0  # times a payoff's mean, which one unseen path may be worth


class _Hearing(NamedTuple):
    plan: WitnessPlan
    level_count: int
    moments: Moments
    is_second: bool


class _Comparison(NamedTuple):
    gap: np.ndarray
    noise: np.ndarray
    slack: np.ndarray
    """What known biases of either side explain."""

    @property
    def differs(self) -> np.ndarray:
        errors = math.sqrt(_CHANCE_ERRORS**2 + 2 * math.log(self.gap.size))
        return np.asarray(self.gap > errors * self.noise + self.slack)


def _compare(hearing: _Hearing, levels: Sequence[Level], estimate: Estimate) -> _Comparison:
    plan, count, m = hearing.plan, hearing.level_count, hearing.moments
    means, outputs = np.array([level.moments.mean for level in levels[:count]]), plan.usual.size
    claim, value, size = means.sum(axis=0), m.mean[:outputs], plan.event_size
    departure = np.maximum(np.abs(claim - plan.usual), np.abs(value - plan.usual))
    if plan.integrand.problem.quantity.needs_quadrature:
        size = np.maximum(size, _HEAVY_TAIL * departure)
    variance = np.maximum(m.variance[:outputs], departure * size) / m.samples
    variance += (size / m.samples) ** 2
    variance += (estimate.errors[:count] ** 2 + estimate.unseen[:count] ** 2).sum(axis=0)
    slack = np.abs(means[-1]) / 2 if count > 1 else estimate.discretisation.bias
    slack = slack + estimate.numerical + estimate.unresolved + m.doubt * size
    slack += _IMMATERIAL * estimate.tolerance + PATH_ROUNDING * np.abs(claim)
    if plan.has_own_window:
        slack += _WINDOW_BIAS * np.abs(m.mean[outputs:] - value)
    return _Comparison(np.abs(value - claim), np.sqrt(variance), slack)


class Witness:
    def __init__(self, plan: WitnessPlan, pool: Pool, must_vouch: bool) -> None:
        """With `must_vouch` the run is known to be flawed, and is as good as it can be shown."""
        self._plan, self._pool, self._must_vouch = plan, pool, must_vouch
        self._hearing: _Hearing | None = None

    @property
    def has_spoken(self) -> bool:
        return self._hearing is not None

    def _sample(self, plan: WitnessPlan, steps: int, blocks: int) -> Moments:
        sampler = LevelSampler(plan.integrand, steps, Accuracy(), pilot=True)
        return self._pool.first_blocks([sampler], blocks)[0]

    def _affordable_blocks(self, levels: Sequence[Level], estimate: Estimate) -> int:
        """A power of 2, so that it seldom changes."""
        assert self._hearing
        work, m = sum(level.moments.work for level in levels), self._hearing.moments
        work = max(work, _VOUCHING_WORK) if self._must_vouch else _SHARE_OF_WORK * work
        cost = m.cost * 2 ** (len(levels) - self._hearing.level_count)
        unseen = self._plan.event_size**2 / m.samples
        deviation = np.sqrt(m.variance[: estimate.value.size] + unseen)
        aim = estimate.tolerance + estimate.numerical + estimate.unresolved + UNDERFLOW
        samples = min(math.sqrt(work / cost), (deviation / aim).max() / _PRECISE_ENOUGH) ** 2
        return 1 << int(math.log2(max(samples / LANES, _LEAST_BLOCKS)))

    def hear(self, levels: Sequence[Level], estimate: Estimate) -> bool:
        """Draw more paths if they are due; say whether any were."""
        plan, blocks, is_second = self._plan, _LEAST_BLOCKS, False
        if last := self._hearing:
            blocks = self._affordable_blocks(levels, estimate)
            behind = len(levels) - last.level_count
            if self.disputes(levels, estimate):
                if last.is_second and not behind:
                    return False
                plan, is_second = plan.narrowed(), True
                growth = 1 if last.is_second else _SECOND_HEARING
                blocks = max(blocks, growth * last.moments.blocks)
            elif blocks < _GROWTH * last.moments.blocks and 2**behind < _GROWTH:
                return False
        steps = levels[-1].sampler.steps
        # Tilts that were found for a few exact steps mean nothing on another grid.
        if not (plan.integrand.scheme.traits.is_exact and plan.integrand.tilt_count):
            model = plan.integrand.problem.model
            steps += model.grid_unit * (1 if steps + model.grid_unit <= model.max_steps else -1)
        self._hearing = _Hearing(plan, len(levels), self._sample(plan, steps, blocks), is_second)
        return True

    def disputes(self, levels: Sequence[Level], estimate: Estimate) -> bool:
        return bool(self._hearing and _compare(self._hearing, levels, estimate).differs.any())

    def blames_the_grid(self, levels: Sequence[Level], estimate: Estimate) -> bool:
        """Whether the dispute goes away when plain paths take the levels' own grid."""
        assert self._hearing
        plan, _, off_grid, _ = self._hearing
        on_grid = self._sample(plan, levels[-1].sampler.steps, off_grid.blocks)
        off = _compare(self._hearing, levels, estimate)
        on = _compare(self._hearing._replace(moments=on_grid), levels, estimate)
        return bool((on.gap < off.gap / 2)[off.differs].all())

    def disputed_error(self, levels: Sequence[Level], estimate: Estimate) -> np.ndarray:
        """What the error bar must gain to cover the witness's answer, where it has to."""
        if not self._hearing:
            return np.zeros_like(estimate.value)
        found = _compare(self._hearing, levels, estimate)
        # One output that is wrong casts doubt on all the others.
        counts = self._must_vouch or found.differs.any()
        return np.asarray(counts * (found.gap + 2 * found.noise + found.slack))
