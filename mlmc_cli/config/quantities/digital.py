"""The digital option: the mean of 1{X > strike}."""

from typing import Literal

from ...estimator.problem.formula import ABOVE, Formula, applied, difference
from ...estimator.problem.quantity import Weight
from .option import Option


class Digital(Option):
    """P(X > strike)."""

    name: Literal["digital"]

    axis_label, weight = "probability", Weight.ONE

    def pays(self, underlying: Formula, strike: Formula) -> Formula:
        return applied(ABOVE, difference(underlying, strike))
