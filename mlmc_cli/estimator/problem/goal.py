"""How accurate the answer is to be."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Tolerance = Callable[[np.ndarray], np.ndarray]
"""The RMSE wanted at each output, given the estimates so far."""


@dataclass(frozen=True, order=True)
class Goal:
    """An absolute and a relative tolerance, of which the looser one must be met."""

    absolute: float = 0.0
    relative: float = 0.0

    def __call__(self, estimates: np.ndarray) -> np.ndarray:
        return np.maximum(self.absolute, self.relative * np.abs(estimates))
