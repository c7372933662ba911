"""Bates's model (1996)."""

from typing import Literal

from .heston import StochasticVariance
from .merton import COMPENSATED, LognormalJumps


class Bates(LognormalJumps, StochasticVariance):
    """Heston's model, with Merton's jumps in the price."""

    name: Literal["bates"]

    title, price_drift = "Bates", COMPENSATED
