"""A problem split into its shape, which is compiled, and its numbers, which are not."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...problem.bridges import BridgeNoise, bridge_of_wall, sides_of, split_extremum, split_gap
from ...problem.formula import (
    EXTREMA,
    OVER_THE_PATH,
    STOPS,
    ZERO,
    Formula,
    applied,
    difference,
    name,
    number,
    substituted,
)
from ...problem.graph.terms import is_plain_exponent
from ...problem.model import HORIZON, TIMES, Jump, Model, normal_of
from ...problem.over_the_path import dates_of, is_continuous
from ...problem.problem import Problem
from ...problem.schemes.scheme import Key, Scheme
from ...problem.structure import feeding_states

CLOCK_CONSTANTS: tuple[Key, ...] = ("rate of the clock",), ("shift of the clock",)
"""In a cell, the model's time is the shift plus the rate times the grid's."""
_DIGITS = 14  # of a correlation's root; what rounds to 0 needs no code


class PlacedWall(NamedTuple):
    state: int
    bridge: Formula
    level: Formula
    absorbs: bool
    is_noisy: bool
    """Otherwise it needs no bridge of its own."""


class PlacedJump(NamedTuple):
    rate: Formula | None
    """None if it comes at given times."""
    arrivals: Formula
    mean: Formula
    """Slots for the address of its `arrivals` and for its mean count, which a bump changes."""
    count_motion: int
    marks: tuple[tuple[int, bool], ...]
    """The Brownian motion behind each one's sum, and whether it is exponential."""
    to: tuple[tuple[int, Formula], ...]


@dataclass(frozen=True, eq=False)
class Program:
    """Formulas whose leaves are `state`, `clipped`, `slot`, `time`, `draw`, `mark` or `path`.

    The slots begin with the initial states and T. The correlations, if needed, come after the
    other numbers, and last the scheme's constants: for this grid, then for one twice as fine. With
    a clock, those are repeated for each cell. An array's slot holds its address.
    """

    drift: tuple[Formula, ...]
    diffusion: tuple[tuple[Formula, ...], ...]
    observables: tuple[Formula, ...]
    scheme: Scheme
    correlated: bool
    """Whether the slots hold correlations."""
    first_constant: int
    constants: tuple[Key, ...]
    unit_slot: int
    """Of the number of cells."""
    has_a_clock: bool
    path_functions: tuple[Formula, ...]
    """A continuous extremum has its bridge's index, and the rest beside that. A stop has sides."""
    bridges: tuple[Formula, ...]
    bridge_noise: BridgeNoise
    noise: tuple[tuple[Formula, ...], ...]
    """The diffusion as the model has it, if there are bridges. A scheme may have rewritten it."""
    walls: tuple[PlacedWall, ...]
    random_starts: tuple[tuple[int, Formula], ...]
    """Each less the value that its slot has."""
    jumps: tuple[PlacedJump, ...]
    cuts_steps: bool
    correlation_root: tuple[tuple[Formula, ...], ...]
    """Of the model's own Brownian motions, if they are correlated and it `cuts_steps`."""

    @cached_property
    def _shape(self) -> str:
        """A fitted scheme holds numbers too, but leaves them out of its repr."""
        return repr(self)

    def __hash__(self) -> int:
        return hash(self._shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Program) and self._shape == other._shape

    @property
    def cell_size(self) -> int:
        return len(self.constants) * (1 + self.scheme.traits.shares_nodes)


def slot_names(model: Model) -> list[str]:
    return [*model.states, HORIZON, *model.parameters]


def _is_plain_exponent(formula: Formula) -> bool:
    return formula.operation == "number" and is_plain_exponent(formula.arguments[0])


def _within_walls(model: Model) -> dict[str, Formula]:
    """As coefficients see the states, since a step may look ahead to its free end."""
    seen: dict[str, Formula] = {}
    for state, side, level, _ in model.walls:
        own = seen.get(state, name(state))
        seen[state] = applied("min", own, level) if side > 0 else applied("max", level, own)
    return seen


class _Splitter:
    def __init__(self, problem: Problem) -> None:
        model = self._model = problem.model
        self._problem, self._names, start = problem, slot_names(model), model.start
        self.values, self._arrays = [start[each] for each in self._names], dict[Formula, Formula]()
        first = model.own_motions - len(model.drawn)
        self._leaves = {time: Formula("time", (i,)) for i, time in enumerate(TIMES)}
        self._leaves |= {
            normal_of(x): Formula("draw", (j,)) for j, x in enumerate(model.drawn, first)
        }
        self._walled = _within_walls(model)

    def slot(self, value: float) -> Formula:
        self.values.append(value)
        return Formula("slot", (len(self.values) - 1,))

    def shape(self, formula: Formula, clip: Collection[str]) -> Formula:
        operation, arguments = formula
        if operation in OVER_THE_PATH:
            return Formula("path", (self._problem.path_functions.index(formula),))
        if operation == "number":
            return formula if formula == ZERO else self.slot(arguments[0])
        if operation == "data":
            if formula not in self._arrays:
                self._arrays[formula] = self.slot(arguments[0].address)
            return self._arrays[formula]
        if operation == "name":
            if (own := arguments[0]) in self._leaves:
                return self._leaves[own]
            leaf = (
                "slot" if own not in self._model.states else "clipped" if own in clip else "state"
            )
            return Formula(leaf, (self._names.index(own),))
        if operation == "pow" and _is_plain_exponent(arguments[1]):
            return Formula(operation, (self.shape(arguments[0], clip), arguments[1]))
        return Formula(operation, tuple(self.shape(argument, clip) for argument in arguments))

    def coefficients(self, formulas: tuple[Formula, ...], model: Model) -> tuple[Formula, ...]:
        walled = (substituted(f, self._walled) if self._walled else f for f in formulas)
        return tuple(self.shape(formula, model.nonnegative) for formula in walled)

    def read(self, formula: Formula) -> Formula:
        return self.shape(formula, self._model.nonnegative)

    def bridge(self, extremum: Formula) -> Formula:
        return applied(extremum.operation, self.read(extremum.arguments[0]))

    def jump(self, jump: Jump, motions: range, stepped: Model) -> PlacedJump:
        """A scheme may leave out the states that nothing reads, so their jumps never come."""
        states = list(stepped.states)
        self._leaves |= {mark.name: Formula("mark", (i,)) for i, mark in enumerate(jump.marks)}
        to = tuple((states.index(x), self.shape(new, stepped.nonnegative)) for x, new in jump.to)
        is_felt = dict(to).keys() & feeding_states(self._problem.quantity.formulas, self._model)
        rate = (
            None if jump.times else self.shape(jump.rate if is_felt else ZERO, stepped.nonnegative)
        )
        kinds = (mark.is_exponential for mark in jump.marks)
        marks = tuple(zip(motions[not jump.times :], kinds, strict=True))
        return PlacedJump(rate, self.slot(0.0), self.slot(0.0), motions.start, marks, to)

    def correlation_root(self) -> tuple[tuple[Formula, ...], ...]:
        own = self._model.own_motions
        rows = self._model.correlation_root()[:own, :own].round(_DIGITS).tolist()
        return tuple(tuple(self.read(number(entry)) for entry in row) for row in rows)

    def _sides(self, stop: Formula) -> Formula:
        """Each is a comparison of a window, a gap, and the index of the bridge beside that."""
        sides, states = [], self._model.states
        for comparison, gap, window in sides_of(stop.arguments[0], states):
            index = 0
            if is_continuous(stop):
                bridge, gap = split_gap(gap, states)
                index = self._problem.bridged.index(bridge)
            sides.append(Formula(comparison, (self.read(window), self.read(gap), index)))
        return Formula("sides", tuple(sides))

    def function(self, function: Formula) -> Formula:
        operation, (first, *rest) = function
        if operation in EXTREMA and is_continuous(function):
            bridge, beside = split_extremum(function)
            return Formula(operation, (self._problem.bridged.index(bridge), self.read(beside)))
        shaped = [self._sides(function) if operation in STOPS else self.read(first)]
        shaped += map(self.read, rest)
        if (dates := dates_of(function)) and dates.operation == "data":
            shaped[1] = applied("listed", shaped[1])
        return applied(operation, *shaped)


def split(problem: Problem, scheme: Scheme) -> tuple[Program, list[float]]:
    model, quantity, splitter = problem.model, problem.quantity, _Splitter(problem)
    states, stepped = list(model.states), scheme.stepped_model(model)
    drift = splitter.coefficients(stepped.drift, stepped)
    diffusion = tuple(splitter.coefficients(row, stepped) for row in stepped.diffusion)
    signed = {*range(len(quantity.observables)), *quantity.gate_rows}
    observables = tuple(
        splitter.shape(
            Formula("mul", (number(quantity.sign), formula)) if row in signed else formula,
            model.nonnegative * problem.sees_clipped(formula),
        )
        for row, formula in enumerate(quantity.formulas)
    )
    functions = tuple(map(splitter.function, problem.path_functions))
    bridges = tuple(map(splitter.bridge, problem.bridged))
    noise = tuple(splitter.coefficients(row, model) for row in model.diffusion * bool(bridges))
    walls = tuple(
        PlacedWall(
            states.index(wall.state),
            splitter.bridge(bridge_of_wall(wall)),
            splitter.read(wall.level),
            wall.absorbs,
            wall in problem.noisy_walls,
        )
        for wall in model.walls
    )
    starts = tuple(
        (states.index(x), splitter.shape(difference(start, number(model.states[x])), ()))
        for x, start in model.random_starts
    )
    kinds = zip(model.jumps, model.jump_motions, strict=True)
    jumps = tuple(splitter.jump(jump, motions, stepped) for jump, motions in kinds)
    is_mixed = model.correlation and scheme.cuts_steps(model)
    correlation_root = splitter.correlation_root() if is_mixed else ()
    unit_slot = splitter.slot(model.grid_unit).arguments[0]
    correlated = (scheme.reads_correlation or bool(bridges)) and model.correlation is not None
    values = splitter.values + (model.correlation_matrix().ravel().tolist() if correlated else [])
    keys = (*scheme.constants(model.start, model.horizon), *CLOCK_CONSTANTS * bool(model.clock))
    program = Program(
        drift=drift,
        diffusion=diffusion,
        observables=observables,
        scheme=scheme,
        correlated=correlated,
        first_constant=len(values),
        constants=keys,
        unit_slot=unit_slot,
        has_a_clock=bool(model.clock),
        path_functions=functions,
        bridges=bridges,
        bridge_noise=problem.bridge_noise,
        noise=noise,
        walls=walls,
        random_starts=starts,
        jumps=jumps,
        cuts_steps=scheme.cuts_steps(model),
        correlation_root=correlation_root,
    )
    return program, values
