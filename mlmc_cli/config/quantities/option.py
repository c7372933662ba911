"""The keys that digitals, calls and puts share."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from ...estimator.problem.formula import Formula, applied, difference, name, names_in, number
from ...estimator.problem.model import Model
from ...estimator.problem.payoff import PayoffReader
from ...estimator.problem.quantity import STRIKE, Quantity, Weight
from ..document import Document
from ..scalars import FormulaText, Vector
from .grid import MAX_OUTPUTS, Strikes, points_of
from .section import Mean, QuantitySection, discount_factor, read_observable


class Struck(QuantitySection):
    """Of an underlying X, at one strike or along several."""

    name: str
    strike: Strikes = Field(description="the strike; or a list, or {start, stop, points}")
    of: FormulaText | None = Field(None, description="X is this formula of the states or the path")
    weights: Vector | None = Field(None, description="X is this weighted sum of the states")

    weight: ClassVar[Weight] = Weight.EXCESS
    sign: ClassVar[float] = 1.0

    def at_strikes(self, document: Document, underlying: Formula) -> Quantity:
        """With each strike as a threshold, so that they share their paths."""
        one = Quantity((underlying,), weight=self.weight, sign=self.sign, strict=True)
        if isinstance(self.strike, float):
            return one.at([self.strike])
        if len(strikes := points_of(self.strike)) > MAX_OUTPUTS:
            message = f"has {len(strikes):,} strikes; use at most {MAX_OUTPUTS}"
            document.complain(("quantity", "strike"), message)
        return replace(one, is_curve=True, has_strikes=True).at(strikes)

    def underlying(self, document: Document, model: Model) -> Formula:
        states, path = model.own_states, ("quantity", "weights")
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


class Option(Struck, Mean):
    @abstractmethod
    def pays(self, underlying: Formula, strike: Formula) -> Formula: ...

    def payoff(self, document: Document, model: Model, moving: Collection[str]) -> Formula:
        return self.pays(self.underlying(document, model), self._strike(document, moving))

    def build(self, document: Document, model: Model, moving: Collection[str]) -> Quantity:
        if isinstance(self.strike, float):
            return super().build(document, model, moving)
        underlying = self.underlying(document, model)
        if STRIKE in moving:  # it is then 0, and shifts all the strikes
            underlying = difference(underlying, name(STRIKE))
        discount = discount_factor(document, self.discount, model)
        return PayoffReader(model, moving).weighted(self.at_strikes(document, underlying), discount)

    def _strike(self, document: Document, moving: Collection[str]) -> Formula:
        assert isinstance(self.strike, float)
        if STRIKE in moving:
            return name(STRIKE)
        _, formula = document.made_of_names.get(("quantity", "strike"), ("", number(self.strike)))
        return number(self.strike) if names_in(formula).isdisjoint(moving) else formula
