"""A quantity of a model."""

from dataclasses import dataclass, replace

from .formula import Formula, evaluate, is_linear, names_in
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
    def is_linear(self) -> bool:
        """Whether the observables are linear in the states, and read none of them clipped."""
        return not any(map(self.sees_clipped, self.quantity.observables))

    def sees_clipped(self, observable: Formula) -> bool:
        """Whether an observable reads `nonnegative` states as max(state, 0).

        A linear one reads them as they are, which keeps a slope for Newton to follow. But a path
        that has overshot 0 must not cross a threshold that one resting at 0 would not.
        """
        model, quantity = self.model, self.quantity
        if not is_linear(observable, model.states):
            return True
        states = names_in(observable) & model.states.keys()
        if not (quantity.is_probability and states <= set(model.nonnegative)):
            return False

        def signed(overshot: str | None = None) -> float:
            at = model.start | {name: -1.0 * (name == overshot) for name in states}
            return float(quantity.sign * evaluate(observable, at | {TIME: model.horizon}))

        resting = signed()
        falls = {signed(state) < resting for state in states}
        excesses = [resting - quantity.sign * point for (point,) in quantity.points]
        return any(falls == {e > 0 if quantity.strict else e >= 0} for e in excesses)

    @property
    def parameter_size(self) -> float:
        """The scale of a sensitivity's parameters."""
        return min(abs(self.model.start[name]) or 1.0 for name in self.quantity.sensitivity)

    def repeated(self, times: int) -> "Problem":
        """With its outputs repeated, to be given several bandwidths."""
        return replace(self, quantity=replace(self.quantity, points=self.quantity.points * times))

    @property
    def private_driver(self) -> int | None:
        """A Brownian motion that drives one of the first observable's states and nothing else."""
        model, observed = self.model, names_in(self.quantity.observables[0])
        for state in model.states:
            private = model.drivers_of([state]) - model.drivers_of(model.states.keys() - {state})
            if private and state in observed:
                return min(private)
        return None
