"""The digital option: the mean of 1{X > strike}."""

from typing import Literal

from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity
from ..document import Document
from .option import Option


class Digital(Option):
    """P(X > strike), not discounted."""

    name: Literal["digital"]

    def build(self, document: Document, model: Model) -> Quantity:
        return self.above_strike(document, model)
