"""Black's volatility, which `estimator/jobs/implied_volatility.py` finds from option prices."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, Literal

from ...estimator.problem.model import Model
from ...estimator.problem.quantity import Quantity
from ..document import Document
from .option import Struck


class ImpliedVolatility(Struck):
    """Black's volatility of the call at the strike, on the model's own forward E[X]."""

    name: Literal["implied_volatility"]

    axis_label = "implied volatility"

    def build(self, document: Document, model: Model, moving: Collection[str]) -> Quantity:
        calls = self.at_strikes(document, self.underlying(document, model))
        if (least := calls.thresholds.min()) <= 0:
            message = f"at {least:g} every volatility gives the same price; use strikes above 0"
            document.complain(("quantity", "strike"), message)
        return replace(calls, implies_volatility=True)

    @classmethod
    def title(cls, keys: Mapping[str, Any]) -> str:
        return cls.axis_label
