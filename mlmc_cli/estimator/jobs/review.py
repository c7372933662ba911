"""Whether to drop the samples and start again, because the run has shown its plan to be poor.

Asked before each round of sampling. Rounds grow geometrically, so little is ever thrown away.
"""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from functools import partial

import numpy as np

from ..checks.cross_check import CrossCheck
from ..checks.finite_step import FiniteStep
from ..checks.tail_index import SUSPECT_KURTOSIS
from ..execution.pool import Pool
from ..limits import LANES
from ..method import Method
from ..multilevel.allocation import next_round
from ..multilevel.driver import Standing
from ..multilevel.finer_base import FinerBase, finer_base
from ..pilots.choose_checks import CHECK_WINDOW
from ..pilots.choose_control import parity_mean
from ..pilots.flaws import Flaw
from ..pilots.plan import Plan
from ..rounding import NONZERO
from ..sampling.sampler import Accuracy, LevelSampler

_MATERIAL_FOLDS = 0.1  # of TOL; the safe direction would not have this bias
_CROWDS_OUT_TOL = 0.5  # beyond a material bias; what is left would take ten times the samples
_TYPICAL_STEPS = 64  # coarser grids fold where finer ones do not
_WILD_KURTOSIS = 1000  # fifty times that of smooth samples: a few paths pass a watershed
_DWARFS = 10  # times the strike; a lognormal asset needs σ√T near 1 for such a sample
_AFFORDABLE_DEVIATION = 1e4  # times TOL, which takes a hundred million samples
_BARE_BLOCKS = 64  # about the work of one scanning block
_BARE_GAIN = 3  # in variance times cost; smoothing would still gain a little on finer levels
_RARE_ENOUGH = 1e-2  # a commoner event is met by several plain paths of each family
_ENSEMBLE_MARGIN = 10  # for its coarser levels, and since the forecast of the rest errs high
_KERNEL_VARIANCE = 5  # times that of a probability, for a window of a fifth of a deviation
_TRIAL_BLOCKS, _SCATTER = 4, 16  # of 128 families, those with more variance are a handful
_LEAST_FAMILIES = 500  # samples that the first levels of an ensemble take, between them


class Restart(Enum):
    """With the same smoothing. Another one is the remedy for a `Flaw`."""

    DIRECTION_FOLDS = auto()
    """The chosen direction hides roots, and the plan has a safe one."""
    DIRECTION_DISPUTED = auto()
    """A check gives another answer, and the likeliest path has not been tried."""
    ROOTS_OUT_OF_REACH = auto()
    """The plan was made for a far looser tolerance, and ignores roots that now matter."""


Objection = Restart | FinerBase | Flaw


def review(plan: Plan, pool: Pool, may_rebase: bool, now: Standing) -> Objection | None:
    """A user's own settings are never overruled."""
    estimate = now.estimate
    signs: dict[Flaw, Callable[[Plan, Standing], bool]] = {
        Flaw.NO_GAIN: partial(_smoothing_does_not_pay, pool=pool),
        Flaw.TOO_MANY_WAYS: partial(_ensemble_pays, pool=pool),
        Flaw.HEAVY_TAIL: _a_put_is_lighter,
    }
    for early, shows in signs.items():
        if early in plan.remedies and shows(plan, now):
            return early
    if now.refines:
        return None
    if plan.fallback and (estimate.unresolved > _MATERIAL_FOLDS * estimate.tolerance).any():
        return Restart.DIRECTION_FOLDS
    if may_rebase and (base := finer_base(now.levels, estimate, now.budget.error_limit)):
        return base
    flaw = flaw_in(now, plan.method)
    if flaw is Flaw.DISPUTED and plan.may_turn and not plan.flaw:
        return Restart.DIRECTION_DISPUTED
    return flaw if flaw in plan.remedies else None


def flaw_in(now: Standing, method: Method) -> Flaw | None:
    """Of numerical smoothing, once its settings are as strict as they get."""
    estimate, disputes = now.estimate, [c for c, found in now.findings.items() if found.disputes]
    for kind, flaw in ((FiniteStep, Flaw.FALSE_TANGENTS), (CrossCheck, Flaw.DISPUTED)):
        if any(isinstance(check, kind) for check in disputes):
            return flaw
    stuck = estimate.unresolved + (not (method.TOL_Newton or method.M_Lag)) * estimate.numerical
    is_crowded_out = stuck > _CROWDS_OUT_TOL * estimate.tolerance + estimate.material_bias
    return Flaw.UNRESOLVED_ROOTS if is_crowded_out.any() else None


def _a_put_is_lighter(plan: Plan, now: Standing) -> bool:
    """On a positive asset, it stays below the strike, and its deviation below half of that."""
    strike, base = np.ravel(plan.integrand.problem.quantity.points), now.levels[0].moments
    is_wild = (base.kurtosis > SUSPECT_KURTOSIS) & (base.largest_deviation > _DWARFS * strike)
    is_affordable = strike / 2 < _AFFORDABLE_DEVIATION * now.estimate.tolerance
    is_lighter = is_affordable | (is_wild & (base.variance > (strike / 2) ** 2))
    is_heavy = (strike > 0) & (is_wild | any(now.tail_shapes))
    return bool(is_heavy.any() and is_lighter.all()) and parity_mean(plan.integrand) is not None


def _ensemble_pays(plan: Plan, now: Standing, pool: Pool) -> bool:
    """A family of paths tells a rare probability to about its own size, however it comes about."""
    estimate, quantity = now.estimate, plan.integrand.problem.quantity
    departure = np.abs(estimate.value - plan.checks.independent.usual)
    if not (departure < _RARE_ENOUGH * plan.findings.natural_size).all():
        return False
    ahead = next_round(
        now.levels, estimate, now.budget.error_limit, plan.findings.coverage, now.tail_shapes
    )
    relative = (departure / (estimate.tolerance + NONZERO)).max()
    families = max(relative**2 * _KERNEL_VARIANCE**quantity.is_dirac, _LEAST_FAMILIES)
    integrand = replace(plan.integrand, ensemble=plan.ensemble)
    steps = max(now.levels[-1].sampler.steps, integrand.least_steps)
    block_work = LevelSampler(integrand, steps, Accuracy(), Accuracy()).rough_block_work
    is_cheaper = _ENSEMBLE_MARGIN * families / LANES * block_work < ahead.work_to_finish
    return bool(is_cheaper) and (
        not integrand.problem.model.jumps or _splits_keep_up(plan, now, pool)
    )


def _splits_keep_up(plan: Plan, now: Standing, pool: Pool) -> bool:
    """No split helps a path towards one large jump. Where such jumps carry the answer, the families
    of a trial fall far short of what shifts have found, or disagree."""
    run, check = plan.integrand, plan.checks.reserve or plan.checks.independent
    own = plan.ensemble._replace(usual=plan.ensemble.usual * (1 + check.has_own_window))
    integrand = replace(check.integrand, importance=None, ensemble=own)
    sampler = LevelSampler(integrand, integrand.least_steps, Accuracy(), pilot=True)
    (m,), outputs = pool.first_blocks([sampler], _TRIAL_BLOCKS), run.outputs
    found = np.abs(m.mean[:outputs] - check.usual)
    agree = m.variance[:outputs] < _SCATTER * found**2
    return bool((agree & (2 * found > np.abs(now.estimate.value - check.usual))).all())


def _smoothing_does_not_pay(plan: Plan, now: Standing, pool: Pool) -> bool:
    """Where paths fold or tangents run wild, try the finest level on the bare estimator."""
    sampler, smoothed = now.levels[-1].sampler, now.levels[-1].moments
    problem, tolerance = plan.integrand.problem, now.estimate.tolerance
    bare = plan.checks.reserve or plan.checks.independent
    folds = sampler.fine.always_scan and problem.has_plain_edges
    is_wild = bare.has_own_window & (smoothed.kurtosis > _WILD_KURTOSIS)
    is_typical = sampler.steps >= max(plan.findings.min_steps, _TYPICAL_STEPS)
    # One wild derivative would make all of a gradient pay for its samples.
    is_hogging = bool(problem.quantity.gradient and sampler.coarse and is_wild.any())
    if not (is_hogging or (is_typical and (folds or is_wild.all()))):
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
    if is_hogging:  # alone, it would take only its own share of the bare estimator's work
        cost = m.cost / len(problem.quantity.gradient)
        return bool((_BARE_GAIN * variance * cost < own * smoothed.cost)[is_wild].any())
    return bool((_BARE_GAIN * variance * m.cost < own * smoothed.cost).all())
