"""Heston's model, with independent Brownian motions: the asset's own, then the variance's."""

from typing import ClassVar, Literal

from pydantic import Field

from ...estimator.problem.model import Model
from ..document import Document
from ..scalars import Correlation, Nonnegative, Number, Positive
from .section import ModelSection, from_formulas


class StochasticVariance(ModelSection):
    x0: Positive = Field(description="the initial price")
    v0: Nonnegative = Field(description="the initial variance")
    mu: Number = Field(0.0, description="the drift")
    rho: Correlation = Field(description="the correlation of price and variance")
    zeta: Nonnegative = Field(description="the rate of mean reversion, also called kappa")
    xi: Nonnegative = Field(description="the volatility of the variance")
    theta: Nonnegative = Field(description="the long-run variance")
    T: Positive = Field(description="the final time")

    price_drift: ClassVar[str]
    aliases: ClassVar[dict[str, str]] = {"kappa": "zeta"}
    never_commutes = True

    def build(self, document: Document) -> Model:
        equations = {
            "x": [self.price_drift, "sqrt(1 - rho^2)*sqrt(v)*x", "rho*sqrt(v)*x"],
            "v": ["zeta*(theta - v)", "0", "xi*sqrt(v)"],
        }
        states = {"x": self.x0, "v": self.v0}
        return from_formulas(states, self.numbers(), equations, self.T, nonnegative=("v",))


class Heston(StochasticVariance):
    """dX = mu X dt + √v X dW, dv = zeta (theta − v) dt + xi √v dW', with correlation rho."""

    name: Literal["heston"]

    title, price_drift = "Heston", "mu*x"
