"""The probability of any event that one formula describes: the mean of 1{phi ≥ 0}."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity
from ..document import Document
from ..scalars import FormulaText
from .section import Differentiable, read_observable


class Probability(Differentiable):
    """P(phi ≥ 0)."""

    name: Literal["probability"]
    phi: FormulaText = Field(description="a formula of the states")

    def build(self, document: Document, model: Model) -> Quantity:
        return Quantity((read_observable(document, "phi", self.phi, model),)).at([0.0])

    @classmethod
    def title(cls, keys: Mapping[str, Any]) -> str:
        return f"P({keys['phi']} ≥ 0)"
