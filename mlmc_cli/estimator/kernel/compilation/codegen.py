"""Formulas -> the source of a sweep: a block of paths from 0 to T, with one tangent.

Only slot numbers reach the source. No name or number that a user wrote is ever part of it.
"""

from typing import Any

import sympy

from ..job import MEMO_WIDTH
from .equations import TINY, Equations
from .hoisting import Hoisted, hoist
from .program import MAX_PLAIN_EXPONENT, Program, Tangent

_HEADER = """\
from mlmc_cli.estimator.kernel.simd.elementary import cosh, exp, log, power, sinh, tanh
from mlmc_cli.estimator.kernel.simd.lanes import as_lanes, at_least, cos, floats, rows, sin
from mlmc_cli.estimator.kernel.simd.lanes import sqrt, where


def sweep(job, column):
    parameters, observed = floats(job.formulas.parameters), rows(job.formulas.observed)
    pull, shift = floats(job.line.pull), rows(job.line.shift)
    increments, swap, dt = rows(job.path.increments), job.path.swap, job.path.dt
"""


class _Printer:
    """Prints terms that are constant in time first, so that LLVM lifts them out of the loop."""

    def __init__(self, constants: set[Any]) -> None:
        self.constants = constants

    def __call__(self, expression: Any) -> str:
        if expression.is_Symbol:
            return str(expression)
        if expression.is_Number:
            return f"({float(expression)!r})"
        if expression.is_Add or expression.is_Mul:
            terms = sorted(expression.args, key=lambda term: not self.is_constant(term))
            return "(" + (" + " if expression.is_Add else " * ").join(map(self, terms)) + ")"
        if expression.is_Pow:
            return self._power(self(expression.base), expression.exp)
        name, arguments = type(expression).__name__.lower(), list(map(self, expression.args))
        if name == "select":
            return "where(as_lanes({}) > 0.0, {}, {})".format(*arguments)
        return f"{name}({', '.join(f'as_lanes({argument})' for argument in arguments)})"

    def is_constant(self, expression: Any) -> bool:
        return bool(expression.free_symbols <= self.constants)

    def _power(self, base: str, exponent: Any) -> str:
        if not (exponent.is_Rational and exponent.q <= 2 and abs(exponent) <= MAX_PLAIN_EXPONENT):
            return f"power({base}, {self(exponent)})"
        factors = [base] * int(abs(exponent)) + [f"sqrt({base})"] * (exponent.q - 1)
        product = f"({' * '.join(factors)})"
        return product if exponent > 0 else f"(1.0 / {product})"

    def assign(self, targets: dict[Any, Any], prefix: str) -> list[str]:
        """Statements that set all targets at once, each shared subexpression computed once."""
        shared, results = sympy.cse(list(targets.values()), sympy.numbered_symbols(prefix))
        lines = []
        for symbol, expression in shared:
            if self.is_constant(expression):
                self.constants.add(symbol)
            lines.append(f"{symbol} = {self(expression)}")
        lines += [f"{prefix}_{i} = as_lanes({self(value)})" for i, value in enumerate(results)]
        return lines + [f"{target} = {prefix}_{i}" for i, target in enumerate(targets)]


def _clipping(equations: Equations) -> list[str]:
    return [
        line
        for state, (clipped, gate) in equations.clips.items()
        for line in (
            f"{clipped} = at_least({state}, {TINY!r})",
            f"{gate} = where({state} > 0.0, 1.0, 0.0)",
        )
    ]


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _time_loop(equations: Equations, statements: list[str]) -> list[str]:
    """What the statements leave unused, LLVM removes."""
    body = [f"t, row = step * dt, (step ^ swap) * {len(equations.increments)}"]
    body += [f"{w} = increments[row + {j}] + s{j}" for j, w in enumerate(equations.increments)]
    return [
        "for step in range(job.path.steps):",
        *_indented(body + _clipping(equations) + statements),
    ]


def _record_or_replay(
    equations: Equations, parts: Hoisted, printer: _Printer, stage: str
) -> list[str]:
    """The memo holds the final values of what y does not reach, then each step's entries."""
    finals = {variable: f"memo[{i}]" for i, variable in enumerate(parts.still)}
    entries = {symbol: f"memo[at + {len(finals) + i}]" for i, symbol in enumerate(parts.memo)}
    position = f"at = step * job.{stage}.replays * {len(entries)}"

    def load(places: dict[Any, str]) -> list[str]:
        return [f"{symbol} = {place}" for symbol, place in places.items()]

    def store(places: dict[Any, str]) -> list[str]:
        return [f"{place} = {symbol}" for symbol, place in places.items()]

    move = printer.assign(parts.moving, "a")
    stay = printer.assign(parts.memo | parts.still, "c")
    replay = _time_loop(equations, [position, *load(entries), *move]) + load(finals)
    record = _time_loop(equations, [position, *stay, *store(entries), *move]) + store(finals)
    return [
        f"memo = rows(job.{stage}.memo)",
        f"if job.{stage}.recorded:",
        *_indented(replay),
        "else:",
        *_indented([*record, f"job.{stage}.recorded = job.{stage}.replays"]),
    ]


def sweep_source(program: Program, tangent: Tangent) -> str:
    equations = Equations(program)
    steps, observables = equations.differentiated(tangent)
    printer = _Printer({*equations.slots, *equations.pulls, equations.dt})
    used = set().union(*(formula.free_symbols for formula in [*steps.values(), *observables]))
    drivers = len(equations.increments)

    before = [f"{slot} = parameters[{i}]" for i, slot in enumerate(equations.slots) if slot in used]
    for j, pull in enumerate(equations.pulls):
        before += [f"s{j} = shift[{j}]", f"{pull} = pull[column * {drivers} + {j}]"]
    for i, (state, derivative) in enumerate(equations.tangents.items()):
        before.append(f"{state} = as_lanes(parameters[{i}])")
        before.append(f"{derivative} = as_lanes({float(i in tangent.slots)})")

    parts = None if tangent.sole_driver is None else hoist(equations, steps, tangent.sole_driver)
    if parts and parts.still and len(parts.memo) <= MEMO_WIDTH:
        loop = _record_or_replay(
            equations, parts, printer, "slope_sweep" if tangent.drivers else "integrand_sweep"
        )
    else:
        loop = _time_loop(equations, printer.assign(steps, "a"))

    after = ["t = job.path.steps * dt", *_clipping(equations)]
    after += printer.assign({f"observed[{i}]": e for i, e in enumerate(observables)}, "b")

    return _HEADER + "\n".join(_indented([*before, *loop, *after])) + "\n"
