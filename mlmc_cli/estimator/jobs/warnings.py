"""Warnings in plain words about a finished run. Advice names only what the run could change."""

from collections.abc import Sequence

from ..checks.proven_mean import ProvenMean
from ..execution.executor import TimeIsUpError
from ..method import Method
from ..multilevel.driver import Driver, Standing, Stop
from ..multilevel.error_bar import Estimate
from ..multilevel.finer_base import FinerBase
from ..multilevel.unseen_events import SAMPLES_PER_KURTOSIS
from ..pilots.flaws import Flaw
from ..problem.problem import Problem
from ..problem.structure import unguarded_states
from ..results.rates import variance_rate, weak_rate
from ..results.records import LevelResult
from ..sampling.sampler import Integrand
from ..sampling.strictness import CAUSES, Cause
from ..smoothing import baseline_for
from .review import Restart, flaw_in

_HIGH_KURTOSIS = 100  # smoothed levels stay near 10; one sample in a hundred carries this variance
_FAR_BELOW = 0.6  # of the rate in theory; coarse levels alone seldom lose that much
_RATE_ERRORS = 2  # standard errors by which a rate must be that low
_TELLING_LEVELS = 3  # a line through fewer has no scatter to judge it by

_RESTARTS = {
    Restart.DIRECTION_FOLDS: "Paths folded along the steepest direction, so the run started again "
    "with direction: independent.",
    Restart.DIRECTION_DISPUTED: "Plain paths gave another answer, so the run started again with "
    "direction: likeliest.",
}
_FLAWS = {
    Flaw.JUMP: "a coefficient or the observable jumps, which tangents do not see",
    Flaw.ATOM: "paths come to rest on the threshold, where there is no root",
    Flaw.BLIND_DIRECTION: "some paths do not move along the direction, so their mass has no root",
    Flaw.TOO_MANY_ROOTS: "roots lie closer than the finest scan, and some would be missed",
    Flaw.FAR_MODE: "the payoff grows so fast that its mean lies beyond the quadrature's nodes",
    Flaw.UNRESOLVED_ROOTS: "paths fold or solves fail too often, even on fine grids",
    Flaw.NO_GAIN: "paths fold or part so often that it costs more than it saves",
    Flaw.FALSE_TANGENTS: "a finite step gives another derivative than tangents do",
    Flaw.DISPUTED: "plain paths on another grid give another answer",
}
_OTHER_REMEDIES = {
    Flaw.HEAVY_TAIL: "The asset has a heavy tail, so the run sampled its put, which is bounded.",
    Flaw.TOO_MANY_WAYS: "The event has too many ways to happen for importance sampling, so the run "
    "used sampler: ensemble.",
}
_STOPS = {
    Stop.OUT_OF_TIME: "Time ran out; this is the best estimate so far. Go on with --resume.",
    Stop.OUT_OF_LEVELS: "The tolerance is out of reach: the finest grid allowed is too coarse.",
    Stop.TOO_MUCH_WORK: "The tolerance is out of reach: it would take months of computing. "
    "Loosen it, or set --max-seconds to get the best estimate in that time.",
    Stop.FINISHED: "The tolerance is out of reach: it is below a bias that neither samples nor "
    "levels reduce (rounding, or what another warning names).",
    Stop.HEAVY_TAIL: "The error is unknown: the mean rests on samples too rare and large for any "
    "run to meet, and may not exist. Cap the payoff, or ask for a probability or a quantile.",
    Stop.OVERFLOW: "There is no estimate: paths overflowed on some levels.",
    Stop.NO_STABLE_GRID: "There is no estimate: even on the finest grid allowed, the paths "
    "overflow or still change with the time step. The model is too stiff, or T too long, for "
    "this scheme.",
}
_UNCHECKED = "Time ran out before the error could be measured. Go on with --resume."


def stop_warning(stop: Stop, is_error_known: bool) -> str:
    return _UNCHECKED if stop == Stop.OUT_OF_TIME and not is_error_known else _STOPS[stop]


def restart_warnings(restart: Restart | FinerBase) -> list[str]:
    if isinstance(restart, FinerBase):
        warning = "Solves failed on the coarsest grids, so the run started again on a finer base."
        return [warning] * restart.coarser_ones_fail
    return [_RESTARTS[restart]] if restart in _RESTARTS else []


def flaw_warning(flaw: Flaw) -> str:
    return f"Numerical smoothing fails here: {_FLAWS[flaw]}."


def recovery_warning(flaw: Flaw, method: Method) -> str:
    used = f"The run used smoothing: {method.smoothing} instead."
    return _OTHER_REMEDIES.get(flaw) or f"{flaw_warning(flaw)} {used}"


def _other_smoothing(problem: Problem) -> str:
    return f"Try smoothing: {baseline_for(problem.quantity).name}."


def check_warnings(driver: Driver, finish: Standing) -> list[str]:
    """What the evidence from outside the levels has found."""
    plan, estimate, warnings = driver.plan, finish.estimate, []
    quantity = plan.integrand.problem.quantity
    if driver.min_steps > plan.findings.min_steps:
        warnings.append(
            f"Grids of up to {driver.min_steps // 2:,} steps all missed something that a "
            "grid with other nodes saw, so the run went on to finer ones."
        )
    if (shape := max(finish.tail_shapes)) and finish.stop != Stop.HEAVY_TAIL:
        warnings.append(
            f"The samples seem to have no variance: their Pareto shape is up to {shape:.2f}. "
            "The error bar allows for larger ones than were met."
        )
    is_blurred = plan.findings.steps_at_zero > driver.hierarchy.finest.sampler.steps
    if (is_blurred & ((estimate.rmse > estimate.tolerance) | quantity.is_dirac)).any():
        warnings.append(
            "A threshold lies so near 0, where a state bounces, that the time steps blur the two. "
            "Move it away from 0."
        )
    if not estimate.disputed.any():
        return warnings
    counted = f"{estimate.disputed.max():.1e} is counted in the bias, to cover that."
    disputes = [check for check, found in finish.findings.items() if found.disputes]
    if any(isinstance(check, ProvenMean) for check in disputes):
        return [
            *warnings,
            f"The drift alone fixes another mean: it lies in paths too rare to sample. {counted}",
        ]
    flaw = plan.flaw or flaw_in(finish, plan.method) or Flaw.DISPUTED
    if disputes == [plan.checks.independent] and plan.checks.reserve in finish.findings:
        return [*warnings, f"Euler's steps give another answer. {counted} Try scheme: euler."]
    if not plan.method.smoother.finds_roots:
        return [*warnings, f"{_FLAWS[flaw].capitalize()}. {counted}"]
    mend = _other_smoothing(plan.integrand.problem)
    mend = "Use direction: auto." if flaw is Flaw.BLIND_DIRECTION else mend
    return [*warnings, f"{flaw_warning(flaw)} {counted} {mend}"]


def _cause_warning(cause: Cause, error: float, method: Method, problem: Problem) -> str:
    what, pinned, mend = {
        Cause.NEWTON: ("The root tolerance", method.TOL_Newton, "Lower TOL_Newton"),
        Cause.LAGUERRE: ("The Laguerre rule", method.M_Lag, "Raise M_Lag"),
        Cause.MISSED_ROOTS: ("Missing some roots", None, ""),
    }[cause]
    mend = f"{mend}, or leave it out." if pinned else _other_smoothing(problem)
    return f"{what} errs by {error:.1e}, counted in the bias. {mend}"


def bias_warnings(driver: Driver, estimate: Estimate) -> list[str]:
    """Name what takes a material part of the tolerance, beside discretisation."""
    method, problem = driver.plan.method, driver.plan.integrand.problem
    warnings, material = [], estimate.material_bias
    if (estimate.numerical > material).any():
        try:
            errors = driver.numerical_bias.by_cause(estimate.weights[-1])
        except TimeIsUpError:
            errors = {}
        warnings += [
            _cause_warning(cause, error.max(), method, problem)
            for cause, error in errors.items()
            if (error > material / len(CAUSES)).any()
        ]
    if (estimate.unresolved > material).any():
        counted = f"{estimate.unresolved.max():.1e} is counted in the bias for it."
        warnings.append(
            f"Roots may have been missed where paths fold or solves fail; {counted} "
            + _other_smoothing(problem)
            if method.smoother.finds_roots
            else f"Some paths overflow or leave the formulas' domain; {counted}"
        )
    return warnings


def _named(levels: Sequence[LevelResult]) -> str:
    return f"level{'s' * (len(levels) > 1)} {', '.join(str(level.level) for level in levels)}"


def _failure_warning(table: Sequence[LevelResult], problem: Problem) -> str:
    failed = [level for level in table if level.failed_solves]
    count = sum(level.failed_solves for level in failed)
    warning = (
        f"{count:,} sample{'s' * (count > 1)} on {_named(failed)} had a "
        "failed root solve or an undefined value. They stay in the average with what could be "
        "computed; an estimate counts the rest in its bias."
    )
    if unguarded := ", ".join(unguarded_states(problem.model)):
        warning += f" A state under a root or a logarithm belongs in nonnegative: {unguarded}."
    if not table[-1].failed_solves:
        warning += f" With base_steps: {2 * failed[-1].steps} those levels are left out."
    return warning


def _shape_warnings(table: Sequence[LevelResult], integrand: Integrand) -> list[str]:
    """On how the corrections behave."""
    warnings = []
    if (kurtosis := table[-1].kurtosis or 0) > _HIGH_KURTOSIS:
        few = SAMPLES_PER_KURTOSIS * kurtosis > table[-1].samples
        warnings.append(
            f"The kurtosis on the finest level is high ({kurtosis:,.0f}): rare samples carry its "
            f"variance, {'and too few were seen' if few else 'which takes many'} to measure."
        )
    if integrand.scheme.traits.series:  # its first terms may all be of one size
        return warnings
    rates = [
        ("β", variance_rate(table), integrand.smoothing.variance_rate(integrand.scheme)),
        ("α", weak_rate(table), min(integrand.scheme.traits.weak_order, 1)),
    ]
    return warnings + [
        f"The rate {name} = {rate.value:.2f} is far below the {expected:g} that theory expects. "
        "The levels may be too coarse for this model, or its coefficients not smooth."
        for name, rate, expected in rates
        if rate.value is not None
        and len(rate.levels) >= _TELLING_LEVELS
        and rate.value + _RATE_ERRORS * (rate.error or 0) < _FAR_BELOW * expected
    ]


def has_corrections(table: Sequence[LevelResult], integrand: Integrand, negligible: float) -> bool:
    """False where the scheme is exact, and the finest level holds only the solver's noise."""
    square = table[-1].variance + table[-1].mean ** 2
    return square > negligible**2 and not integrand.is_exact


def level_warnings(
    table: Sequence[LevelResult], integrand: Integrand, asked: Method, negligible: float
) -> list[str]:
    warnings = []
    if any(level.failed_solves for level in table):
        warnings.append(_failure_warning(table, integrand.problem))
    if inconsistent := [level for level in table if (level.consistency or 0) > 1]:
        mend = "Lower TOL_Newton; if it" if asked.TOL_Newton else "Try another seed; if it"
        warnings.append(
            f"The consistency check fails on {_named(inconsistent)}: the coarse path's mean is not "
            f"that of the level below. {mend} persists, do not trust this result."
        )
    if not any(level.variance or level.mean for level in table[1:]) and table[0].mean in (0, 1):
        warnings.append(
            "Every sample gave the same value. Whatever could change it lies outside the support "
            "of the distribution, or further out than this tolerance can see."
        )
    return warnings + (
        _shape_warnings(table, integrand) if has_corrections(table, integrand, negligible) else []
    )
