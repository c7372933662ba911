"""The numbers of a compiled program on each grid, and how a sensitivity moves them."""

from functools import cache

import numpy as np

from ..problem.model import HORIZON
from ..problem.problem import Problem
from ..problem.schemes.scheme import Scheme
from .compilation.chi_squared import tables_address
from .compilation.program import sensitivity_slots, split

_BUMP = 1e-5  # of a parameter's size; central differences are then good to about 1e-10
_ODD_GRID = 7  # steps; a constant that moves on any grid does so on this one or on one step


class Slots:
    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        self._problem, self._scheme = problem, scheme
        self.program, self._fixed = split(problem, scheme)
        self._moved = np.bincount(sensitivity_slots(problem), minlength=len(self._fixed)) * 1.0
        self.values, self.rates = cache(self._values), cache(self._rates)
        self.tables = tables_address() if scheme.traits.draws_chi_squared else 0

    def _constants(self, steps: int, bump: float) -> np.ndarray:
        """NaN if the bump leaves the parameter's domain."""
        values = self._problem.model.start
        values |= {name: values[name] + bump for name in self._problem.quantity.sensitivity}
        grids = (steps, 2 * steps)[: 1 + self._scheme.traits.shares_nodes]
        try:
            numbers = [self._scheme.constants(values, values[HORIZON] / grid) for grid in grids]
        except (ArithmeticError, ValueError):
            return np.full(self.program.slots - len(self._fixed), np.nan)
        return np.array([number for grid in numbers for number in grid.values()], float)

    def _values(self, steps: int, bump: float = 0.0) -> np.ndarray:
        return np.append(self._fixed + bump * self._moved, self._constants(steps, bump))

    def _rates(self, steps: int) -> np.ndarray:
        if not self._moved.any():
            return np.zeros(self.program.slots)
        bump = _BUMP * self._problem.parameter_size
        change = self._constants(steps, bump) - self._constants(steps, -bump)
        return np.append(self._moved, change / (2 * bump))

    @property
    def moving(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(np.abs(self.rates(1)) + np.abs(self.rates(_ODD_GRID))).tolist())

    @property
    def moves_nodes(self) -> bool:
        """Whether it moves a constant of a shared state, which has that state last in its key."""
        first, keys = self.program.first_constant, self.program.constants
        moved = {keys[(slot - first) % len(keys)][-1] for slot in self.moving if slot >= first}
        return any(state in moved for state, _ in self._scheme.traits.nodes)
