"""The numbers that all levels of an integrand share, as the kernel reads them."""

import numpy as np

from ..sampling.sampler import Integrand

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
    def __init__(self, integrand: Integrand, parameters: list[float]) -> None:
        quantity = integrand.problem.quantity
        self.parameters = np.array(parameters)
        self.thresholds = quantity.sign * np.array(quantity.points)
        self.scales = np.array(integrand.scales)
        self.mixing = np.ascontiguousarray(_mixing_matrix(integrand))
        self.is_mixed = not np.array_equal(self.mixing, np.eye(len(self.mixing)))
