"""The levels as a result shows them, at one output."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ..multilevel.level import CONSISTENCY_ERRORS, Level
from ..results.records import LevelResult


def _consistency(level: Level, before: Level, output: int, slack: float) -> float:
    """E[P_l] − E[P_l−1] against the mean difference, over what chance and `slack` allow."""
    gap, error = level.telescoping_gap(before)
    return float(gap[output] / (CONSISTENCY_ERRORS * error[output] + slack))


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


def complement_of(table: Sequence[LevelResult]) -> list[LevelResult]:
    """The levels of 1 − P."""
    return [
        replace(level, mean=(position == 0) - level.mean, mean_fine=1 - level.mean_fine)
        for position, level in enumerate(table)
    ]


def times(factor: float, table: Sequence[LevelResult]) -> list[LevelResult]:
    return [
        replace(
            level,
            mean=factor * level.mean,
            mean_fine=factor * level.mean_fine,
            standard_error=abs(factor) * level.standard_error,
            variance=factor**2 * level.variance,
            variance_fine=factor**2 * level.variance_fine,
        )
        for level in table
    ]
