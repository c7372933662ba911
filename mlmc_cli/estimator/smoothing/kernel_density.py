"""Kernel density estimation: a sample is Π ρ((f_i − K_i) / h_i) / h_i, with bandwidths h."""

from collections.abc import Iterator

from ..kernel.job import Job
from ..kernel.paths.observing import observe_integrand
from ..kernel.simd.lanes import as_lanes
from ..kernel.simd.memory import floats, rows
from ..kernel.simd.normal import density
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.scheme import Scheme
from ..problem.smoothing import DirectionSetting, Objection, Smoothing, Stage


def evaluate(job: Job, _warm: int) -> None:
    quantity, formulas = job.quantity, job.formulas
    observe_integrand(job, as_lanes(0.0))
    for output in range(quantity.outputs):
        value = as_lanes(1.0)
        for i in range(formulas.observables):
            entry = output * formulas.observables + i
            inverse = 1.0 / floats(quantity.scales)[entry]
            distance = rows(formulas.observed)[i] - floats(quantity.thresholds)[entry]
            value *= inverse * density(inverse * distance)
        rows(job.outcome.values)[output] = value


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
