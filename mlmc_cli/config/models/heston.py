"""Heston's model, with independent Brownian motions: the asset's own, then the variance's."""

from typing import ClassVar, Literal

from pydantic import Field

from ...estimator.problem.model import Model
from ..document import Document
from ..scalars import Correlation, Nonnegative, Number, Positive
from .section import SHARED_KEYS, ModelSection, from_formulas


class Heston(ModelSection):
    """dX = mu X dt + √v X dW, dv = zeta (theta − v) dt + xi √v dW', with correlation rho."""

    name: Literal["heston"]
    x0: Positive = Field(description="the initial price")
    v0: Nonnegative = Field(description="the initial variance")
    mu: Number = Field(0.0, description="the drift")
    rho: Correlation = Field(description="the correlation of price and variance")
    zeta: Nonnegative = Field(description="the rate of mean reversion, also called kappa")
    xi: Nonnegative = Field(description="the volatility of the variance")
    theta: Nonnegative = Field(description="the long-run variance")
    T: Positive = Field(description="the final time")

    title = "Heston"
    aliases: ClassVar[dict[str, str]] = {"kappa": "zeta"}
    never_commutes = True

    def build(self, document: Document) -> Model:
        equations = {
            "x": ["mu*x", "sqrt(1 - rho^2)*sqrt(v)*x", "rho*sqrt(v)*x"],
            "v": ["zeta*(theta - v)", "0", "xi*sqrt(v)"],
        }
        states = {"x": self.x0, "v": self.v0}
        parameters = self.model_dump(exclude={"name", "x0", "v0", "T", *SHARED_KEYS})
        return from_formulas(states, parameters, equations, self.T, nonnegative=("v",))
