"""A program in SymPy's symbols: the scheme's time step, and its tangent."""

from typing import Any

import sympy

from ...problem.formula import ZERO, Formula
from .program import Program, Tangent

TINY = 1e-100
"""States are clipped here, not at 0, so that the tangent of √x is a finite number times 0."""


class Select(sympy.Function):
    """The second argument where the first is positive, else the third."""

    def fdiff(self, argindex: int = 1) -> Any:
        if argindex == 1:
            return sympy.S.Zero
        is_first_branch = argindex == 2
        return Select(self.args[0], int(is_first_branch), int(not is_first_branch))


class Power(sympy.Function):
    """A general power, which SymPy must not expand or evaluate."""

    def fdiff(self, argindex: int = 1) -> Any:
        base, exponent = self.args
        return exponent * Power(base, exponent - 1) if argindex == 1 else self * sympy.log(base)


def _maximum(*pair: Any) -> Any:
    a, b = (sympy.Float(TINY) if value == 0 else value for value in pair)
    return Select(a - b, a, b)


_OPERATIONS = {
    "add": sympy.Add,
    "mul": sympy.Mul,
    "neg": lambda x: -x,
    "inverse": lambda x: 1 / x,
    "abs": lambda x: Select(x, x, -x),
    "max": _maximum,
    "min": lambda a, b: Select(a - b, b, a),
}


def _without_floors(expression: Any, exact: dict[Any, Any]) -> Any:
    """With `exact` for what stands in for 0, except where 0 itself would give infinity."""
    if expression in exact:
        return exact[expression]
    is_singular = isinstance(expression, sympy.log) or (
        (expression.is_Pow and expression.exp.is_negative)
        or (isinstance(expression, Power) and not expression.args[1].is_Symbol)
    )
    if is_singular or not expression.has(*exact):
        return expression
    return expression.func(*(_without_floors(part, exact) for part in expression.args))


def _symbols(prefix: str, count: int) -> list[Any]:
    return [sympy.Symbol(f"{prefix}{i}") for i in range(count)]


class Equations:
    """An `Sde` with full truncation: coefficients see x⁺, while the state keeps its sign."""

    def __init__(self, program: Program) -> None:
        self.program = program
        size, drivers = len(program.drift), len(program.diffusion[0])
        self.t, self.dt = sympy.Symbol("t"), sympy.Symbol("dt")
        self.states, self.slots = _symbols("x", size), _symbols("p", program.slots)
        self.increments, self.pulls = _symbols("w", drivers), _symbols("u", drivers)
        self.tangents = dict(zip(self.states, _symbols("dx", size), strict=True))
        clipped, gates = _symbols("clipped", size), _symbols("gate", size)
        self.clips = {self.states[i]: (clipped[i], gates[i]) for i in program.nonnegative}
        self._leaves = {"state": self.states, "clipped": clipped, "slot": self.slots}
        self._leaves["time"] = [self.t]
        self.drift = list(map(self._coefficient, program.drift))
        self.diffusion = [list(map(self._coefficient, row)) for row in program.diffusion]

    def _coefficient(self, formula: Formula) -> Any:
        """A root of a clipped state is gated to 0. Roots of `TINY` would grow step by step."""
        expression, gated = self._expression(formula), {}
        for power in expression.atoms(sympy.Pow, Power):
            base, exponent = power.args
            factors = sympy.Mul.make_args(base)
            gates = [gate for clipped, gate in self.clips.values() if clipped in factors]
            if gates and not (exponent.is_integer or exponent.is_negative):
                gated[power] = sympy.Mul(*gates, power)
        return _without_floors(expression, gated)

    def _expression(self, formula: Formula) -> Any:
        operation, arguments = formula
        if formula == ZERO:
            return sympy.S.Zero
        if operation in self._leaves:
            return self._leaves[operation][arguments[0]]
        if operation == "pow" and arguments[1].operation == "number":
            return self._expression(arguments[0]) ** sympy.Rational(arguments[1].arguments[0])
        function = Power if operation == "pow" else _OPERATIONS.get(operation)
        return (function or getattr(sympy, operation))(*map(self._expression, arguments))

    def along(self, expression: Any, rates: dict[Any, Any]) -> Any:
        gated = {c: gate * rates[x] for x, (c, gate) in self.clips.items() if x in rates}
        present = expression.free_symbols
        return sympy.Add(
            *(expression.diff(s) * rate for s, rate in (rates | gated).items() if s in present)
        )

    def correlation(self, j: int, k: int) -> Any:
        drivers = len(self.increments)
        if not self.program.correlated:
            return int(j == k)
        return self.slots[-(drivers**2) :][j * drivers + k]

    def steps(self) -> dict[Any, Any]:
        scheme = self.program.scheme
        return {x: sympy.factor_terms(scheme.step(self, i)) for i, x in enumerate(self.states)}

    def observables(self) -> list[Any]:
        return [self._expression(formula) for formula in self.program.observables]

    def exact_step(self, step: Any) -> Any:
        """`TINY` is for tangents. In a value, max(x, 0) is 0, or an atom there would be lost."""
        return _without_floors(step, {sympy.Float(TINY): sympy.S.Zero})

    def exact_observable(self, observable: Any) -> Any:
        clips = {clipped: Select(x, x, 0) for x, (clipped, _) in self.clips.items()}
        return _without_floors(self.exact_step(observable), clips)

    def _seeds(self, tangent: Tangent) -> dict[Any, Any]:
        """The rates at which the tangent's own variable moves the symbols."""
        size = len(self.states)
        rates = {self.increments[j]: self.pulls[j] for j in tangent.drivers}
        rates |= {self.slots[i]: 1 for i in tangent.slots if i >= size}
        rates |= {self.states[i]: self.tangents[self.states[i]] for i in tangent.slots if i < size}
        if size in tangent.slots:  # T stretches the grid, and Brownian motion with it
            rates |= {time: time / self.slots[size] for time in (self.t, self.dt)}
            rates |= {w: w / (2 * self.slots[size]) for w in self.increments}
        return rates

    def differentiated(self, tangent: Tangent) -> tuple[dict[Any, Any], list[Any]]:
        """One step of the states and tangents; the observables, followed by their tangents.

        A state that the tangent never reaches, like Heston's variance along the asset's private
        Brownian motion, carries none.
        """
        steps, observables, rates = self.steps(), self.observables(), self._seeds(tangent)
        while reached := [x for x in steps if x not in rates and self.along(steps[x], rates) != 0]:
            rates |= {state: self.tangents[state] for state in reached}
        moved = {self.tangents[x]: self.along(steps[x], rates) for x in steps if x in rates}
        values = list(map(self.exact_observable, observables))
        stepped = {x: self.exact_step(step) for x, step in steps.items()}
        return stepped | moved, values + [self.along(f, rates) for f in observables]
