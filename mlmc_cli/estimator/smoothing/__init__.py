"""Smoothing methods, one a file: its properties, and the stage that the kernel compiles for it."""

from ..problem.formula import SURVIVAL, parts_of_kind
from ..problem.quantity import Quantity
from ..problem.smoothing import Smoothing
from .difference import Difference
from .kernel_density import KernelDensity
from .last_step import LastStep
from .numerical import Numerical
from .smoothed_difference import SmoothedDifference
from .survival import Survival
from .unsmoothed import Unsmoothed

SMOOTHINGS: dict[str, Smoothing] = {
    each.name: each
    for each in (
        Numerical(),
        Unsmoothed(),
        LastStep(),
        KernelDensity(),
        Difference(),
        SmoothedDifference(),
        Survival(),
    )
}


def baseline_for(quantity: Quantity) -> Smoothing:
    """The method that needs no direction, no root and no tangent."""
    if quantity.sensitivity:
        return Difference()
    if parts_of_kind([SURVIVAL], quantity.formulas):
        return Survival()
    return KernelDensity() if quantity.is_density else Unsmoothed()
