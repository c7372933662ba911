"""Kernel density estimation: a sample is Π ρ((f_i − K_i) / h_i) / h_i, with bandwidths h."""

from collections.abc import Iterator

from ..kernel import toolbox as tb
from ..kernel.job import Job
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.scheme import Scheme
from ..problem.smoothing import DirectionSetting, Objection, Smoothing, Stage


def evaluate(job: Job, _warm: int) -> None:
    quantity, formulas = job.quantity, job.formulas
    tb.observe_integrand(job, tb.as_lanes(0.0))
    for output in range(quantity.outputs):
        value = tb.as_lanes(1.0)
        for i in range(formulas.observables):
            entry = output * formulas.observables + i
            inverse = 1.0 / tb.floats(quantity.scales)[entry]
            distance = tb.rows(formulas.observed)[i] - tb.floats(quantity.thresholds)[entry]
            value *= inverse * tb.density(inverse * distance)
        tb.rows(job.outcome.values)[output] = value


class KernelDensity(Smoothing):
    name, title = "kernel", "kernel"
    has_bandwidth = True

    def stage(self, quantity: Quantity) -> Stage:
        return evaluate

    def objections(
        self, problem: Problem, scheme: Scheme, direction: DirectionSetting
    ) -> Iterator[Objection]:
        if not problem.quantity.is_density:
            yield Objection("smoothing", "kernel is for densities; use numerical or none")
