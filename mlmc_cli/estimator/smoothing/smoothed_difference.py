"""A sensitivity as a finite difference of the numerically smoothed value, on common paths.

Like `difference` it needs no tangent in the parameter, and so cuts off the tail of one that is
wild. But its corrections fall as those of a smoothed value do. It also gives second derivatives,
and those of a payoff with several gates and switches.
"""

from collections.abc import Iterator
from dataclasses import replace

from ..kernel.paths.differencing import finite_difference
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.scheme import Scheme
from ..problem.smoothing import DirectionSetting, Objection, Stage
from .numerical import Numerical


class SmoothedDifference(Numerical):
    name, title = "smoothed_difference", "smoothed difference"
    has_bandwidth = True

    def stage(self, quantity: Quantity) -> Stage:
        return finite_difference

    def inner_stage(self, quantity: Quantity) -> Stage:
        return Numerical().stage(replace(quantity.underived(), has_strikes=False))

    def sampled(self, quantity: Quantity) -> Quantity:
        return quantity.underived()

    def runs_integrand_walk(self, quantity: Quantity) -> bool:
        return quantity.underived().is_weighted

    def reads_scales(self, quantity: Quantity) -> bool:
        return True

    def objections(
        self, problem: Problem, scheme: Scheme, direction: DirectionSetting
    ) -> Iterator[Objection]:
        if not problem.quantity.sensitivity:
            yield Objection("smoothing", f"{self.name} is for sensitivities; use numerical")
        yield from super().objections(problem, scheme, direction)
