"""Whether to drop the samples and start again, because the run has shown its plan to be poor.

Asked before each round of sampling. Rounds grow geometrically, so little is ever thrown away.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..checks.finite_step import FiniteStep
from ..execution.pool import Pool
from ..exploration.flaws import Flaw
from ..limits import LANES, WINDOW
from ..method import ENSEMBLE, Method
from ..pilots.choose_checks import CHECK_WINDOW
from ..pilots.plan import Plan
from ..rounding import NONZERO
from ..sampling.sampler import Accuracy, LevelSampler, Splitting
from .allocation import Demand, next_round, wanted_blocks
from .driver import Standing
from .error_bar import Estimate
from .hierarchy import PILOT_BLOCKS
from .level import Level

_MATERIAL_FOLDS = 0.1  # of TOL; the safe direction would not have this bias
_CROWDS_OUT_TOL = 0.5  # beyond a material bias; what is left would take ten times the samples
_UNSOUND_DOUBT = 0.01  # more unresolved mass than on the finest level: the grid is to blame
_REQUIRED_GAIN = 1.25  # plans are noisy
_FURTHER_LEVELS = 2  # a variance cannot be foreseen any further
_FASTEST_FALL = 1 / 8  # of a variance from level to level, which twins can reach
_TYPICAL_STEPS = 64  # coarser grids fold where finer ones do not
_WILD_KURTOSIS = 1000  # fifty times that of smooth samples: a few paths pass a watershed
_BARE_BLOCKS = 64  # about the work of one scanning block
_BARE_GAIN = 3  # in variance times cost; smoothing would still gain a little on finer levels
_RARE_ENOUGH = 1e-2  # a commoner event is met by several plain paths of each population
_ENSEMBLE_MARGIN = 10  # for its coarser levels, and since the forecast of the rest errs high
_KERNEL_VARIANCE = 5  # times that of a probability, for a window of a fifth of a deviation
_LEAST_POPULATIONS = 500  # that the first levels of an ensemble take, between them
_RESTART_WORK = 1e7  # the driver's own time, in counted work


class Reason(Enum):
    DIRECTION_FOLDS = auto()
    """The chosen direction hides roots, and the plan has a safe one."""
    DIRECTION_DISPUTED = auto()
    """A check gives another answer, and the likeliest path has not been tried."""
    COARSE_LEVELS_FAIL = auto()
    """Their solves fail where those of the finest level do not."""
    FINER_BASE_IS_CHEAPER = auto()
    """The coarsest levels cost more in variance than they save."""
    ROOTS_OUT_OF_REACH = auto()
    """The plan was made for a far looser tolerance, and ignores roots that now matter."""
    SMOOTHING_FAILS = auto()
    """No accuracy or grid mends it, and the user has left the smoothing open."""


class Restart(NamedTuple):
    reason: Reason
    base_steps: int = 0
    """Of the new level 0, where that is the remedy."""
    flaw: Flaw | None = None


def review(plan: Plan, pool: Pool, may_rebase: bool, now: Standing) -> Restart | None:
    """A user's own settings are never overruled."""
    estimate, method = now.estimate, plan.method
    if method.smoothing == "auto" and _smoothing_does_not_pay(plan, now, pool):
        return Restart(Reason.SMOOTHING_FAILS, flaw=Flaw.NO_GAIN)
    if method.sampler != ENSEMBLE and plan.may_split and _splitting_pays(plan, now):
        return Restart(Reason.SMOOTHING_FAILS, flaw=Flaw.TOO_MANY_WAYS)
    if _is_heavier_than_a_put(plan, now) and plan.may_use_parity:
        return Restart(Reason.SMOOTHING_FAILS, flaw=Flaw.HEAVY_TAIL)
    if now.refines:
        return None
    if plan.fallback and (estimate.unresolved > _MATERIAL_FOLDS * estimate.tolerance).any():
        return Restart(Reason.DIRECTION_FOLDS)
    if may_rebase and (rebase := _finer_base(plan, now.levels, estimate, now.budget.error_limit)):
        return rebase
    flaw = flaw_in(now, method)
    if flaw is Flaw.DISPUTED and plan.may_turn and not plan.flaw:
        return Restart(Reason.DIRECTION_DISPUTED)
    return (
        Restart(Reason.SMOOTHING_FAILS, flaw=flaw) if flaw and method.smoothing == "auto" else None
    )


def flaw_in(now: Standing, method: Method) -> Flaw | None:
    """Of numerical smoothing, once its settings are as strict as they get."""
    estimate, disputes = now.estimate, [c for c, found in now.findings.items() if found.disputes]
    if disputes:
        return Flaw.FALSE_TANGENTS if isinstance(disputes[0], FiniteStep) else Flaw.DISPUTED
    stuck = estimate.unresolved + (not (method.TOL_Newton or method.M_Lag)) * estimate.numerical
    is_crowded_out = stuck > _CROWDS_OUT_TOL * estimate.tolerance + estimate.material_bias
    return Flaw.UNRESOLVED_ROOTS if is_crowded_out.any() else None


def _is_heavier_than_a_put(plan: Plan, now: Standing) -> bool:
    """On a positive asset, a put's deviation is at most half its strike."""
    strikes = plan.integrand.problem.quantity.thresholds[:, 0]
    return any(now.tail_shapes) or bool((now.levels[0].moments.variance > (strikes / 2) ** 2).all())


def _splitting_pays(plan: Plan, now: Standing) -> bool:
    """A population tells a rare probability to about its own size, however it comes about."""
    estimate, quantity = now.estimate, plan.integrand.problem.quantity
    departure = np.abs(estimate.value - plan.checks.independent.usual)
    if not (departure < _RARE_ENOUGH * plan.findings.natural_size).all():
        return False
    ahead = next_round(
        now.levels, estimate, now.budget.error_limit, plan.findings.coverage, now.tail_shapes
    )
    relative = (departure / (estimate.tolerance + NONZERO)).max()
    populations = max(relative**2 * _KERNEL_VARIANCE**quantity.is_dirac, _LEAST_POPULATIONS)
    integrand = replace(plan.integrand, splitting=Splitting(0.0, ()))
    steps = max(now.levels[-1].sampler.steps, integrand.least_steps)
    block_work = LevelSampler(integrand, steps, Accuracy(), Accuracy()).rough_block_work
    return bool(_ENSEMBLE_MARGIN * populations / LANES * block_work < ahead.work_to_finish)


def _smoothing_does_not_pay(plan: Plan, now: Standing, pool: Pool) -> bool:
    """Where paths fold or tangents run wild, try the finest level on the bare estimator."""
    sampler, smoothed = now.levels[-1].sampler, now.levels[-1].moments
    problem, tolerance = plan.integrand.problem, now.estimate.tolerance
    bare = plan.checks.reserve or plan.checks.independent
    folds = sampler.fine.always_scan and problem.has_plain_edges
    is_wild = bare.has_own_window and (smoothed.kurtosis > _WILD_KURTOSIS).all()
    if not (sampler.steps >= max(plan.findings.min_steps, _TYPICAL_STEPS) and (folds or is_wild)):
        return False
    pair = LevelSampler(bare.integrand, sampler.steps, Accuracy(), Accuracy(), pilot=True)
    (m,) = pool.first_blocks([pair], _BARE_BLOCKS)
    variance = m.variance[: tolerance.size] + bare.event_size**2 / m.samples
    if bare.has_own_window:  # which must narrow until its bias fits TOL
        relative = tolerance / (np.abs(smoothed.mean_fine) + tolerance)
        dimensions = len(problem.quantity.observables) * problem.quantity.deltas
        variance *= np.maximum(CHECK_WINDOW / np.sqrt(relative / 2), 1.0) ** dimensions
    # A density has a huge sample now and then, from a root beside a fold. One proves nothing.
    outlier = problem.quantity.is_density * smoothed.largest_deviation**2
    own = smoothed.variance - outlier / smoothed.samples
    return bool((_BARE_GAIN * variance * m.cost < own * smoothed.cost).all())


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


def _finer_base(
    plan: Plan, levels: Sequence[Level], estimate: Estimate, error_limit: np.ndarray
) -> Restart | None:
    """`base_steps: auto`: plan the work with each level as the base, from the measured moments."""
    # A scheme of second order ends after few levels, so its best base may need some more.
    room = levels[-1].sampler.integrand.problem.model.max_base_steps >= levels[-1].sampler.steps
    further = _FURTHER_LEVELS * (room and plan.traits.weak_order > 1 and len(levels) > 1)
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
        return Restart(Reason.COARSE_LEVELS_FAIL, levels[best].sampler.steps)
    remaining = planned_work(demands) - sum(d.blocks * d.block_cost for d in demands)
    if _REQUIRED_GAIN * work[best] + _RESTART_WORK < remaining:
        return Restart(Reason.FINER_BASE_IS_CHEAPER, levels[best].sampler.steps)
    return None
