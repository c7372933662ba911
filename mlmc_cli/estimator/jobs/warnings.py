"""The per-level table, and warnings in plain words about what it shows."""

import math
from collections.abc import Sequence

import numpy as np

from ..multilevel.driver import Stop
from ..multilevel.error_estimate import SAMPLES_PER_KURTOSIS, Assessment
from ..multilevel.hierarchy import Hierarchy, Level
from ..pilots.choose_accuracy import LAGUERRE, NEWTON, ROOTS
from ..problem.specification import Method
from ..results.rates import variance_rate, weak_rate
from ..results.records import LevelResult

_HIGH_KURTOSIS = 100
_ADVICE = {
    NEWTON: ("The root tolerance", "Lower TOL_Newton, or leave it out."),
    LAGUERRE: ("The Laguerre rule", "Raise M_Lag, or leave it out."),
    ROOTS: ("Missing some roots", "Try another direction, or smoothing: none."),
}
_STOPS = {
    Stop.OUT_OF_TIME: "Time ran out; this is the best estimate so far. Go on with --resume.",
    Stop.OUT_OF_LEVELS: "The tolerance is out of reach: the finest grid allowed is too coarse.",
    Stop.TOO_MUCH_WORK: "The tolerance is out of reach: it would take months of computing. "
    "Loosen it, or set --max-seconds to get the best estimate in that time.",
    Stop.FINISHED: "The tolerance is out of reach: it is below a bias that neither samples nor "
    "levels reduce (rounding, or what another warning names).",
}


def _consistency(level: Level, before: Level, output: int, slack: float) -> float:
    """E[P_l] − E[P_l−1] against the mean difference, in units of three standard errors."""
    gap, error = level.telescoping_gap(before)
    return float(gap[output] / (3 * error[output] + slack))


def level_table(
    levels: Sequence[Level], output: int, weights: Sequence[float], slack: float = 0.0
) -> list[LevelResult]:
    table = []
    for position, (level, weight) in enumerate(zip(levels, weights, strict=True)):
        m, kurtosis = level.moments, float(level.moments.kurtosis[output])
        consistency = _consistency(level, levels[position - 1], output, slack) if position else None
        table.append(
            LevelResult(
                level=level.index,
                steps=level.sampler.steps,
                samples=m.samples,
                mean=float(m.mean[output]),
                variance=float(m.variance[output]),
                kurtosis=kurtosis if math.isfinite(kurtosis) else None,
                standard_error=float(level.standard_error[output]),
                mean_fine=float(m.mean_fine[output]),
                variance_fine=float(m.variance_fine[output]),
                cost=m.cost,
                seconds=m.seconds,
                weight=float(weight),
                failed_solves=m.failures,
                consistency=consistency,
            )
        )
    return table


def _named(levels: Sequence[LevelResult]) -> str:
    return f"level{'s' * (len(levels) > 1)} {', '.join(str(level.level) for level in levels)}"


def _rate_warnings(table: Sequence[LevelResult], method: Method) -> list[str]:
    expected_beta = 1.0 if method.scheme == "euler" else 1.5
    if method.smoothing in ("none", "last_step"):
        expected_beta = 0.5
    rates = [("β", variance_rate(table), expected_beta), ("α", weak_rate(table), 1.0)]
    return [
        f"The rate {name} = {rate.value:.2f} is far below the {expected:g} that theory expects. "
        "The levels may be too coarse for this model, or its coefficients not smooth."
        for name, rate, expected in rates
        if rate.value is not None
        and len(rate.levels) > 2
        and rate.value + 2 * (rate.error or 0) < 0.6 * expected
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


def bias_warnings(hierarchy: Hierarchy, state: Assessment) -> list[str]:
    """Name what takes a material part of the tolerance, beside discretisation."""
    warnings, material = [], 0.15 * state.tolerance + 1e-11 * np.abs(state.estimate)
    if (state.numerical > material).any():
        for cause, error in hierarchy.numerical_error_by_cause(state.weights[-1]).items():
            if (error > material / 3).any():
                what, mend = _ADVICE[cause]
                warnings.append(f"{what} errs by {error.max():.1e}, counted in the bias. {mend}")
    if (state.unresolved > material).any():
        warnings.append(
            "Roots may have been missed where paths fold or solves fail; "
            f"{state.unresolved.max():.1e} is counted in the bias for it. Try another direction, "
            "or smoothing: none (kernel for a density)."
        )
    return warnings


def stop_warning(stop: Stop) -> str:
    return _STOPS[stop]
