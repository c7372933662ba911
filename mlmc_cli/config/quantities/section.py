"""What a quantity states about itself, and the keys that several share."""

import math
from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Discriminator, Field, Tag

from ...estimator.problem.formula import (
    INTEGRAL,
    ONE,
    Formula,
    applied,
    evaluate,
    name,
    names_in,
    negated,
    product_of,
)
from ...estimator.problem.model import Model
from ...estimator.problem.over_the_path import in_plain_terms
from ...estimator.problem.payoff import PayoffReader
from ...estimator.problem.quantity import Quantity
from .. import scalars
from ..document import Document
from ..path_formulas import read_of_the_path
from ..scalars import FormulaText
from ..section import Section

_Part = Annotated[
    Annotated[FormulaText, Tag(scalars.ONE)] | Annotated[list[FormulaText], Tag(scalars.MANY)],
    Discriminator(scalars.shape_of),
]


class QuantitySection(Section):
    """Its fields are the quantity's keys, and its docstring describes it in the JSON Schema."""

    where: dict[str, _Part] | None = Field(
        None, description="names for parts of its formulas, or for lists of dates"
    )

    axis_label: ClassVar[str] = "value"

    @abstractmethod
    def build(self, document: Document, model: Model, moving: Collection[str]) -> Quantity:
        """After a complaint, it has stand-ins where it was faulty, so that checks can go on.

        `moving` are the names that a sensitivity moves.
        """

    @classmethod
    def title(cls, keys: Mapping[str, Any]) -> str:
        """In tables and figures, from its keys as a result stores them."""
        return str(keys["name"])


def read_observable(document: Document, key: str, text: str | None, model: Model) -> Formula:
    """The first state if there is no text."""
    first = name(next(iter(model.states)))
    if text is None:
        return first
    faults = len(document.faults)
    formula = read_of_the_path(document, ("quantity", key), text, model)
    if len(document.faults) == faults and names_in(formula).isdisjoint(model.states):
        document.complain(("quantity", key), f"involves no state; use {', '.join(model.states)}")
    return formula if len(document.faults) == faults else first


Discount = Annotated[FormulaText | None, Field(description="a rate: a number, or a formula")]


def discount_factor(document: Document, rate: str | None, model: Model) -> Formula:
    if rate is None:
        return ONE
    total = applied(
        INTEGRAL, read_of_the_path(document, ("quantity", "discount"), rate, model, True)
    )
    factor = in_plain_terms(applied("exp", negated(total)), model.states)
    if not 0 < evaluate(factor, model.start) < math.inf:
        message = "gives no finite factor at the start; write a rate such as 0.03, for 3% a year"
        document.complain(("quantity", "discount"), message)
    return factor


Sensitivities = Annotated[
    Annotated[str, Tag(scalars.ONE)] | Annotated[list[str | None], Tag(scalars.MANY)],
    Discriminator(scalars.shape_of),
]


class Mean(QuantitySection):
    """Of a payoff at T."""

    discount: Discount = None
    sensitivity: Sensitivities | None = Field(
        None,
        description="a number of the model to differentiate by; or strike, delta, gamma, vega; or "
        "a list of them, or all",
    )

    @abstractmethod
    def payoff(self, document: Document, model: Model, moving: Collection[str]) -> Formula: ...

    def build(self, document: Document, model: Model, moving: Collection[str]) -> Quantity:
        factors = (
            self.payoff(document, model, moving),
            discount_factor(document, self.discount, model),
        )
        return PayoffReader(model, moving).mean_of(product_of(factors))
