"""Calls and puts: the excess over the strike, weighted by the digital's indicator."""

from dataclasses import replace
from typing import Literal

from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity, Weight
from ..document import Document
from .option import Option


class Call(Option):
    """E[(X − strike)⁺], not discounted."""

    name: Literal["call"]

    is_continuous = True

    def build(self, document: Document, model: Model) -> Quantity:
        return replace(self.above_strike(document, model), weight=Weight.EXCESS)


class Put(Option):
    """E[(strike − X)⁺], not discounted."""

    name: Literal["put"]

    is_continuous = True

    def build(self, document: Document, model: Model) -> Quantity:
        return replace(self.above_strike(document, model), weight=Weight.EXCESS, sign=-1.0)
