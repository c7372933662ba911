"""Kernel code of a test's own, compiled and run on arrays."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from mlmc_cli.estimator.kernel.compilation import machine_code
from mlmc_cli.estimator.kernel.compilation.cache import STAGE
from mlmc_cli.estimator.kernel.simd.memory import packing
from mlmc_cli.estimator.kernel.simd.translator import translated

_numbers = count()


@dataclass
class Words:
    a: int
    b: int
    c: int
    d: int
    e: int


def compiled(stage, *known):
    """Called with integers and arrays, it runs `stage(words, the first of them, *known)`."""
    name = f"test_{next(_numbers)}"
    code = machine_code.object_code(translated(stage, name, Words, *known))
    function = STAGE(machine_code.loaded(code, name))

    def run(first, *rest):
        words = [each.ctypes.data if isinstance(each, np.ndarray) else each for each in rest]
        function(packing(Words).pack(*words, *[0] * (5 - len(words))), first)

    return run
