"""What the estimator is asked: a problem, a method and a goal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..limits import MAX_PATH_VALUES
from .formula import is_linear, names_in
from .model import TIME, Model
from .quantity import Quantity


class ProblemError(ValueError):
    """The problem cannot be solved as stated; `key` is the config key to change."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@dataclass(frozen=True)
class Problem:
    model: Model
    quantity: Quantity

    @property
    def max_steps(self) -> int:
        return MAX_PATH_VALUES // self.model.drivers

    @property
    def is_linear(self) -> bool:
        return all(is_linear(f, self.model.states) for f in self.quantity.observables)

    @property
    def depends_on_time(self) -> bool:
        coefficients = [*self.model.drift, *(b for row in self.model.diffusion for b in row)]
        return any(TIME in names_in(formula) for formula in coefficients)


@dataclass(frozen=True)
class Method:
    """Fields are named after the config keys. `auto` and None leave a choice to the estimator."""

    scheme: str = "euler"
    smoothing: str = "numerical"
    TOL_Newton: tuple[float, ...] | None = None
    M_Lag: tuple[int, ...] | None = None
    direction: str | tuple[float, ...] = "auto"
    sampler: str = "auto"
    estimator: str = "mlmc"
    base_steps: int | str = "auto"
    extrapolation: str = "auto"
    bandwidth: float | None = None
    seed: int = 1

    @property
    def first_steps(self) -> int:
        """Of level 0, until a run finds a better base."""
        return 1 if isinstance(self.base_steps, str) else self.base_steps


Tolerance = Callable[[np.ndarray], np.ndarray]
"""The RMSE wanted at each output, given the estimates so far."""


@dataclass(frozen=True, order=True)
class Goal:
    """An absolute and a relative tolerance, of which the looser one must be met."""

    absolute: float = 0.0
    relative: float = 0.0

    def __call__(self, estimates: np.ndarray) -> np.ndarray:
        return np.maximum(self.absolute, self.relative * np.abs(estimates))
