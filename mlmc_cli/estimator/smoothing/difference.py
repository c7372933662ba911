"""A sensitivity as a finite difference of the bare indicator or payoff, on common paths.

It needs no tangent, so it is right where a coefficient jumps. The bandwidth is the bump.
"""

from collections.abc import Iterator

from ..kernel.paths.differencing import finite_difference
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.scheme import Scheme
from ..problem.smoothing import DirectionSetting, Objection, Smoothing, Stage
from .unsmoothed import JUMP_VARIANCE_RATE, Unsmoothed


class Difference(Smoothing):
    name, title = "difference", "finite difference"
    smooths, has_bandwidth = False, True

    def stage(self, quantity: Quantity) -> Stage:
        return finite_difference

    def inner_stage(self, quantity: Quantity) -> Stage:
        return Unsmoothed().stage(quantity.underived())

    def sampled(self, quantity: Quantity) -> Quantity:
        return quantity.underived()

    def variance_rate(self, scheme: Scheme) -> float:
        return JUMP_VARIANCE_RATE

    def objections(
        self, problem: Problem, scheme: Scheme, direction: DirectionSetting
    ) -> Iterator[Objection]:
        if not problem.quantity.sensitivity:
            yield Objection("smoothing", "difference is for sensitivities; use numerical or none")
