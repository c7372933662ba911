"""The numbers that an integrand's stages read and never write, and their addresses."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ..sampling.sampler import Integrand
from ..sampling.steering import on_grid
from .compilation.program import sensitivity_slots
from .job import Steer, Table
from .paths import sobol
from .roots.preintegration import quadrature_table

_ROUNDED_ZERO = 1e-13  # exact zeros tell which Brownian motions y leaves alone


def _mixing_matrix(integrand: Integrand) -> np.ndarray:
    """Correlate after a rotation whose first columns are the smoothing directions."""
    root, count = integrand.problem.model.correlation_root(), len(integrand.directions)
    if not count or integrand.line is not None:
        return root
    directions = np.array(integrand.directions).T
    rotation = np.linalg.qr(directions, mode="complete").Q
    rotation[:, :count] = directions
    mixing = root @ rotation
    return np.where(np.abs(mixing) > _ROUNDED_ZERO, mixing, 0.0)


def _unit_line(line: np.ndarray, steps: int) -> np.ndarray:
    """Where the line averages out over this grid's steps, any other will do."""
    vector = on_grid(line, steps)
    if np.linalg.norm(vector) < _ROUNDED_ZERO:
        vector = np.ones_like(vector)
    return np.asarray(vector / np.linalg.norm(vector))


def _pull(integrand: Integrand, mixing: np.ndarray, steps: int, merged: int) -> np.ndarray:
    """Of the path that merges so many of this grid's steps into one.

    The coarse path sums the fine path's increments whatever y is, so the levels telescope.
    """
    horizon = integrand.problem.model.horizon
    if integrand.line is None:
        return np.asarray(mixing.T * horizon**0.5 / (steps // merged))
    pull = _unit_line(integrand.line, steps) @ mixing.T * (horizon / steps) ** 0.5
    return np.asarray(pull.reshape(steps // merged, merged, -1).sum(axis=1))


def _steer(integrand: Integrand, steps: int, address: Callable[[np.ndarray], Table]) -> Steer:
    steering, record = integrand.steering, Steer()
    if steering is None:
        return record
    unit = np.zeros((steps, integrand.problem.model.drivers))
    if steering.line is not None:
        unit, terminal = _unit_line(steering.line, steps), np.zeros_like(unit)
        terminal[:, 0] = math.copysign(steps**-0.5, unit[:, 0].sum())
        record.mirror = address(np.array([unit, (unit + terminal) / (1 + np.vdot(unit, terminal))]))
    if steering.tilts:
        tilts = np.array([on_grid(tilt, steps).ravel() for tilt in steering.tilts])
        tilts -= np.outer(tilts @ unit.ravel(), unit.ravel())  # y is integrated out, not sampled
        record.tilt_count, record.tilts = len(tilts), address(tilts)
        record.halved_squares = address((tilts**2).sum(axis=1) / 2)
        record.shares, record.usual = (
            address(np.array(v)) for v in (steering.shares, steering.usual)
        )
    return record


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
        self.parameters, self.slots = address(np.array(parameters)), len(parameters)
        moved = sensitivity_slots(integrand.problem)
        self.moved = address(np.bincount(moved, minlength=self.slots).astype(float))
        self.thresholds = address(quantity.thresholds)
        self.scales = address(np.array(integrand.scales))
        self.pull = cache(lambda steps, merged: address(_pull(integrand, mixing, steps, merged)))
        self.steering = cache(lambda steps: _steer(integrand, steps, address))
        self.quadrature = cache(lambda points: address(quadrature_table(points)))
        self.bridge = cache(lambda steps: address(sobol.bridge_splits(steps)))
        if integrand.sobol:  # read from disk now, while the job's clock is stopped
            numbers = sobol.direction_numbers()
            self.sobol_directions = cache(lambda dimensions: address(numbers[:, :dimensions]))
