"""Large formulas, kept out of the hands of SymPy and Numba, whose time grows far faster than they.

Such a formula is one opaque function of the states that it reads. It is written to a tape that
`simd/interpreter.py` runs, and so is each of its directional derivatives.
"""

import hashlib
import math
from functools import cache
from typing import Any

import sympy

from ...problem.derivatives import partials
from ...problem.formula import ZERO, Formula
from ..simd.interpreter import Op
from .functions import Opaque

# Of a formula that SymPy is given. Within these, it and Numba take a few seconds at the most.
_MOST_PARTS, _MOST_NONLINEAR, _DEEPEST = 200, 10, 6
_VARYING = ("state", "clipped", "time", "path")
_LEAVES = (*_VARYING, "slot", "number", "register")


def _measure(formula: Formula) -> tuple[int, int, int, bool]:
    """Its parts, the nonlinear ones, how deep those nest, and whether it varies along a path."""
    operation, arguments = formula
    if operation in _LEAVES:
        return 1, 0, 0, operation in _VARYING
    parts, nonlinear, depths, varying = zip(*map(_measure, arguments), strict=True)
    # A product's second derivative has a term for each pair of its factors.
    own = {"add": 0, "neg": 0, "mul": math.comb(sum(varying), 2)}.get(operation, 1)
    return (
        1 + sum(parts),
        own * any(varying) + sum(nonlinear),
        max(depths) + bool(own),
        any(varying),
    )


def is_large(formula: Formula) -> bool:
    parts, nonlinear, depth, _ = _measure(formula)
    return parts > _MOST_PARTS or nonlinear > _MOST_NONLINEAR or depth > _DEEPEST


def _register(index: int) -> Formula:
    return Formula("register", (index,))


class Tape:
    """Each operation once, after those that it reads. The first entries stand for the inputs."""

    def __init__(self, inputs: int, origin: object) -> None:
        self.inputs, self.result = inputs, ZERO
        self.name = hashlib.sha256(repr(origin).encode()).hexdigest()[:20]
        """SymPy orders terms by it, so it must be the same in every process."""
        self._entries = [_register(index) for index in range(inputs)]
        self._known: dict[Formula, Formula] = {}

    def written(self, formula: Formula, inputs: dict[Formula, Formula]) -> Formula:
        """The register that will hold it. A number needs none until it is read."""
        operation, arguments = formula
        if operation in ("register", "number") or formula in inputs:
            return inputs.get(formula, formula)
        if operation != "slot":
            first, *rest = (self.written(argument, inputs) for argument in arguments)
            for middle in rest[:-1]:
                first = self.written(Formula(operation, (first, middle)), {})
            if operation in ("add", "mul") and not rest:
                return first
            formula = Formula(operation, (first, *rest[-1:]))
        return self._entered(formula)

    def _entered(self, entry: Formula) -> Formula:
        if entry not in self._known:
            self._known[entry] = _register(len(self._entries))
            self._entries.append(entry)
        return self._known[entry]

    def tangent(self, moved: tuple[int, ...]) -> "Tape":
        """Its further inputs are the rates of those that are moved."""
        tape = Tape(self.inputs + len(moved), (self.name, moved))
        values = {entry: entry for entry in self._entries[: self.inputs]}
        rates = {_register(index): _register(self.inputs + k) for k, index in enumerate(moved)}
        for index, (operation, arguments) in list(enumerate(self._entries))[self.inputs :]:
            own = arguments if operation == "slot" else tuple(values.get(a, a) for a in arguments)
            values[_register(index)] = tape.written(Formula(operation, own), {})
            if any(argument in rates for argument in arguments):
                slopes = partials(Formula("mul" if operation == "rated" else operation, own))
                terms = [
                    rates[argument]
                    if operation == "add"
                    else Formula("rated", (rates[argument], slope))
                    for argument, slope in zip(arguments, slopes, strict=True)
                    if argument in rates and slope != ZERO
                ]
                if terms:
                    rates[_register(index)] = tape.written(Formula("add", tuple(terms)), {})
        tape.result = rates.get(self.result, ZERO)
        return tape

    def rows(self) -> list[list[float]]:
        """Only what the result needs. A register is used again once nothing will read it."""
        last = Formula("add", (self.result, ZERO))
        order, last_read = [(-1, last)], dict.fromkeys(last.arguments, -1)
        for index in range(len(self._entries) - 1, self.inputs - 1, -1):
            if _register(index) in last_read:
                order.append((index, entry := self._entries[index]))
                for argument in entry.arguments:
                    last_read.setdefault(argument, index)
        places = {entry: place for place, entry in enumerate(self._entries[: self.inputs])}
        # Two registers are kept for the numbers that an operation reads.
        rows, free, count = list[list[float]](), list[int](), self.inputs + 2
        for index, (operation, arguments) in reversed(order):
            read = list(arguments)
            for k, argument in enumerate(arguments if operation != "slot" else ()):
                read[k] = places.get(argument, self.inputs + k)
                if argument.operation == "number":
                    rows.append([Op.number.value, read[k], *argument.arguments, 0])
            free += {places[a] for a in arguments if a in places and last_read[a] == index}
            places[_register(index)] = place = free.pop() if free else count
            count = max(count, place + 1)
            rows.append([Op[operation].value, place, read[0], read[-1]])
        return [[count, 0, 0, 0], *rows]


@cache
def _function_of(tape: Tape) -> Any:
    return type(f"Taped{tape.name}", (Taped,), {"tape": tape})


class Taped(Opaque):
    """Each tape has a subclass."""

    tape: Tape

    def moved_at(self, rates: list[Any]) -> Any:
        moved = tuple(index for index, rate in enumerate(rates) if rate != 0)
        tangent = _tangent(self.tape, moved)
        if tangent.result == ZERO:
            return sympy.S.Zero
        return _function_of(tangent)(*self.args, *(rates[index] for index in moved))


_tangent = cache(Tape.tangent)


@cache
def _tape_of(formula: Formula, leaves: tuple[Formula, ...]) -> Tape:
    tape = Tape(len(leaves), (formula, leaves))
    tape.result = tape.written(formula, {leaf: _register(k) for k, leaf in enumerate(leaves)})
    return tape


def taped(formula: Formula, inputs: dict[Formula, Any]) -> Any:
    """`inputs` give the leaves that may change; it reads any other slot by itself."""
    return _function_of(_tape_of(formula, tuple(inputs)))(*inputs.values())
