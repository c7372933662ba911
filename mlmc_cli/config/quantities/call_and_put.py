"""Calls and puts."""

from typing import Literal

from ...estimator.problem.formula import ZERO, Formula, applied, difference
from .option import Option


class Call(Option):
    """E[(X − strike)⁺]."""

    name: Literal["call"]

    def pays(self, underlying: Formula, strike: Formula) -> Formula:
        return applied("max", difference(underlying, strike), ZERO)


class Put(Option):
    """E[(strike − X)⁺]."""

    name: Literal["put"]

    sign = -1.0

    def pays(self, underlying: Formula, strike: Formula) -> Formula:
        return applied("max", difference(strike, underlying), ZERO)
