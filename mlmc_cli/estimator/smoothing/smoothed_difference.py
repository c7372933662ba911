"""A sensitivity as a central difference of the numerically smoothed value, on common paths.

Like `difference` it needs no tangent in the parameter, and so cuts off the tail of one that is
wild. But its corrections fall as those of a smoothed value do.
"""

from collections.abc import Iterator

from ..kernel import toolbox as tb
from ..kernel.job import Job
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.scheme import Scheme
from ..problem.smoothing import DirectionSetting, Objection, Stage
from .numerical import Numerical


def evaluate(job: Job, warm: int) -> None:
    for output in range(job.quantity.outputs):
        bump, values = tb.floats(job.quantity.scales)[output], tb.as_lanes(0.0)
        for side, signed in enumerate((bump, -bump)):
            kept = tb.bump(job, 2 * output + side)
            values += tb.smooth_one(job, output, warm or side) * (0.5 / signed)
            tb.unbump(job, kept)
        tb.rows(job.outcome.values)[output] = values


class SmoothedDifference(Numerical):
    name, title = "smoothed_difference", "smoothed difference"
    has_bandwidth = True

    def stage(self, quantity: Quantity) -> Stage:
        return evaluate

    def sampled(self, quantity: Quantity) -> Quantity:
        return quantity.underived()

    def runs_integrand_sweep(self, quantity: Quantity) -> bool:
        return quantity.needs_quadrature

    def reads_scales(self, quantity: Quantity) -> bool:
        return True

    def objections(
        self, problem: Problem, scheme: Scheme, direction: DirectionSetting
    ) -> Iterator[Objection]:
        if not problem.quantity.sensitivity:
            yield Objection("smoothing", f"{self.name} is for sensitivities; use numerical")
        yield from super().objections(problem, scheme, direction)
