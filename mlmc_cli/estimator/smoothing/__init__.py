"""Smoothing methods, one a file: its properties, and the stage that the kernel compiles for it."""

from ..problem.quantity import Quantity
from ..problem.smoothing import Smoothing
from .difference import Difference
from .kernel_density import KernelDensity
from .last_step import LastStep
from .numerical import Numerical
from .smoothed_difference import SmoothedDifference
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
    )
}


def baseline_for(quantity: Quantity) -> Smoothing:
    """The method that needs no direction, no root and no tangent."""
    if quantity.sensitivity:
        return Difference()
    return KernelDensity() if quantity.is_density else Unsmoothed()
