"""The numbers of a compiled program on each grid, and how a sensitivity moves them."""

import math
from collections.abc import Callable, Hashable
from copy import copy
from functools import cached_property

import numpy as np

from ...recent import recalled
from ..problem.data import Data
from ..problem.formula import evaluate
from ..problem.jumps import arrivals, mean_count
from ..problem.model import HORIZON
from ..problem.problem import Problem
from ..problem.schemes.scheme import Scheme
from .paths.chi_squared import quantile_tables
from .walks.program import CLOCK_CONSTANTS, slot_names, split

_BUMP = 1e-5  # of a parameter's size; central differences are then good to about 1e-10
_RESOLVED = 1e-8  # of a number; a smaller change keeps under half of its digits
_WIDER = 1e3  # from one bump to the next, for numbers that a tiny parameter hardly moves
_DIGITS = 13  # of a cell's length; those that agree so far share their constants
_ODD_GRID = 7  # steps; a constant that moves on any grid does so on this one or on one step


class Slots:
    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        self._problem, self._scheme = problem, scheme
        self._derivatives: dict[tuple[str, ...], Slots] = {}
        self.program, self._fixed = split(problem, scheme)
        self._names = slot_names(problem.model)
        self._numbers: dict[Hashable, np.ndarray] = {}
        self._arrivals: dict[Data, Data] = {}
        needs_tables = scheme.traits.draws_chi_squared or problem.model.has_exponential_marks
        self._tables = quantile_tables() if needs_tables else None

    @property
    def awaits_tables(self) -> bool:
        return bool(self._tables and not self._tables.done())

    @cached_property
    def tables(self) -> int:
        """The address of the χ² quantiles, if they are needed."""
        return int(self._tables.result().ctypes.data) if self._tables else 0

    @property
    def count(self) -> int:
        cells = self._problem.model.grid_unit if self.program.has_a_clock else 1
        return self.program.first_constant + cells * self.program.cell_size

    def along(self, names: tuple[str, ...]) -> "Slots":
        """For one derivative of a gradient."""
        if names not in self._derivatives:
            own = copy(self)
            own._problem, own._numbers = self._problem.along(names), {}
            self._derivatives.setdefault(names, own)
        return self._derivatives[names]

    def _kept(self, make: Callable[..., np.ndarray], *arguments: float) -> np.ndarray:
        """Compiled code holds its address. So of two threads that make it, both get the first's."""
        if (key := (make.__name__, *arguments)) in self._numbers:
            return self._numbers[key]
        return self._numbers.setdefault(key, make(*arguments))

    def values(self, steps: int, bump: float = 0.0) -> np.ndarray:
        return self._kept(self._values, steps, bump)

    def rates(self, steps: int) -> np.ndarray:
        return self._kept(self._rates, steps)

    def _constants(self, steps: int, bump: float) -> np.ndarray:
        """Shaped (cell, constant). NaN if a bump has left the parameter's domain."""
        values, clock = self._problem.bumped(bump), self._problem.model.clock
        dt, size = values[HORIZON] / steps, len(self.program.constants)

        def of_a_step(length: float) -> list[float]:
            try:
                return [*self._scheme.constants(values, length).values()]
            except (ArithmeticError, ValueError):
                return [math.nan] * (size - len(CLOCK_CONSTANTS) * bool(clock))

        if not clock:
            return np.array([of_a_step(dt)])
        times = np.array([evaluate(time, values) for time in clock])
        even = np.linspace(0, values[HORIZON], times.size)
        rates = np.diff(times) / even[1]
        # Uneven dates, such as business days, have few lengths between them.
        _, first, same = np.unique(rates.round(_DIGITS), return_index=True, return_inverse=True)
        own = np.array([of_a_step(rate * dt) for rate in rates[first].tolist()])[same]
        return np.column_stack([own, rates, times[:-1] - rates * even[:-1]])

    def _values(self, steps: int, bump: float) -> np.ndarray:
        values = self._problem.bumped(bump)
        named = [values[name] for name in self._names]
        grids = (steps, 2 * steps)[: 1 + self._scheme.traits.shares_nodes]
        constants = (self._kept(self._constants, grid, bump) for grid in grids)
        whole = np.concatenate([named, self._fixed[len(named) :], np.hstack([*constants]).ravel()])
        whole[self._of_jumps] = self._kept(self._jump_numbers, bump)
        return whole

    @property
    def _of_jumps(self) -> list[int]:
        return [
            each.arguments[0] for own in self.program.jumps for each in (own.arrivals, own.mean)
        ]

    def _jump_numbers(self, bump: float) -> np.ndarray:
        """Compiled code holds the address of each table, so it is kept."""
        values, numbers = self._problem.bumped(bump), list[float]()
        for jump in self._problem.model.jumps:
            table = arrivals(jump, values)
            numbers += [self._arrivals.setdefault(table, table).address, mean_count(jump, values)]
        return np.array(numbers)

    def _slopes(self, steps: int, bump: float, is_central: bool) -> np.ndarray:
        """Of second order, and from one side where the other is undefined."""
        here, up, down = (self._values(steps, times * bump) for times in (0, 1, -1))
        if is_central and np.isfinite(up - down).all():
            return np.asarray((up - down) / (2 * bump))
        near, bump = (up, bump) if np.isfinite(up).all() else (down, -bump)
        return np.asarray((4 * (near - here) - (self._values(steps, 2 * bump) - here)) / (2 * bump))

    @np.errstate(all="ignore")
    def _rates(self, steps: int) -> np.ndarray:
        if not (own := self._problem.quantity.sensitivity):
            return np.zeros(self.count)
        bump = math.copysign(
            _BUMP * self._problem.parameter_size, self._problem.model.start[own[0]]
        )
        rates = self._slopes(steps, bump, is_central=True)
        while _WIDER * abs(bump) <= _BUMP:  # these lead away from 0, which may be a bound
            is_resolved = np.abs(rates * bump) > _RESOLVED * np.abs(self.values(steps))
            rates = np.where(is_resolved, rates, self._slopes(steps, bump := _WIDER * bump, False))
        rates[list(map(self._names.index, own))], rates[self._of_jumps] = 1.0, 0.0
        return rates

    @cached_property
    def moving(self) -> tuple[int, ...]:
        """The slots that any derivative moves. Those of the first cell stand for all."""
        each = [self.along(partial.names) for partial in self._problem.quantity.gradient]
        rates = [own.rates(steps) for own in each or [self] for steps in (1, _ODD_GRID)]
        moved, first = np.flatnonzero(np.abs(rates).sum(axis=0)), self.program.first_constant
        in_a_cell = first + (moved - first) % max(self.program.cell_size, 1)
        return tuple(sorted(set(np.where(moved < first, moved, in_a_cell).tolist())))

    @cached_property
    def moves_nodes(self) -> bool:
        """Whether it moves a constant of a shared state, which has that state last in its key."""
        first, keys = self.program.first_constant, self.program.constants
        moved = {keys[(slot - first) % len(keys)][-1] for slot in self.moving if slot >= first}
        return any(state in moved for state, _ in self._scheme.traits.nodes)


_known: dict[Hashable, Slots] = {}


def slots_of(problem: Problem, scheme: Scheme) -> Slots:
    """A run's pilots, levels and checks share them, and so do the points of a sweep."""
    quantity = problem.quantity
    formulas = quantity.formulas, tuple(map(problem.sees_clipped, quantity.formulas))
    signs = quantity.sign, len(quantity.observables), quantity.gate_rows
    moved = frozenset(own.quantity.sensitivity for own in problem.derivatives)
    key = scheme, problem.model.key, formulas, signs, moved, bool(quantity.gradient)
    return recalled(_known, key, lambda: Slots(problem, scheme))
