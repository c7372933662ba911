"""Merton's model (1976), and the lognormal jumps that it shares with Bates's."""

from typing import Literal

from pydantic import Field

from ...estimator.problem.model import Model
from ..document import Document
from ..scalars import Nonnegative, Number, Positive
from .jumps import JumpSection
from .section import ModelSection, from_formulas

COMPENSATED = "(mu - jump_rate*(exp(jump_mean + jump_sigma^2/2) - 1))*x"
"""The drift with which the mean of x grows at mu."""


class LognormalJumps(ModelSection):
    jump_rate: Nonnegative = Field(description="the mean number of jumps in a unit of time")
    jump_mean: Number = Field(description="the mean of a jump in the price's logarithm")
    jump_sigma: Nonnegative = Field(description="its standard deviation")

    def own_jumps(self) -> list[JumpSection]:
        draw = {"J": "normal(jump_mean, jump_sigma)"}
        return [JumpSection(rate="jump_rate", at=None, draw=draw, to={"x": "x*exp(J)"})]


class Asset(ModelSection):
    x0: Positive = Field(description="the initial price")
    mu: Number = Field(0.0, description="the rate at which its mean grows")
    sigma: Nonnegative = Field(description="the volatility")
    T: Positive = Field(description="the final time")

    def with_drift(self, drift: str) -> Model:
        return from_formulas({"x": self.x0}, self.numbers(), {"x": [drift, "sigma*x"]}, self.T)


class Merton(LognormalJumps, Asset):
    """Geometric Brownian motion whose logarithm jumps by normal amounts."""

    name: Literal["merton"]

    title = "Merton"

    def build(self, document: Document) -> Model:
        return self.with_drift(COMPENSATED)
