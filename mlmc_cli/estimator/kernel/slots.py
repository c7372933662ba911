"""The numbers of a compiled program on each grid, and how a sensitivity moves them."""

import math
from collections.abc import Callable, Hashable
from copy import copy
from functools import cached_property

import numpy as np

from ...recent import recalled
from ..problem.model import HORIZON
from ..problem.problem import Problem
from ..problem.schemes.scheme import Scheme
from .paths.chi_squared import quantile_tables
from .walks.program import slot_names, split

_BUMP = 1e-5  # of a parameter's size; central differences are then good to about 1e-10
_RESOLVED = 1e-8  # of a number; a smaller change keeps under half of its digits
_WIDER = 1e3  # from one bump to the next, for numbers that a tiny parameter hardly moves
_ODD_GRID = 7  # steps; a constant that moves on any grid does so on this one or on one step


class Slots:
    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        self._problem, self._scheme = problem, scheme
        self._derivatives: dict[tuple[str, ...], Slots] = {}
        self.program, self._fixed = split(problem, scheme)
        self._names = slot_names(problem.model)
        self._numbers: dict[Hashable, np.ndarray] = {}
        self._tables = quantile_tables() if scheme.traits.draws_chi_squared else None

    @cached_property
    def tables(self) -> int:
        """The address of the χ² quantiles, if the scheme needs them."""
        return int(self._tables.result().ctypes.data) if self._tables else 0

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
        """NaN if a bump has left the parameter's domain."""
        values = self._problem.bumped(bump)
        try:
            return np.array([*self._scheme.constants(values, values[HORIZON] / steps).values()])
        except (ArithmeticError, ValueError):
            return np.full(len(self.program.constants), np.nan)

    def _values(self, steps: int, bump: float) -> np.ndarray:
        values = self._problem.bumped(bump)
        named = [values[name] for name in self._names]
        grids = (steps, 2 * steps)[: 1 + self._scheme.traits.shares_nodes]
        constants = (self._kept(self._constants, grid, bump) for grid in grids)
        return np.concatenate([named, self._fixed[len(named) :], *constants])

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
            return np.zeros(self.program.slots)
        bump = math.copysign(
            _BUMP * self._problem.parameter_size, self._problem.model.start[own[0]]
        )
        rates = self._slopes(steps, bump, is_central=True)
        while _WIDER * abs(bump) <= _BUMP:  # these lead away from 0, which may be a bound
            is_resolved = np.abs(rates * bump) > _RESOLVED * np.abs(self.values(steps))
            rates = np.where(is_resolved, rates, self._slopes(steps, bump := _WIDER * bump, False))
        rates[list(map(self._names.index, own))] = 1.0
        return rates

    @cached_property
    def moving(self) -> tuple[int, ...]:
        """The slots that any derivative moves."""
        each = [self.along(partial.names) for partial in self._problem.quantity.gradient]
        rates = [own.rates(steps) for own in each or [self] for steps in (1, _ODD_GRID)]
        return tuple(np.flatnonzero(np.abs(rates).sum(axis=0)).tolist())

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
