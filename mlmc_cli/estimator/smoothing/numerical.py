"""The paper's method: integrate out y, the Brownian terminal value along one direction.

With the rest of the path held fixed, the observable is a smooth function f(y), and a sample is
∫ weight(y) 1{f(y) > K} ρ(y) dy, or the sum of weight(y*) ρ(y*) / |f′(y*)| over the roots y* for a
Dirac delta. A joint density takes as many directions as observables. A general payoff is
integrated between the roots of all its gates and switches. `kernel/roots/` has the stages.
"""

from collections.abc import Iterator

from ..kernel.roots.gradient import smooth_gradient
from ..kernel.roots.joint import smooth_jointly
from ..kernel.roots.lognormal import smooth_strikes
from ..kernel.roots.one_direction import smooth
from ..kernel.roots.piecewise import smooth_piecewise
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.scheme import Scheme
from ..problem.smoothing import DirectionSetting, Objection, Smoothing, Stage


class Numerical(Smoothing):
    name, title = "numerical", "smoothed"
    finds_roots = runs_slope_walk = True

    def stage(self, quantity: Quantity) -> Stage:
        if quantity.gradient:
            return smooth_gradient
        if quantity.payoff:
            return smooth_piecewise
        if quantity.has_strikes and not quantity.sensitivity:
            return smooth_strikes
        return smooth_jointly if quantity.is_joint else smooth

    def inner_stage(self, quantity: Quantity) -> Stage | None:
        return smooth if self.stage(quantity) is smooth_strikes else None

    def runs_integrand_walk(self, quantity: Quantity) -> bool:
        return quantity.is_weighted and not quantity.gradient

    def sampled(self, quantity: Quantity) -> Quantity:
        return quantity.underived() if quantity.gradient else quantity

    def reads_scales(self, quantity: Quantity) -> bool:
        return quantity.is_joint

    def objections(
        self, problem: Problem, scheme: Scheme, direction: DirectionSetting
    ) -> Iterator[Objection]:
        has_one_direction = not problem.quantity.is_joint
        if direction == "independent" and has_one_direction and problem.private_motion is None:
            yield Objection(
                "direction", "no Brownian motion drives this quantity's state alone; use auto"
            )
