"""The probability of any event that one formula describes: the mean of 1{phi ≥ 0}."""

from collections.abc import Collection, Mapping
from typing import Any, Literal

from pydantic import Field

from ...estimator.problem.formula import Formula
from ...estimator.problem.model import Model
from ...estimator.problem.payoff import event_of
from ..document import Document
from ..scalars import FormulaText
from .section import Mean, read_observable


class Probability(Mean):
    """P(phi ≥ 0), or P(phi) if that is a comparison."""

    name: Literal["probability"]
    phi: FormulaText = Field(description="a formula of the states or the path, or a comparison")

    axis_label = "probability"

    def payoff(self, document: Document, model: Model, moving: Collection[str]) -> Formula:
        return event_of(read_observable(document, "phi", self.phi, model))

    @classmethod
    def title(cls, keys: Mapping[str, Any]) -> str:
        is_comparison = any(sign in keys["phi"] for sign in "<>≤≥")
        return f"P({keys['phi']})" if is_comparison else f"P({keys['phi']} ≥ 0)"
