"""Kou's model (2002). Its jumps up and down are two kinds, each with its share of the rate."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ...estimator.problem.model import Model
from ..document import Document
from ..scalars import AS_NUMBER, Nonnegative, Number, Positive
from .jumps import JumpSection
from .merton import Asset


def _above_one(eta: float) -> float:
    if eta <= 1:
        raise ValueError(
            f"{eta:g} leaves the price no finite mean; use a value above 1. It is 1 over the mean "
            "jump up, so 10 for jumps of 0.1"
        )
    return eta


class Kou(Asset):
    """Geometric Brownian motion whose logarithm jumps up or down by exponential amounts."""

    name: Literal["kou"]
    jump_rate: Nonnegative = Field(description="the mean number of jumps in a unit of time")
    p: Annotated[float, Field(ge=0, le=1), AS_NUMBER] = Field(description="the chance of one up")
    eta1: Annotated[Number, AfterValidator(_above_one)] = Field(description="1 over its mean size")
    eta2: Positive = Field(description="1 over the mean size of one down")

    title = "Kou"

    def build(self, document: Document) -> Model:
        return self.with_drift("(mu - jump_rate*(p/(eta1 - 1) - (1 - p)/(eta2 + 1)))*x")

    def own_jumps(self) -> list[JumpSection]:
        kinds = ("p", "eta1", "J"), ("(1 - p)", "eta2", "-J")
        return [
            JumpSection(
                rate=f"jump_rate*{share}",
                at=None,
                draw={"J": f"exponential(1/{eta})"},
                to={"x": f"x*exp({size})"},
            )
            for share, eta, size in kinds
        ]
