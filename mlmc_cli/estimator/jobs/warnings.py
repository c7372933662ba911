"""Warnings in plain words about a finished run."""

from collections.abc import Sequence

from ..method import Method
from ..multilevel.driver import Stop
from ..multilevel.error_bar import Estimate
from ..multilevel.numerical_bias import NumericalBias
from ..multilevel.unseen_events import SAMPLES_PER_KURTOSIS
from ..pilots.strictness import CAUSES, Cause
from ..results.rates import variance_rate, weak_rate
from ..results.records import LevelResult

_HIGH_KURTOSIS = 100  # smoothed levels stay near 10; one sample in a hundred carries this variance
_FAR_BELOW = 0.6  # of the rate in theory; coarse levels alone seldom lose that much
_RATE_ERRORS = 2  # standard errors by which a rate must be that low
_TELLING_LEVELS = 3  # a line through fewer has no scatter to judge it by
_ADVICE = {
    Cause.NEWTON: ("The root tolerance", "Lower TOL_Newton, or leave it out."),
    Cause.LAGUERRE: ("The Laguerre rule", "Raise M_Lag, or leave it out."),
    Cause.MISSED_ROOTS: ("Missing some roots", "Try another direction, or smoothing: none."),
}
_STOPS = {
    Stop.OUT_OF_TIME: "Time ran out; this is the best estimate so far. Go on with --resume.",
    Stop.OUT_OF_LEVELS: "The tolerance is out of reach: the finest grid allowed is too coarse.",
    Stop.TOO_MUCH_WORK: "The tolerance is out of reach: it would take months of computing. "
    "Loosen it, or set --max-seconds to get the best estimate in that time.",
    Stop.FINISHED: "The tolerance is out of reach: it is below a bias that neither samples nor "
    "levels reduce (rounding, or what another warning names).",
}


def _named(levels: Sequence[LevelResult]) -> str:
    return f"level{'s' * (len(levels) > 1)} {', '.join(str(level.level) for level in levels)}"


def _rate_warnings(table: Sequence[LevelResult], method: Method) -> list[str]:
    rates = [
        ("β", variance_rate(table), method.smoother.variance_rate(method.stepper)),
        ("α", weak_rate(table), method.stepper.weak_order),
    ]
    return [
        f"The rate {name} = {rate.value:.2f} is far below the {expected:g} that theory expects. "
        "The levels may be too coarse for this model, or its coefficients not smooth."
        for name, rate, expected in rates
        if rate.value is not None
        and len(rate.levels) >= _TELLING_LEVELS
        and rate.value + _RATE_ERRORS * (rate.error or 0) < _FAR_BELOW * expected
    ]


def level_warnings(table: Sequence[LevelResult], method: Method) -> list[str]:
    warnings = []
    if failed := [level for level in table if level.failed_solves]:
        warnings.append(
            f"{sum(level.failed_solves for level in failed):,} samples on {_named(failed)} had a "
            "failed root solve or an undefined value. They stay in the average with what could be "
            "computed; an estimate counts the rest in its bias. A state under a root or a "
            "logarithm belongs in nonnegative; coarse levels are avoided with base_steps."
        )
    if (kurtosis := table[-1].kurtosis or 0) > _HIGH_KURTOSIS:
        few = SAMPLES_PER_KURTOSIS * kurtosis > table[-1].samples
        warnings.append(
            f"The kurtosis on the finest level is high ({kurtosis:,.0f}): rare samples carry its "
            f"variance, {'and too few were seen' if few else 'which takes many'} to measure."
        )
    if inconsistent := [level for level in table if (level.consistency or 0) > 1]:
        warnings.append(
            f"The consistency check fails on {_named(inconsistent)}: the coarse path's mean is not "
            "that of the level below. Lower TOL_Newton; if it persists, do not trust this result."
        )
    if not any(level.variance or level.mean for level in table[1:]) and table[0].mean in (0, 1):
        warnings.append(
            "Every sample gave the same value. The point or strike lies outside the support of the "
            "distribution, or further out than this tolerance can see."
        )
    return warnings + _rate_warnings(table, method)


def bias_warnings(estimate: Estimate, numerical_bias: NumericalBias) -> list[str]:
    """Name what takes a material part of the tolerance, beside discretisation."""
    warnings, material = [], estimate.material_bias
    if (estimate.numerical > material).any():
        for cause, error in numerical_bias.by_cause(estimate.weights[-1]).items():
            if (error > material / len(CAUSES)).any():
                what, mend = _ADVICE[cause]
                warnings.append(f"{what} errs by {error.max():.1e}, counted in the bias. {mend}")
    if (estimate.unresolved > material).any():
        warnings.append(
            "Roots may have been missed where paths fold or solves fail; "
            f"{estimate.unresolved.max():.1e} is counted in the bias for it. Try another "
            "direction, or smoothing: none (kernel for a density)."
        )
    return warnings


def stop_warning(stop: Stop) -> str:
    return _STOPS[stop]
