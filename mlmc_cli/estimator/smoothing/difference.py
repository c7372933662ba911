"""A sensitivity as a central difference of the bare indicator or payoff, on common paths.

It needs no tangent, so it is right where a coefficient jumps. The bandwidth is the bump.
"""

import math
from collections.abc import Iterator

from ..kernel import toolbox as tb
from ..kernel.job import Job
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.scheme import Scheme
from ..problem.smoothing import DirectionSetting, Objection, Smoothing, Stage
from .unsmoothed import JUMP_VARIANCE_RATE


def evaluate(job: Job, _warm: int) -> None:
    quantity, values = job.quantity, tb.rows(job.outcome.values)
    for output in range(quantity.outputs):
        bump, threshold = tb.floats(quantity.scales)[output], tb.floats(quantity.thresholds)[output]
        values[output] = 0.0
        for side, signed in enumerate((bump, -bump)):
            kept = tb.bump(job, 2 * output + side)
            excess = tb.observe_integrand(job, tb.as_lanes(0.0))[0] - threshold
            tb.unbump(job, kept)
            weight = tb.as_lanes(1.0) if quantity.is_dirac else excess
            sample = tb.where(tb.is_inside(job, excess), weight * (0.5 / signed), 0.0)
            values[output] += tb.where(tb.is_finite(excess), sample, math.nan)


class Difference(Smoothing):
    name, title = "difference", "finite difference"
    smooths, has_bandwidth = False, True

    def stage(self, quantity: Quantity) -> Stage:
        return evaluate

    def variance_rate(self, scheme: Scheme) -> float:
        return JUMP_VARIANCE_RATE

    def objections(
        self, problem: Problem, scheme: Scheme, direction: DirectionSetting
    ) -> Iterator[Objection]:
        if not problem.quantity.sensitivity:
            yield Objection("smoothing", "difference is for sensitivities; use numerical or none")
