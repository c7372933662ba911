"""Uneven steps. A graph is written in the model's time, and then put on the even grid of a stage.

Each cell of the grid has a set of the scheme's constants to itself. Two more say how the model's
time follows the grid's within that cell.
"""

from collections.abc import Callable, Iterable

from ...problem.graph.terms import ONE, Term, all_substituted, applied, sqrt, symbol
from ...problem.schemes.scheme import DT, PHASE, TIME
from .path_graph import Cells, in_its_cell, slot
from .program import CLOCK_CONSTANTS, Program

_GRID_TIME, GRID_DT = symbol("t of the grid"), symbol("dt of the grid")
_STEP_TIME, _STEP_DT = symbol("t of the whole step"), symbol("dt of the whole step")
IS_WHOLE = symbol("is whole")
"""1, but 0 in the part of a step that ends at a jump. Dates come at the step's end."""
_EARLY = 1e-6  # of a step; a date counts by then, whatever rounding has done to it


def passed(count: Callable[[Term], Term], rate: Term, of_the_grid: bool = True) -> Term:
    """What a step adds to a count, which is a function of the ticks that come at a rate. On a
    pilot's grid, a tick that is no node counts at the step's end."""
    t, dt = (_GRID_TIME, GRID_DT) if of_the_grid else (_STEP_TIME, _STEP_DT)
    late, early = (applied("floor", (t + steps * dt) * rate) for steps in (1 + _EARLY, _EARLY))
    return IS_WHOLE * (count(late) - count(early))


def cell_rate(program: Program) -> Term:
    return slot(program.unit_slot) / slot(len(program.drift))


class Clock:
    def __init__(self, program: Program) -> None:
        self._program, self._times = program, dict[Term, Term]()
        if program.has_a_clock:
            first = program.first_constant + len(program.constants) - len(CLOCK_CONSTANTS)
            self._rate, shift = slot(first), slot(first + 1)
            self._times = {time: shift + self._rate * time for time in (TIME, PHASE)}
            self._times[DT] = self._rate * DT
        self._times |= {_STEP_TIME: self._times.get(TIME, TIME), _STEP_DT: self._times.get(DT, DT)}
        self._times |= {_GRID_TIME: TIME, GRID_DT: DT, IS_WHOLE: ONE}

    def scaled(self, increments: list[Term]) -> list[Term]:
        if not self._program.has_a_clock:
            return increments
        return [sqrt(self._rate) * w for w in increments]

    def at_start(self, terms: Iterable[Term]) -> tuple[Term, ...]:
        return tuple(all_substituted(terms, self._times))

    def in_steps(self, terms: Iterable[Term]) -> tuple[Term, ...]:
        program, timed = self._program, self.at_start(terms)
        if not program.has_a_clock:
            return timed
        cells = Cells(program.cell_size, program.unit_slot, len(program.drift))
        places = range(program.first_constant, program.first_constant + program.cell_size)
        return tuple(
            all_substituted(timed, {slot(i): in_its_cell("slot", i, cells) for i in places})
        )
