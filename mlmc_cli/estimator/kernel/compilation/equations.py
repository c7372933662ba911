"""A program in SymPy's symbols: the scheme's time step, and its tangent."""

from functools import cached_property
from typing import Any, NamedTuple

import sympy

from ...problem.formula import Formula, parts_of_kind
from ...problem.schemes.scheme import Stepping, Stretch
from .expressions import as_expression
from .functions import FUNCTIONS, TINY, Power, Select, larger
from .path_steps import PathSteps
from .program import Program, Tangent
from .sharing import atoms_in, derivative
from .tape import is_large, taped


def _without_floors(expression: Any, exact: dict[Any, Any]) -> Any:
    """With `exact` for what stands in for 0, except where 0 itself would give infinity."""
    if expression in exact:
        return exact[expression]
    is_singular = isinstance(expression, sympy.log) or (
        (expression.is_Pow and expression.exp.is_negative)
        or (isinstance(expression, Power) and not expression.args[1].is_Symbol)
    )
    atoms_only = all(key.is_Atom for key in exact)
    if (
        is_singular
        or not expression.args
        or (atoms_only and atoms_in(expression).isdisjoint(exact))
    ):
        return expression
    return expression.func(*(_without_floors(part, exact) for part in expression.args))


def _symbols(prefix: str, count: int) -> list[Any]:
    return [sympy.Symbol(f"{prefix}{i}") for i in range(count)]


def rate_of(symbol: Any) -> Any:
    return sympy.Symbol(f"d{symbol}")


class Draw(NamedTuple):
    """A Brownian increment as it is read from memory."""

    driver: int
    step: str
    """Of the grid that it was drawn on, in the sweep's code."""
    pull: Any
    """Its change per unit of y."""


class Equations:
    """An `Sde` with full truncation: coefficients see x⁺, while the state keeps its sign."""

    def __init__(self, program: Program, tangent: Tangent | None = None) -> None:
        tangent = self._tangent = tangent or Tangent()
        self.program, self.has_nodes = program, tangent.has_nodes
        size, self.drivers = len(program.drift), len(program.diffusion[0])
        self.t, self.dt, self.phase = sympy.symbols("t dt phase")
        self.states, self.slots = _symbols("x", size), _symbols("p", program.slots)
        self.draws: dict[Any, Draw] = {}
        self.constants, of_halves = (
            dict(zip(program.constants, self.slots[first:], strict=False))
            for first in (program.first_constant, program.first_constant + len(program.constants))
        )
        if tangent.merged:
            halves = [self._drawn(name, f"(2 * step + {k})") for k, name in enumerate(("wa", "wb"))]
            self.stretches = [Stretch(half, of_halves) for half in halves]
            self.increments = [a + b for a, b in zip(*halves, strict=True)]
        else:
            self.increments = in_order = self._drawn("w", "(step ^ swap)")
            if program.scheme.traits.shares_nodes and program.scheme.traits.has_twin:
                in_order = self._drawn("wa", "step")
            self.stretches = [Stretch(in_order, self.constants)]
        clipped, gates = _symbols("clipped", size), _symbols("gate", size)
        self.clips = {self.states[i]: (clipped[i], gates[i]) for i in program.nonnegative}
        self._leaves = {"state": self.states, "clipped": clipped, "slot": self.slots}
        self._leaves["time"] = [self.t, self.phase]
        self._leaves["path"] = _symbols("z", len(program.path_functions))
        self.dates: dict[Any, Any] = {}
        """For each symbol that counts the dates within a step, their number in all."""
        self.drift = list(map(self.coefficient, program.drift))
        self.diffusion = [list(map(self.coefficient, row)) for row in program.diffusion]

    def _drawn(self, prefix: str, step: str) -> list[Any]:
        increments = _symbols(prefix, self.drivers)
        for j, w in enumerate(increments):
            self.draws[w] = Draw(j, step, sympy.Symbol(f"u{w}"))
        return increments

    def coefficient(self, formula: Formula) -> Any:
        """A root of a clipped state is gated to 0. Roots of `TINY` would grow step by step."""
        expression, gated = self.expression(formula), {}
        for power in expression.atoms(sympy.Pow, Power):
            base, exponent = power.args
            factors = sympy.Mul.make_args(base)
            gates = [gate for clipped, gate in self.clips.values() if clipped in factors]
            if gates and not (exponent.is_integer or exponent.is_negative):
                gated[power] = sympy.Mul(*gates, power)
        return _without_floors(expression, gated)

    def _leaf(self, leaf: Formula) -> Any:
        return self._leaves[leaf.operation][leaf.arguments[0]]

    def expression(self, formula: Formula) -> Any:
        if not is_large(formula):
            return as_expression(formula, self._leaf)
        gates = dict(self.clips.values())
        slots = [Formula("slot", (i,)) for i in (len(self.states), *self._tangent.slots)]
        leaves = parts_of_kind(self._leaves.keys() - {"slot"}, [formula]) + slots
        inputs = {leaf: self._leaf(leaf) * gates.get(self._leaf(leaf), 1) for leaf in leaves}
        return taped(formula, inputs)

    def along(self, expression: Any, rates: dict[Any, Any]) -> Any:
        gated = {c: gate * rates[x] for x, (c, gate) in self.clips.items() if x in rates}
        return derivative(sympy.sympify(expression), rates | gated)

    def correlation(self, j: int, k: int) -> Any:
        if not self.program.correlated:
            return int(j == k)
        return self.slots[self.program.first_constant - self.drivers * (self.drivers - j) + k]

    def at(self, term: Any, values: dict[Any, Any]) -> Any:
        values = {symbol: value for symbol, value in values.items() if symbol != value}
        for x in values.keys() & self.clips.keys():
            seen = larger(values[x], sympy.Float(TINY)), Select(values[x], 1, 0)
            values |= dict(zip(self.clips[x], seen, strict=True))
        return sympy.sympify(term).xreplace(values)

    def variable(self, number: int) -> Any:
        return sympy.Symbol(f"x{number}")

    def call(self, function: str, *arguments: Any) -> Any:
        return FUNCTIONS[function](*arguments)

    @cached_property
    def stepping(self) -> Stepping:
        """With a start for every variable."""
        steps, starts, ends = self.program.scheme.stepping(self)
        starts = dict(zip(self.states, self.slots, strict=False)) | starts
        stepping = Stepping(steps, {x: sympy.sympify(start) for x, start in starts.items()}, ends)
        return PathSteps(self, stepping).carrying(self._leaves["path"])

    @property
    def results(self) -> list[Any]:
        """What the observables read."""
        return self.states + self._leaves["path"]

    def observables(self) -> list[Any]:
        return [self.expression(formula) for formula in self.program.observables]

    def exact_step(self, step: Any) -> Any:
        """`TINY` is for tangents. In a value, max(x, 0) is 0, or an atom there would be lost."""
        return _without_floors(step, {sympy.Float(TINY): sympy.S.Zero})

    def exact_observable(self, observable: Any) -> Any:
        clips = {clipped: Select(x, x, 0) for x, (clipped, _) in self.clips.items()}
        return _without_floors(self.exact_step(observable), clips)

    def _seeds(self) -> dict[Any, Any]:
        """The rates at which the tangent's own variable moves the slots, the noise and the time."""
        size, first, tangent = len(self.states), self.program.first_constant, self._tangent
        rates = {w: draw.pull for w, draw in self.draws.items() if draw.driver in tangent.drivers}
        for i in tangent.slots:
            is_own = i < first and i not in self.program.followers
            rates[self.slots[i]] = 1 if is_own else rate_of(self.slots[i])
        if size in tangent.slots:  # T stretches the grid, and Brownian motion with it
            stretch = rates[self.slots[size]] / self.slots[size]
            rates |= {time: time * stretch for time in (self.t, self.dt)}
            rates |= {w: w * stretch / 2 for w in self.draws}
        return rates

    def differentiated(self) -> tuple[Stepping, list[Any]]:
        """The variables with their tangents; the observables, followed by theirs.

        A variable that the tangent never reaches, like Heston's variance along the asset's private
        Brownian motion, carries none.
        """
        (steps, starts, ends), seeds = self.stepping, self._seeds()
        first = {x: self.along(start, seeds) for x, start in starts.items()}
        rates = seeds | {x: rate_of(x) for x in steps if first[x] != 0}
        while reached := [x for x in steps if x not in rates and self.along(steps[x], rates) != 0]:
            rates |= {x: rate_of(x) for x in reached}
        moved = {rate_of(x): self.along(steps[x], rates) for x in steps if x in rates}
        last = {rate_of(x): self.along(end, rates) for x, end in ends.items()}
        stepping = Stepping(
            {x: self.exact_step(step) for x, step in steps.items()} | moved,
            starts | {rate_of(x): rate for x, rate in first.items()},
            ends | last,
        )
        observables, rates = self.observables(), rates | {x: rate_of(x) for x in ends}
        values = list(map(self.exact_observable, observables))
        return stepping, values + [self.along(f, rates) for f in observables]
