"""No smoothing: a sample is weight × 1{f > K} itself."""

import math
from collections.abc import Iterator

from ..kernel.job import Job
from ..kernel.paths.observing import discounted, is_inside, observe_integrand
from ..kernel.simd.elementary import is_finite
from ..kernel.simd.lanes import as_lanes, where
from ..kernel.simd.memory import floats, rows
from ..problem.problem import Problem
from ..problem.quantity import WEIGHT_ROW, Quantity, Weight
from ..problem.schemes.scheme import Scheme
from ..problem.smoothing import DirectionSetting, Objection, Smoothing, Stage
from ..problem.structure import moves_jumps

JUMP_VARIANCE_RATE = 0.5
"""With Euler steps, the fine and the coarse path straddle a threshold with a chance of √Δt."""


def evaluate(job: Job, _warm: int) -> None:
    quantity = job.quantity
    value, derivative = observe_integrand(job, as_lanes(0.0))
    for output in range(quantity.outputs):
        excess = value - floats(quantity.thresholds)[output]
        if quantity.weight == Weight.ONE.value:
            weight = as_lanes(1.0)
        elif quantity.weight == Weight.FORMULA.value:
            weight = rows(job.formulas.observed)[WEIGHT_ROW]
        else:
            weight = (
                discounted(job, excess) if quantity.weight == Weight.EXCESS.value else derivative
            )
        is_ungated = quantity.weight == Weight.FORMULA.value and not quantity.gates
        sample = where(is_inside(job, excess) | is_ungated, weight, 0.0)
        if floats(quantity.controls)[output]:
            sample -= floats(quantity.controls)[output] * (value - quantity.control_mean)
        rows(job.outcome.values)[output] = where(is_finite(value), sample, math.nan)


class Unsmoothed(Smoothing):
    name, title = "none", "unsmoothed"
    smooths = False

    def stage(self, quantity: Quantity) -> Stage:
        return evaluate

    def variance_rate(self, scheme: Scheme) -> float:
        return JUMP_VARIANCE_RATE

    def objections(
        self, problem: Problem, scheme: Scheme, direction: DirectionSetting
    ) -> Iterator[Objection]:
        if problem.quantity.is_density:
            yield Objection(
                "smoothing",
                "a density is the mean of a Dirac delta, which has infinite variance unless it is "
                "smoothed; use numerical or kernel",
            )
        elif problem.quantity.needs_differences or moves_jumps(problem):
            yield Objection(
                "smoothing", "this derivative needs a difference; use auto or difference"
            )
        elif problem.quantity.is_dirac:
            yield Objection(
                "smoothing",
                "an unsmoothed indicator has derivative 0 on almost every path; use numerical "
                "or difference",
            )
