"""What a quantity states about itself, and its derivative in a parameter."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import Field

from ...estimator.problem.formula import Formula, name, names_in, suggestion
from ...estimator.problem.model import HORIZON, Model
from ...estimator.problem.quantity import Quantity
from ..document import Document
from ..faults import shown
from ..formulas import read_formula
from ..keys import canonical_key
from ..models.section import ModelSection
from ..section import Section


class QuantitySection(Section):
    """Its fields are the quantity's keys, and its docstring describes it in the JSON Schema."""

    axis_label: ClassVar[str]
    """Of its curve, if it takes a grid."""
    is_continuous: ClassVar[bool] = False
    """Whether the function that is averaged has no jump, even before smoothing."""

    @abstractmethod
    def build(self, document: Document, model: Model) -> Quantity:
        """After a complaint, it has stand-ins where it was faulty, so that checks can go on."""

    @classmethod
    def title(cls, keys: Mapping[str, Any]) -> str:
        """In tables and figures, from its keys as a result stores them."""
        return str(keys["name"])


def read_observable(document: Document, key: str, text: str | None, model: Model) -> Formula:
    """The first state if there is no text."""
    if text is None:
        return name(next(iter(model.states)))
    faults = len(document.faults)
    formula = read_formula(document, ("quantity", key), text, model.start)
    if len(document.faults) == faults and names_in(formula).isdisjoint(model.states):
        document.complain(("quantity", key), f"involves no state; use {', '.join(model.states)}")
    return formula


class Differentiable(QuantitySection):
    sensitivity: str | None = Field(None, description="a model parameter to differentiate by")

    def differentiated(
        self, document: Document, quantity: Quantity, model: Model, section: ModelSection
    ) -> Quantity:
        if not self.sensitivity:
            return quantity
        names = section.sensitivity_names(model)
        names |= {key: (key,) for key in (*model.parameters, *model.states, HORIZON)}
        if key := canonical_key(self.sensitivity, names):
            return quantity.derivative(names[key])
        document.complain(
            ("quantity", "sensitivity"),
            f"{shown(self.sensitivity)} is not a parameter of the model; "
            f"{suggestion(self.sensitivity, names)}",
        )
        return quantity
