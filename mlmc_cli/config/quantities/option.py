"""The keys that digitals, calls and puts share."""

from pydantic import Field

from ...estimator.problem.formula import Formula, name, number
from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity
from ..document import Document
from ..scalars import Number, Vector
from .section import Differentiable


class Option(Differentiable):
    name: str
    strike: Number = Field(description="the strike")
    weights: Vector | None = Field(None, description="X is this weighted sum of the states")

    def above_strike(self, document: Document, model: Model) -> Quantity:
        """P(X > strike)."""
        return Quantity((self._underlying(document, model),), strict=True).at([self.strike])

    def _underlying(self, document: Document, model: Model) -> Formula:
        states = list(model.states)
        if self.weights is None:
            return name(states[0])
        if len(self.weights) != len(states) or not any(self.weights):
            message = f"give one weight for each state ({', '.join(states)}), not all of them 0"
            document.complain(("quantity", "weights"), message)
            return name(states[0])
        pairs = zip(states, self.weights, strict=True)
        return Formula("add", tuple(Formula("mul", (number(w), name(x))) for x, w in pairs if w))
