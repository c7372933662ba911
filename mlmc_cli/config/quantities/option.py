"""The keys that digitals, calls and puts share."""

from abc import abstractmethod
from collections.abc import Collection

from pydantic import Field

from ...estimator.problem.formula import Formula, applied, name, names_in, number
from ...estimator.problem.model import Model
from ...estimator.problem.quantity import STRIKE
from ..document import Document
from ..scalars import FormulaText, Number, Vector
from .section import Mean, read_observable


class Option(Mean):
    name: str
    strike: Number = Field(description="the strike")
    of: FormulaText | None = Field(None, description="X is this formula of the states or the path")
    weights: Vector | None = Field(None, description="X is this weighted sum of the states")

    @abstractmethod
    def pays(self, underlying: Formula, strike: Formula) -> Formula: ...

    def payoff(self, document: Document, model: Model, moving: Collection[str]) -> Formula:
        return self.pays(self._underlying(document, model), self._strike(document, moving))

    def _strike(self, document: Document, moving: Collection[str]) -> Formula:
        if STRIKE in moving:
            return name(STRIKE)
        _, formula = document.made_of_names.get(("quantity", "strike"), ("", number(self.strike)))
        return number(self.strike) if names_in(formula).isdisjoint(moving) else formula

    def _underlying(self, document: Document, model: Model) -> Formula:
        states, path = list(model.states), ("quantity", "weights")
        if self.weights is None:
            return read_observable(document, "of", self.of, model)
        if self.of is not None:
            document.complain(path, "does not go with of; write the weights into that formula")
        elif len(self.weights) != len(states) or not any(self.weights):
            message = f"give one weight for each state ({', '.join(states)}), not all of them 0"
            document.complain(path, message)
        else:
            pairs = zip(states, self.weights, strict=True)
            return applied("add", *(applied("mul", number(w), name(x)) for x, w in pairs if w))
        return name(states[0])
