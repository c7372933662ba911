"""The mean of any formula of the states and of the path."""

from collections.abc import Collection
from typing import Literal

from pydantic import Field

from ...estimator.problem.formula import Formula, name
from ...estimator.problem.model import Model
from ..document import Document
from ..path_formulas import read_of_the_path
from ..scalars import FormulaText
from .section import Mean


class Expectation(Mean):
    """E[of], by default of the first state."""

    name: Literal["expectation"]
    of: FormulaText | None = Field(None, description="a formula of the states or the path")

    def payoff(self, document: Document, model: Model, moving: Collection[str]) -> Formula:
        """It need not read a state: a bond pays 1."""
        if self.of is None:
            return name(next(iter(model.states)))
        return read_of_the_path(document, ("quantity", "of"), self.of, model)
