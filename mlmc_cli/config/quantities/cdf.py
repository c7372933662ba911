"""The distribution function: the mean of 1{X ≤ point}."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity
from ..document import Document
from .distribution import Distribution


class Cdf(Distribution):
    """The CDF of the first state or of a formula, at a point or on a grid."""

    name: Literal["cdf"]

    axis_label = "probability"

    def build(self, document: Document, model: Model) -> Quantity:
        return replace(self.above_points(document, model), sign=-1.0)

    @classmethod
    def title(cls, keys: Mapping[str, Any]) -> str:
        return "CDF"
