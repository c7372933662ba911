"""The distribution function: the mean of 1{X ≤ point}."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, Literal

from ...estimator.problem.model import Model
from ...estimator.problem.payoff import PayoffReader
from ...estimator.problem.quantity import Quantity
from ..document import Document
from .distribution import Distribution
from .section import Discount, discount_factor


class Cdf(Distribution):
    """The CDF of the first state or of a formula, at a point or on a grid."""

    name: Literal["cdf"]
    discount: Discount = None

    axis_label = "probability"

    def build(self, document: Document, model: Model, moving: Collection[str]) -> Quantity:
        below = replace(self.above_points(document, model), sign=-1.0)
        factor = discount_factor(document, self.discount, model)
        return PayoffReader(model, moving).weighted(below, factor)

    @classmethod
    def title(cls, keys: Mapping[str, Any]) -> str:
        return "CDF"
