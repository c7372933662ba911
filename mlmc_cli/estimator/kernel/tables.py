"""The numbers that an integrand's stages read and never write, and their addresses."""

from functools import cache

import numpy as np

from ..sampling.sampler import Integrand
from .job import Table
from .paths import sobol
from .roots.preintegration import quadrature_table

_ROUNDED_ZERO = 1e-13  # exact zeros tell which Brownian motions y leaves alone


def _mixing_matrix(integrand: Integrand) -> np.ndarray:
    """Correlate after a rotation whose first columns are the smoothing directions."""
    root, count = integrand.problem.model.correlation_root(), len(integrand.directions)
    if not count:
        return root
    directions = np.array(integrand.directions).T
    rotation = np.linalg.qr(directions, mode="complete").Q
    rotation[:, :count] = directions
    mixing = root @ rotation
    return np.where(np.abs(mixing) > _ROUNDED_ZERO, mixing, 0.0)


class Tables:
    """Those that depend on the grid are made on first use, and shared by its samplers."""

    def __init__(self, integrand: Integrand, parameters: list[float]) -> None:
        model, quantity = integrand.problem.model, integrand.problem.quantity
        kept = self._kept = list[np.ndarray]()  # alive for as long as their addresses are used

        def address(numbers: np.ndarray) -> Table:
            kept.append(numbers := np.ascontiguousarray(numbers))
            return int(numbers.ctypes.data)

        mixing = self.mixing_matrix = _mixing_matrix(integrand)
        self.is_mixed = not np.array_equal(mixing, np.eye(model.drivers))
        self.mixing = address(mixing)
        self.parameters = address(np.array(parameters))
        self.thresholds = address(quantity.sign * np.array(quantity.points))
        self.scales = address(np.array(integrand.scales))
        self.pull = cache(lambda steps: address(mixing.T * model.horizon**0.5 / steps))
        self.quadrature = cache(lambda points: address(quadrature_table(points)))
        self.bridge = cache(lambda steps: address(sobol.bridge_splits(steps)))
        if integrand.sobol:  # read from disk now, while the job's clock is stopped
            numbers = sobol.direction_numbers()
            self.sobol_directions = cache(lambda dimensions: address(numbers[:, :dimensions]))
