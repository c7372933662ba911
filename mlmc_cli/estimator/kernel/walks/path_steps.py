"""Functions of the path, as variables that a walk carries beside the scheme's own.

Each first says what its value is, in its variables. Once all bridges are known, each takes its
step, after the walls and after the functions within it.
"""

from collections.abc import Callable
from functools import partial

from ...problem.formula import (
    AT,
    AVERAGE,
    CLOSEST,
    INTEGRAL,
    PREVIOUS,
    RUNNING_MAX,
    STOPS,
    SUM,
    Formula,
)
from ...problem.formula import ZERO as NOTHING
from ...problem.graph.terms import ZERO, Term, add, as_term, larger, select, substituted, symbol
from .bridge import Bridge, place_midpoints
from .program import PlacedWall
from .step import Step
from .stopping import Point, Side, Stop
from .walls import stop_at_walls

_BELOW_ALL = -1e300  # a maximum before its first date

_Declared = tuple[Term, Callable[[], None]]
"""A function's value, and what takes its step."""


class _Functions:
    def __init__(self, step: Step) -> None:
        self._step, self._read = step, step.read.expression
        self.bridges, self._stops = dict[int, Bridge](), dict[Term, Stop]()
        self._between = dict[Term, Callable[[Point, Term], Term]]()

    def bridge(self, number: int) -> Bridge:
        if number not in self.bridges:
            step, own = self._step, None if self._step.is_a_jump else number
            self.bridges[number] = Bridge(step, step.program.bridges[number], own)
        return self.bridges[number]

    def bridge_at(self, wall: PlacedWall) -> Bridge:
        """That of its free step. It also stops any that an extremum or a first time reads."""
        bridges, line = self._step.program.bridges, Bridge(self._step, wall.bridge)
        shared = self.bridge(bridges.index(wall.bridge)) if wall.bridge in bridges else line
        line.wall = shared.wall = level = line.sign * self._read(wall.level)
        shared.records.append(level)
        return shared if wall.is_noisy else line

    def _integral(self, total: Term, formula: Formula) -> _Declared:
        """By the trapezoid rule."""
        step = self._step

        def take() -> None:
            gain = add(*step.ends_of(self._read(formula), *total.label)) * step.sde.dt / 2
            step.carry(total, ZERO, total + gain)
            self._between[total] = lambda _point, share: total + share * gain

        return total, take

    def _sum(self, total: Term, formula: Formula, dates: Formula) -> _Declared:
        step = self._step

        def take() -> None:
            term, first, count = self._read(formula), step.dates_at_start(dates), step.dates(dates)
            start = select(first, step.at_start(term), 0)
            step.carry(total, start, total + select(count, count * step.late(term), 0))

        return total, take

    def _average(self, total: Term, formula: Formula, count: Formula) -> _Declared:
        return total / self._read(count), self._sum(total, formula, count)[1]

    def _previous(self, before: Term, formula: Formula, dates: Formula) -> _Declared:
        step, latest = self._step, symbol(*before.label, "latest")

        def take() -> None:
            term, count = self._read(formula), step.dates(dates)
            step.carry(latest, step.at_start(term), select(count, step.late(term), latest))
            step.carry(before, step.at_start(term), select(count, latest, before))

        return before, take

    def _extremum_on_dates(
        self, sign: int, peak: Term, formula: Formula, dates: Formula
    ) -> _Declared:
        step, line = self._step, Bridge(self._step, Formula(RUNNING_MAX, (formula,)))
        term = sign * line.term

        def take() -> None:
            start = select(step.dates_at_start(dates), step.at_start(term), as_term(_BELOW_ALL))
            step.carry(peak, start, select(step.dates(dates), larger(step.late(term), peak), peak))

        return line.value(sign * peak), take

    def _extremum(self, sign: int, peak: Term, number: int, rest: Formula) -> _Declared:
        """Of a bridge alone, it is kept in that one's coordinate."""
        step, bridge, beside = self._step, self.bridge(number), self._read(rest)

        def kept(height: Term, other: Term) -> Term:
            return height if rest == NOTHING else bridge.value(height) + other

        def take() -> None:
            now = kept(bridge.term, beside)
            step.carry(peak, step.at_start(now), larger(peak, kept(bridge.top, step.early(beside))))
            self._between[peak] = lambda point, _share: larger(peak, substituted(now, point))

        bridge.records.append(peak if rest == NOTHING else bridge.height(peak - step.early(beside)))
        return sign * (bridge.value(peak) if rest == NOTHING else peak), take

    def _stop(
        self, kind: str, running: Term, sides: Formula, dates: Formula | None = None
    ) -> _Declared:
        read = [
            Side(
                side.operation,
                self._read(window),
                self._read(gap),
                None if dates else self.bridge(n),
            )
            for side in sides.arguments
            for window, gap, n in [side.arguments]
        ]
        stop = self._stops[running] = Stop(self._step, running, kind, read, dates)
        return running, partial(stop.take, self._between)

    def _at(self, total: Term, formula: Formula, time: Formula) -> _Declared:
        """Until then, it is the formula's present value."""
        step, term = self._step, self._read(formula)
        if time.operation == "path":
            stop = self._stops[self._read(time)]
            value = total if stop.is_weighted else select(stop.running, term, total)
            return value, partial(stop.carry_value, total, term)
        has_come = symbol(*total.label, "has come")

        def take() -> None:
            step.carry(has_come, step.dates_at_start(time), has_come + step.dates(time))
            step.carry(total, step.at_start(term), select(has_come, total, step.late(term)))

        return select(has_come, total, term), take

    def _closest(self, closest: Term, stop: Formula) -> _Declared:
        return closest, partial(self._stops[self._read(stop)].carry_closest, closest)

    def declared(self, variable: Term, function: Formula) -> _Declared:
        operation, arguments = function
        kinds: dict[str, Callable[..., _Declared]] = {
            INTEGRAL: self._integral,
            SUM: self._sum,
            AVERAGE: self._average,
            PREVIOUS: self._previous,
            AT: self._at,
            CLOSEST: self._closest,
            **{kind: partial(self._stop, kind) for kind in STOPS},
        }
        if operation in kinds:
            return kinds[operation](variable, *arguments)
        extremum = self._extremum if isinstance(arguments[0], int) else self._extremum_on_dates
        return extremum(1 if operation == RUNNING_MAX else -1, variable, *arguments)


def add_path_functions(step: Step) -> None:
    program, functions, takes = step.program, _Functions(step), []
    walls = [(wall, functions.bridge_at(wall)) for wall in program.walls]
    for number, function in enumerate(program.path_functions):
        value, take = functions.declared(symbol("variable", "path", number), function)
        step.read.functions.append(value)
        takes.append(take)
    if functions.bridges and len(step.sde.stretches) > 1:
        place_midpoints(step, [bridge for _, bridge in sorted(functions.bridges.items())])
    for state in dict.fromkeys(wall.state for wall in program.walls):
        stop_at_walls(step, state, [pair for pair in walls if pair[0].state == state])
    for take in takes:
        take()
