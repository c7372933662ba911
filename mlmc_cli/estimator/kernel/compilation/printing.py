"""SymPy's expressions as lines of kernel code.

Only slot numbers reach the source. No name or number that a user wrote is ever part of it.
"""

import math
from collections.abc import Iterable
from typing import Any

from .chi_squared import TABLE_BYTES
from .equations import Equations, rate_of
from .functions import TINY
from .program import MAX_PLAIN_EXPONENT
from .sharing import shared_parts, symbols_in
from .tape import Tape, Taped

_IMPORTS = """\
from math import inf, nan
from numpy import array
from {simd}.elementary import cos, cosh, exp, log, power, sin, sinh, tan, tanh
from {simd}.interpreter import interpret
from {simd}.inverse_circular import acos, asin, atan
from {simd}.lanes import absolute, as_lanes, at_least, floats, rows, sqrt, where
from {simd}.normal import erf, exponential
from {simd}.surface import surface
""".format(simd="mlmc_cli.estimator.kernel.simd")

_EARLY = 1e-6  # of a step; a date counts by then, whatever rounding has done to it
_FOURTH_ROOT = 4  # two square roots beat exp(log x / 4)


class Printer:
    """Prints terms that are constant in time first, so that LLVM lifts them out of the loop."""

    def __init__(self, constants: set[Any]) -> None:
        self.constants = constants
        self._tapes: dict[Tape, str] = {}

    def source(self, header: str, body: list[str]) -> str:
        tapes = [f"{name} = array({tape.rows()!r}, float)" for tape, name in self._tapes.items()]
        return "\n".join([_IMPORTS, *tapes, "", header.rstrip(), *indented(body), ""])

    def __call__(self, expression: Any) -> str:
        if expression.is_Symbol:
            return str(expression)
        if expression.is_Atom:  # x/(x − x) is no real number
            return f"({float(expression) if expression.is_extended_real else math.nan!r})"
        if expression.is_Add or expression.is_Mul:
            terms = sorted(expression.args, key=lambda term: not self.is_constant(term))
            return "(" + (" + " if expression.is_Add else " * ").join(map(self, terms)) + ")"
        if expression.is_Pow:
            return self._power(self(expression.base), expression.exp)
        name, arguments = type(expression).__name__.lower(), list(map(self, expression.args))
        if isinstance(expression, Taped):
            tape = self._tapes.setdefault(expression.tape, f"tape{len(self._tapes)}")
            inputs = "".join(f"as_lanes({argument}), " for argument in arguments)
            return f"interpret({tape}, parameters, ({inputs}))"
        if name == "select":
            return "where(as_lanes({}) > 0.0, {}, {})".format(*arguments)
        if name == "surface":
            down, across, table = (int(number) for number in expression.args[2:])
            place = f"tables + {table * TABLE_BYTES}, {arguments[0]}, {arguments[1]}"
            return f"surface({place}, {down}, {across})"
        return f"{name}({', '.join(f'as_lanes({argument})' for argument in arguments)})"

    def is_constant(self, expression: Any) -> bool:
        return bool(symbols_in(expression) <= self.constants)

    def _power(self, base: str, exponent: Any) -> str:
        if exponent.is_Rational and exponent.q == _FOURTH_ROOT:
            return self._power(f"sqrt({base})", 2 * exponent)
        if not (exponent.is_Rational and exponent.q <= 2 and abs(exponent) <= MAX_PLAIN_EXPONENT):
            return f"power({base}, {self(exponent)})"
        factors = [base] * int(abs(exponent)) + [f"sqrt({base})"] * (exponent.q - 1)
        product = f"({' * '.join(factors)})"
        return product if exponent > 0 else f"(1.0 / {product})"

    def assign(self, targets: dict[Any, Any], prefix: str) -> list[str]:
        """Statements that set all targets at once, each shared subexpression computed once."""
        shared, results = shared_parts(list(targets.values()), prefix)
        lines = []
        for symbol, expression in shared:
            if self.is_constant(expression):
                self.constants.add(symbol)
            lines.append(f"{symbol} = {self(expression)}")
        lines += [f"{prefix}_{i} = as_lanes({self(value)})" for i, value in enumerate(results)]
        return lines + [f"{target} = {prefix}_{i}" for i, target in enumerate(targets)]


def clipping(equations: Equations) -> list[str]:
    return [
        line
        for state, (clipped, gate) in equations.clips.items()
        for line in (
            f"{clipped} = at_least({state}, {TINY!r})",
            f"{gate} = where({state} > 0.0, 1.0, 0.0)",
        )
    ]


def timing(equations: Equations) -> list[str]:
    """On a pilot's grid, a date that is no node counts at the end of its step."""
    lines, horizon = ["t, phase = step * dt, (step + 0.5) * dt"], len(equations.states)
    for symbol, count in equations.dates.items():
        rate = f"(dt * {count} / parameters[{horizon}])"
        passed = [f"int((step + {ahead!r}) * {rate})" for ahead in (1 + _EARLY, _EARLY)]
        lines.append(f"{symbol} = float({' - '.join(passed)})")
    return lines


def indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def loading(equations: Equations, formulas: Iterable[Any]) -> list[str]:
    """The slots that these formulas read, and the rates at which a sensitivity moves them."""
    used = set().union(*map(symbols_in, [*formulas, *equations.dates.values()]))
    return [
        f"{symbol} = {table}[{i}]"
        for i, slot in enumerate(equations.slots)
        for symbol, table in ((slot, "parameters"), (rate_of(slot), "floats(job.formulas.moved)"))
        if symbol in used
    ]
