"""What a family provides: a model with its parameters, and the exact law of an observable."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

Parameters = dict[str, float]


class Law(Protocol):
    """As a frozen distribution of SciPy's. Both tails must be accurate to their own size."""

    def cdf(self, x: float) -> Any: ...

    def sf(self, x: float) -> Any: ...

    def pdf(self, x: float) -> Any: ...


class Member(NamedTuple):
    model: dict[str, Any]
    observable: str
    parameters: Parameters
    """Those that a sensitivity may name."""
    law: Callable[[Parameters], Law]
    support: tuple[float, float]
    """Brackets every quantile from 1e-9 to 1 − 1e-9. If it starts above 0, so does the law."""
    is_rare_above: bool | None = None
    """For an extremum, which has a tail on one side of its start and ends on the other."""


def log_uniform(generator: np.random.Generator, low: float, high: float) -> float:
    """To three digits, so that a problem can be typed again."""
    return float(f"{np.exp(generator.uniform(np.log(low), np.log(high))):.3g}")


def uniform(generator: np.random.Generator, low: float, high: float) -> float:
    return round(float(generator.uniform(low, high)), 2)
