"""The numbers that an integrand's stages read and never write, and their addresses."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, cast

import numpy as np

from ...recent import KEPT, Made
from ..problem.model import Matrix, Model
from ..problem.quantity import Partial
from ..problem.schemes.scheme import VarianceClock
from ..rounding import NONZERO
from ..sampling.importance import on_grid
from ..sampling.sampler import Integrand
from ..sampling.work import path_work
from .job import Shifts, Table
from .paths import sobol
from .roots.preintegration import quadrature_table
from .simd.memory import address_of
from .slots import Slots

_ROUNDED_ZERO = 1e-13  # exact zeros tell which Brownian motions y leaves alone
_VANISHED_LINE = 1e-5  # of a unit path vector, which is rounded to six digits


@lru_cache(maxsize=KEPT)
def _rotation(directions: Matrix) -> np.ndarray:
    """Its first columns are the smoothing directions."""
    columns = np.array(directions).T
    rotation = np.linalg.qr(columns, mode="complete").Q
    rotation[:, : len(directions)] = columns
    return rotation


def _rounded(numbers: np.ndarray) -> np.ndarray:
    return np.where(np.abs(numbers) > _ROUNDED_ZERO, numbers, 0.0)


def _mixing_matrix(integrand: Integrand) -> np.ndarray:
    """Correlate after that rotation."""
    root = integrand.problem.model.correlation_root()
    if not integrand.directions:
        return root
    return _rounded(root @ _rotation(integrand.directions))


def _retimed_motion(model: Model, clock: VarianceClock) -> tuple[np.ndarray, np.ndarray]:
    weights = np.pad(clock.weights, (0, model.motions - len(clock.weights)))
    return weights, _rounded(model.correlation_matrix() @ weights)


def _unit_lines(integrand: Integrand, steps: int) -> np.ndarray:
    """Orthonormal on this grid, and shaped (line, step, Brownian motion).

    Where a lone line averages out over the steps, any other will do. Of several, those that the
    grid cannot tell from the rest are 0: the states then have no joint density on it.
    """
    model = integrand.problem.model
    shape = len(integrand.lines), steps, model.motions
    if not integrand.lines:
        return np.zeros(shape)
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


def _shifts(
    integrand: Integrand, lines: np.ndarray, is_idle: bool, address: Callable[[np.ndarray], Table]
) -> Shifts:
    importance = integrand.importance
    if not (importance and importance.shifts):
        return Shifts()
    periods = integrand.problem.model.grid_unit
    shifts = np.array([on_grid(shift, lines.shape[1], periods) for shift in importance.shifts])
    # y is integrated out, not sampled.
    if count := len(integrand.directions):
        shifts = shifts @ _rotation(integrand.directions)
        pinned = shifts[:, :, :count]
        pinned -= pinned if is_idle else pinned.mean(axis=1, keepdims=True)
    shifts = shifts.reshape(len(shifts), -1)
    for line in lines:
        shifts -= np.outer(shifts @ line.ravel(), line.ravel())
    return Shifts(
        shift_count=len(shifts),
        shifts=address(shifts),
        halved_squares=address((shifts**2).sum(axis=1) / 2),
        shares=address(np.array(importance.shares)),
        usual=address(np.array(importance.usual)),
    )


def _partials(integrand: Integrand) -> list[Partial]:
    """By output."""
    quantity = integrand.problem.quantity
    if quantity.gradient and quantity.points:
        return quantity.by_output()
    return [Partial(quantity.sensitivity, side=integrand.side)] * len(quantity.points)


def _links(gradient: tuple[Partial, ...], slots: Slots, steps: int) -> np.ndarray:
    rates = np.array([unit * slots.along(names).rates(steps) for names, unit, _ in gradient])
    return np.column_stack([*np.nonzero(rates), rates[rates != 0]])


@np.errstate(all="ignore")
def _bumped(integrand: Integrand, slots: Slots, steps: int, pull: np.ndarray) -> np.ndarray:
    model, is_gradient = integrand.problem.model, bool(integrand.problem.quantity.gradient)
    rows = np.array(
        [
            (slots.along(names) if is_gradient else slots).values(steps, times * h * unit)
            for h, (names, unit, side) in zip(integrand.scales, _partials(integrand), strict=True)
            for times in ((2 * side, side) if side else (1, -1))
        ]
    )
    stretches = np.sqrt(rows[:, [len(model.states)]] / model.horizon)
    return np.hstack([rows, stretches * pull[0].ravel()])


def _leaves_nodes_alone(integrand: Integrand, mixing: np.ndarray, slots: Slots) -> bool:
    """Whether there are shared states, and neither y nor a sensitivity moves them."""
    if not (nodes := integrand.scheme.traits.nodes) or integrand.cuts_steps:
        return False
    motions = [j for shared in nodes for j in shared.motions]
    moves = [mixing[motions, : len(integrand.directions)]]
    moves += [line @ mixing[motions].T for line in integrand.lines]
    is_moved = any(move.any() for move in moves)
    return integrand.smoothing.has_levels and not (is_moved or slots.moves_nodes)


def _summed_motions(integrand: Integrand, mixing: np.ndarray) -> range:
    """Those that count by their terminal values, as the jumps' do, unless a direction or a shift
    would need their whole paths."""
    if (series := integrand.scheme.traits.series) and not integrand.importance:
        are_apart = not mixing[series[0] :, : series[0]].any()
        return range(integrand.dimension, series[0]) if are_apart else range(0)
    own = integrand.problem.model.jump_motions
    motions = range(own[0].start, own[-1].stop) if own else range(0)
    are_apart = np.array_equal(np.abs(mixing[:, motions]), np.eye(len(mixing))[:, motions])
    is_plain = are_apart and not integrand.importance and motions.start >= integrand.dimension
    return motions if is_plain and motions else range(0)


def _once(method: Callable[..., Made]) -> Callable[..., Made]:
    """For each of its arguments. `functools.cache` would keep every instance alive."""

    def remembering(self: "Tables", *arguments: int) -> Made:
        if (key := (method, *arguments)) not in self.made:
            self.made[key] = method(self, *arguments)
        return cast(Made, self.made[key])

    return remembering


class Tables:
    """Those that depend on the grid are made on first use, and shared by its samplers."""

    def __init__(self, integrand: Integrand, slots: Slots) -> None:
        model, quantity = integrand.problem.model, integrand.problem.quantity
        self._integrand, self._horizon, self.slots = integrand, model.horizon, slots
        self.made: dict[Hashable, Any] = {}
        self._kept = list[np.ndarray]()  # alive for as long as their addresses are used
        mixing = self._mixing = _mixing_matrix(integrand)
        self.is_mixed = bool((mixing != np.eye(model.motions)).any())
        self.mixing = self._address(mixing)
        self.has_nodes = _leaves_nodes_alone(integrand, mixing, slots)
        self.clock = (
            integrand.scheme.traits.clock if integrand.is_retimed and self.has_nodes else None
        )
        pulls, self.bends_the_line = mixing[:, : len(integrand.directions)], False
        if self.clock:
            self._retimed = weights, along = _retimed_motion(model, self.clock)
            self.bends_the_line = bool(integrand.lines or _rounded(weights @ pulls).any())
            pulls = np.column_stack([pulls, along]) if self.bends_the_line and pulls.size else pulls
        moved = np.flatnonzero(pulls.any(axis=1)).tolist()
        self.sole_motion = moved[0] if len(moved) == 1 else None
        """If y is the terminal value of one Brownian motion."""
        self.moves_terminal_motion = moved == [integrand.scheme.traits.terminal_motion]
        self.summed_motions = _summed_motions(integrand, mixing)
        own = integrand.scheme.step_work(len(model.states), self.sole_motion, self.has_nodes)
        self.step_work = own._replace(per_walk=own.per_walk + path_work(integrand.problem))
        self.thresholds = self._address(quantity.thresholds)
        self.log_strikes = self._address(np.log(np.maximum(quantity.points, NONZERO)))
        self.scales = self._address(integrand.scales)
        self.sides = self._address([float(partial.side) for partial in _partials(integrand)])
        multiple, self.control_mean = integrand.control or (0.0, 0.0)
        self.controls = self._address(np.resize(multiple, integrand.outputs))

    def _address(self, numbers: Any) -> Table:
        self._kept.append(copy := np.array(numbers, order="C"))
        return address_of(copy)

    @_once
    def _lines(self, steps: int) -> np.ndarray:
        return _unit_lines(self._integrand, steps)

    @_once
    def pull(self, steps: int) -> Table:
        return self._address(_pull(self._horizon, self._mixing, self._lines(steps)))

    @_once
    def gauge(self, steps: int, merged: int) -> Table:
        return self._address(_gauge(self._horizon, self._lines(steps), merged))

    @_once
    def retiming(self, steps: int) -> tuple[Table, Table, Table]:
        weights, along = self._retimed
        pull = _pull(self._horizon, self._mixing, self._lines(steps))[0]
        line = np.resize(self.bends_the_line * pull @ weights, steps)
        return self._address(weights), self._address(along), self._address(line)

    @_once
    def importance(self, steps: int) -> Shifts:
        lines = self._lines(steps)
        return _shifts(self._integrand, lines, self.moves_terminal_motion, self._address)

    @_once
    def moved(self, steps: int) -> tuple[Table, int]:
        """How a sensitivity moves the slots, with the count of a gradient's links."""
        integrand = self._integrand
        if integrand.smoothing.sampled(integrand.problem.quantity).sensitivity:
            return address_of(self.slots.rates(steps)), 0
        if not integrand.pulls_back:
            return 0, 0
        links = _links(integrand.problem.quantity.gradient, self.slots, steps)
        return self._address(links), len(links)

    @_once
    def bumped(self, steps: int, drawn_steps: int) -> tuple[Table, int]:
        integrand = self._integrand
        if not (integrand.smoothing.has_bandwidth and integrand.problem.quantity.sensitivity):
            return 0, 0
        pull = _pull(self._horizon, self._mixing, self._lines(drawn_steps))
        rows = _bumped(integrand, self.slots, steps, pull)
        return self._address(rows), rows.shape[1]

    @_once
    def quadrature(self, points: int) -> Table:
        return self._address(quadrature_table(points))

    @_once
    def bridge(self, steps: int) -> Table:
        return self._address(_bridge(self._lines(steps)))

    @_once
    def sobol_directions(self, dimensions: int) -> Table:
        return self._address(sobol.direction_numbers()[:, :dimensions])
