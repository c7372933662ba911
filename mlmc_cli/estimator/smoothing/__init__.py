"""Smoothing methods, one a file: its properties, and the stage that the kernel compiles for it."""

from ..problem.smoothing import Smoothing
from .kernel_density import KernelDensity
from .last_step import LastStep
from .numerical import Numerical
from .unsmoothed import Unsmoothed

SMOOTHINGS: dict[str, Smoothing] = {
    each.name: each for each in (Numerical(), Unsmoothed(), LastStep(), KernelDensity())
}
