"""The numbers that an integrand's stages read and never write, and their addresses."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..sampling.sampler import Integrand
from ..sampling.steering import on_grid
from ..sampling.work import path_work
from .job import Steer, Table
from .paths import sobol
from .roots.preintegration import quadrature_table
from .slots import Slots

_ROUNDED_ZERO = 1e-13  # exact zeros tell which Brownian motions y leaves alone
_VANISHED_LINE = 1e-5  # of a unit path vector, which is rounded to six digits


def _rotation(integrand: Integrand) -> np.ndarray:
    """Its first columns are the smoothing directions."""
    if not integrand.directions:
        return np.eye(integrand.problem.model.drivers)
    directions = np.array(integrand.directions).T
    rotation = np.linalg.qr(directions, mode="complete").Q
    rotation[:, : directions.shape[1]] = directions
    return rotation


def _mixing_matrix(integrand: Integrand) -> np.ndarray:
    """Correlate after that rotation."""
    root = integrand.problem.model.correlation_root()
    if not integrand.directions:
        return root
    mixing = root @ _rotation(integrand)
    return np.where(np.abs(mixing) > _ROUNDED_ZERO, mixing, 0.0)


def _unit_lines(integrand: Integrand, steps: int) -> np.ndarray:
    """Orthonormal on this grid, and shaped (line, step, Brownian motion).

    Where a lone line averages out over the steps, any other will do. Of several, those that the
    grid cannot tell from the rest are 0: the states then have no joint density on it.
    """
    model = integrand.problem.model
    shape = len(integrand.lines), steps, model.drivers
    lines = np.reshape([on_grid(line, steps, model.grid_unit) for line in integrand.lines], shape)
    for index, line in enumerate(lines):
        line -= np.tensordot(np.tensordot(lines[:index], line), lines[:index], 1)
        if np.linalg.norm(line) < _VANISHED_LINE:
            line[:] = len(lines) == 1
        line /= np.linalg.norm(line) or 1.0
    return lines


def _pull(horizon: float, mixing: np.ndarray, lines: np.ndarray) -> np.ndarray:
    steps = lines.shape[1]
    if not len(lines):
        return np.asarray(mixing.T * horizon**0.5 / steps)
    return np.asarray(lines @ mixing.T * (horizon / steps) ** 0.5)


def _gauge(horizon: float, lines: np.ndarray, merged: int) -> np.ndarray:
    """For a path whose steps each merge so many of the fine path's.

    Each path is smoothed along its own grid's lines, so a grid gives samples of one law whether
    it is the fine or the coarse one, and the levels telescope.
    """
    steps = lines.shape[1]
    own_step = np.arange(steps * merged) // merged
    return np.asarray(lines[:, own_step] * (steps / horizon) ** 0.5)


def _bridge(lines: np.ndarray) -> np.ndarray:
    if not lines.any():
        return sobol.bridge_splits(lines.shape[1])
    return sobol.splits_by_importance((lines**2).sum(axis=(0, 2)))


def _steer(
    integrand: Integrand, lines: np.ndarray, is_idle: bool, address: Callable[[np.ndarray], Table]
) -> Steer:
    steering = integrand.steering
    if not (steering and steering.tilts):
        return Steer()
    periods = integrand.problem.model.grid_unit
    tilts = np.array([on_grid(tilt, lines.shape[1], periods) for tilt in steering.tilts])
    # y is integrated out, not sampled.
    if count := len(integrand.directions):
        tilts = tilts @ _rotation(integrand)
        pinned = tilts[:, :, :count]
        pinned -= pinned if is_idle else pinned.mean(axis=1, keepdims=True)
    tilts = tilts.reshape(len(tilts), -1)
    for line in lines:
        tilts -= np.outer(tilts @ line.ravel(), line.ravel())
    return Steer(
        tilt_count=len(tilts),
        tilts=address(tilts),
        halved_squares=address((tilts**2).sum(axis=1) / 2),
        shares=address(np.array(steering.shares)),
        usual=address(np.array(steering.usual)),
    )


@np.errstate(all="ignore")
def _bumped(integrand: Integrand, slots: Slots, steps: int, pull: np.ndarray) -> np.ndarray:
    model = integrand.problem.model
    rows = np.array([slots.values(steps, sign * h) for h in integrand.scales for sign in (1, -1)])
    stretches = np.sqrt(rows[:, [len(model.states)]] / model.horizon)
    return np.hstack([rows, stretches * pull.ravel()])


def _leaves_nodes_alone(integrand: Integrand, mixing: np.ndarray, slots: Slots) -> bool:
    """Whether there are shared states, and neither y nor a sensitivity moves them."""
    nodes = integrand.scheme.traits.nodes
    drivers = [j for shared in nodes for j in shared.drivers]
    moves = [mixing[drivers, : len(integrand.directions)]]
    moves += [line @ mixing[drivers].T for line in integrand.lines]
    is_moved = any(move.any() for move in moves)
    return bool(nodes) and integrand.smoothing.has_levels and not (is_moved or slots.moves_nodes)


class Tables:
    """Those that depend on the grid are made on first use, and shared by its samplers."""

    def __init__(self, integrand: Integrand, slots: Slots) -> None:
        model, quantity = integrand.problem.model, integrand.problem.quantity
        kept = self._kept = list[np.ndarray]()  # alive for as long as their addresses are used

        def address(numbers: np.ndarray) -> Table:
            kept.append(numbers := np.ascontiguousarray(numbers))
            return int(numbers.ctypes.data)

        mixing = _mixing_matrix(integrand)
        self.is_mixed = not np.array_equal(mixing, np.eye(model.drivers))
        self.mixing = address(mixing)
        self.slots = slots
        moved = np.flatnonzero(mixing[:, : len(integrand.directions)].any(axis=1)).tolist()
        self.sole_driver = moved[0] if len(moved) == 1 else None
        """If y is the terminal value of one Brownian motion."""
        self.moves_terminal_driver = moved == [integrand.scheme.traits.terminal_driver]
        self.has_nodes = _leaves_nodes_alone(integrand, mixing, slots)
        own = integrand.scheme.step_work(len(model.states), self.sole_driver, self.has_nodes)
        self.step_work = own._replace(per_sweep=own.per_sweep + path_work(integrand.problem))
        self.thresholds = address(quantity.thresholds)
        self.scales = address(np.array(integrand.scales))
        lines = cache(lambda steps: _unit_lines(integrand, steps))
        self.pull = cache(lambda steps: address(_pull(model.horizon, mixing, lines(steps))))
        self.gauge = cache(
            lambda steps, merged: address(_gauge(model.horizon, lines(steps), merged))
        )
        self.steering = cache(
            lambda steps: _steer(integrand, lines(steps), self.moves_terminal_driver, address)
        )

        @cache
        def bumped(steps: int, drawn_steps: int) -> tuple[Table, int]:
            if not (integrand.smoothing.has_bandwidth and quantity.sensitivity):
                return 0, 0
            rows = _bumped(
                integrand, slots, steps, _pull(model.horizon, mixing, lines(drawn_steps))
            )
            return address(rows), rows.shape[1]

        self.bumped = bumped
        self.quadrature = cache(lambda points: address(quadrature_table(points)))
        self.bridge = cache(lambda steps: address(_bridge(lines(steps))))
        if integrand.sobol:  # read from disk now, while the job's clock is stopped
            numbers = sobol.direction_numbers()
            self.sobol_directions = cache(lambda dimensions: address(numbers[:, :dimensions]))
