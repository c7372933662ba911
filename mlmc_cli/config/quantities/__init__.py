"""The quantities that a config can name, one a file: its keys, its formula and its wording."""

from ..section import by_name
from .call_and_put import Call, Put
from .cdf import Cdf
from .density import Density
from .digital import Digital
from .expectation import Expectation
from .implied_volatility import ImpliedVolatility
from .probability import Probability
from .quantile import Quantile
from .section import QuantitySection

AnyQuantity = (
    Digital | Call | Put | Probability | Density | Cdf | Quantile | Expectation | ImpliedVolatility
)
QUANTITIES: dict[str, type[QuantitySection]] = by_name(AnyQuantity)
