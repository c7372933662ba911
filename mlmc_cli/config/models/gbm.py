"""Geometric Brownian motion. Several assets are numbered: x1, mu1, sigma1, x2 and so on."""

from typing import Literal

from pydantic import Field

from ...estimator.problem.model import Model
from ..document import Document
from ..scalars import Nonnegatives, Numbers, Positive, Positives, as_list
from .correlation import CorrelationRows, read_correlation
from .section import ModelSection, from_formulas

_STEMS = {"x0": "x", "mu": "mu", "sigma": "sigma"}  # keys, and their names in formulas


def _suffixes(assets: int) -> list[str]:
    return [""] if assets == 1 else [str(i + 1) for i in range(assets)]


class Gbm(ModelSection):
    """Geometric Brownian motion, dX = mu X dt + sigma X dW. Lists give several assets."""

    name: Literal["gbm"]
    x0: Positives = Field(description="the initial price")
    mu: Numbers = Field(0.0, description="the drift")
    sigma: Nonnegatives = Field(description="the volatility")
    T: Positive = Field(description="the final time")
    correlation: CorrelationRows | None = Field(None, description="the assets' correlation matrix")

    title, state_noun = "GBM", "asset"

    def build(self, document: Document) -> Model:
        lengths = [len(value) for key in _STEMS if isinstance(value := getattr(self, key), list)]
        assets = max(lengths, default=len(self.correlation or [1]))
        x0, mu, sigma = (self._per_asset(document, key, assets) for key in _STEMS)
        suffixes = _suffixes(assets)
        equations = {
            f"x{i}": [f"mu{i}*x{i}", *(f"sigma{i}*x{i}" if j == i else "0" for j in suffixes)]
            for i in suffixes
        }
        correlation = read_correlation(document, self.correlation, assets)
        return from_formulas(x0, mu | sigma, equations, self.T, correlation=correlation)

    def _per_asset(self, document: Document, key: str, assets: int) -> dict[str, float]:
        value = getattr(self, key)
        if isinstance(value, list) and len(value) != assets:
            message = f"has {len(value)} entries for {assets} assets; give {assets}, or one number"
            document.complain(("model", key), message)
        names = [_STEMS[key] + suffix for suffix in _suffixes(assets)]
        return dict(zip(names, as_list(value) * assets, strict=False))

    def sensitivity_names(self, model: Model) -> dict[str, tuple[str, ...]]:
        """A key moves all assets together."""
        suffixes = _suffixes(len(model.own_states))
        return {key: tuple(stem + i for i in suffixes) for key, stem in _STEMS.items()}
