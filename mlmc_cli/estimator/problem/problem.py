"""A quantity of a model."""

from dataclasses import dataclass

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
        """Whether the observables are linear in the states."""
        return all(is_linear(f, self.model.states) for f in self.quantity.observables)

    @property
    def depends_on_time(self) -> bool:
        coefficients = [*self.model.drift, *(b for row in self.model.diffusion for b in row)]
        return any(TIME in names_in(formula) for formula in coefficients)

    @property
    def private_driver(self) -> int | None:
        """A Brownian motion that drives one of the first observable's states and nothing else."""
        model, observed = self.model, names_in(self.quantity.observables[0])
        for state in model.states:
            private = model.drivers_of([state]) - model.drivers_of(model.states.keys() - {state})
            if private and state in observed:
                return min(private)
        return None
