"""What pilots put in a smoothing method's place, to look at the problem. No config can name it.

For each of the quantity's formulas, its outputs are the value and then the gradient in the
standardised terminal values of the Brownian motions.
"""

from ..kernel.job import Job
from ..kernel.paths.observing import walk_slopes
from ..kernel.simd.memory import rows
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.smoothing import Smoothing, Stage


def evaluate(job: Job, _warm: int) -> None:
    values, observed = rows(job.outcome.values), rows(job.formulas.observed)
    motions, observables = job.path.motions, job.formulas.observables
    for j in range(motions):
        rows(job.line.shift)[j] = 0.0
    for column in range(motions):
        walk_slopes(job, column)
        for i in range(observables):
            values[i * (motions + 1)] = observed[i]
            values[i * (motions + 1) + 1 + column] = observed[observables + i]


class Probe(Smoothing):
    name = title = "probe"
    runs_slope_walk, has_levels = True, False

    def stage(self, quantity: Quantity) -> Stage:
        return evaluate

    def runs_integrand_walk(self, quantity: Quantity) -> bool:
        return False

    def sampled(self, quantity: Quantity) -> Quantity:
        return quantity.underived() if quantity.sensitivity else quantity

    def outputs(self, problem: Problem) -> int:
        return len(problem.quantity.formulas) * (problem.model.motions + 1)
