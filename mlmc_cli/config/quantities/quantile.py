"""The quantile: the CDF, which `estimator/jobs/quantile.py` inverts at the given probability."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity
from ..document import Document
from ..scalars import AS_NUMBER, FormulaText
from .section import QuantitySection, read_observable


class Quantile(QuantitySection):
    """The value below which the first state, or a formula, lies with the given probability."""

    name: Literal["quantile"]
    probability: Annotated[float, Field(gt=0, lt=1), AS_NUMBER] = Field(description="the level")
    of: FormulaText | None = Field(None, description="a formula of the states or the path")

    axis_label = "quantile"

    def build(self, document: Document, model: Model, moving: Collection[str]) -> Quantity:
        observable = read_observable(document, "of", self.of, model)
        return Quantity((observable,), sign=-1.0, quantile=self.probability).at([0.0])

    @classmethod
    def title(cls, keys: Mapping[str, Any]) -> str:
        level = keys["probability"]
        return f"quantile at {level}" if isinstance(level, str) else f"{100 * level:g}% quantile"
