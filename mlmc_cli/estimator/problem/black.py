"""Black's price of the option that is out of the money, and the volatility that a price implies.

That is the call above the forward and the put below it. Its price is all time value, so it keeps
its relative accuracy far into the wings.
"""

import math
from typing import NamedTuple

import numpy as np

from ..rounding import UNDERFLOW

_ITERATIONS, _SETTLED = 100, 1e-12  # a few are enough, but for a price next to its upper bound
_erfc = np.frompyfunc(math.erfc, 1, 1)  # SciPy takes longer to import than a smile to compute


def _upper_tail(z: np.ndarray) -> np.ndarray:
    return np.asarray(_erfc(z / math.sqrt(2)), float) / 2


class Black(NamedTuple):
    """Arrays are by strike. Prices are not discounted."""

    forward: float
    strikes: np.ndarray
    horizon: float

    @property
    def ceiling(self) -> np.ndarray:
        """The price at infinite volatility. Those of a positive asset lie between 0 and this."""
        return np.minimum(self.strikes, self.forward)

    @property
    def _distance(self) -> np.ndarray:
        return np.asarray(np.abs(np.log(self.strikes / self.forward)))

    @np.errstate(all="ignore")
    def _share_and_slope(self, deviation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the ceiling, and its derivative in σ√T."""
        z = self._distance / (deviation + UNDERFLOW) - deviation / 2
        share = _upper_tail(z) - np.exp(self._distance) * _upper_tail(z + deviation)
        return share, np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)

    def price(self, volatility: np.ndarray) -> np.ndarray:
        deviation = np.maximum(volatility, 0.0) * math.sqrt(self.horizon)
        return np.asarray(self.ceiling * self._share_and_slope(deviation)[0])

    @np.errstate(all="ignore")
    def volatility(self, price: np.ndarray) -> np.ndarray:
        """0 and infinity at the bounds, and beyond them.

        The logarithm of the price is concave in σ, so Newton's steps from below never overshoot.
        """
        share = price / self.ceiling
        is_within = (share > UNDERFLOW) & (share < 1)
        wanted = np.where(is_within, share, 1 / 2)
        tail = np.sqrt(-2 * np.log(wanted))
        in_a_wing = np.sqrt(tail**2 + 2 * self._distance) - tail
        deviation = np.maximum(in_a_wing, math.sqrt(2 * math.pi) * wanted)
        for _ in range(_ITERATIONS):
            own, slope = self._share_and_slope(deviation)
            step = np.nan_to_num(np.log(wanted / own) * own / slope, posinf=0.0, neginf=0.0)
            deviation = deviation + step
            if (step <= _SETTLED * deviation).all():
                break
        outside = np.where(share >= 1, np.inf, 0 * share + 0.0)
        return np.where(is_within, deviation / math.sqrt(self.horizon), outside)
