"""Runs a tape: a formula as a list of operations on registers, which needs no compiling.

A row is an operation, the register that it writes, and the two that it reads. The first row gives
the number of registers instead. The inputs arrive in the first registers, and the last row's result
is the formula's value.
"""

from enum import IntEnum, auto
from typing import Any

from .elementary import cos, cosh, exp, log, power, sin, sinh, tan, tanh
from .inverse_circular import acos, asin, atan
from .lanes import Lanes, absolute, as_lanes, device, sqrt, stack_rows, where
from .normal import erf


class Op(IntEnum):
    """Named as a formula's operations are."""

    number = auto()
    slot = auto()
    add = auto()
    mul = auto()
    rated = auto()
    """A product that is 0 if its first factor is, though the second be infinite."""
    neg = auto()
    inverse = auto()
    min = auto()
    max = auto()
    abs = auto()
    above = auto()
    reaches = auto()
    pow = auto()
    sqrt = auto()
    exp = auto()
    log = auto()
    sin = auto()
    cos = auto()
    tan = auto()
    asin = auto()
    acos = auto()
    atan = auto()
    sinh = auto()
    cosh = auto()
    tanh = auto()
    erf = auto()


@device
def _applied(op: int, a: Lanes, b: Lanes) -> Lanes:
    if op == Op.add.value:
        return a + b
    if op == Op.mul.value:
        return a * b
    if op == Op.rated.value:
        return where(a == 0.0, 0.0, a * b)
    if op == Op.neg.value:
        return -a
    if op == Op.inverse.value:
        return 1.0 / a
    if op == Op.min.value:
        return where(a > b, b, a)
    if op == Op.max.value:
        return where(a > b, a, b)
    if op == Op.abs.value:
        return absolute(a)
    if op == Op.above.value:
        return where(a > 0.0, 1.0, 0.0)
    if op == Op.reaches.value:
        return where(a < 0.0, 0.0, 1.0)
    if op == Op.pow.value:
        return power(a, b)
    if op == Op.sqrt.value:
        return sqrt(a)
    if op == Op.exp.value:
        return exp(a)
    if op == Op.log.value:
        return log(a)
    if op == Op.sin.value:
        return sin(a)
    if op == Op.cos.value:
        return cos(a)
    if op == Op.tan.value:
        return tan(a)
    if op == Op.asin.value:
        return asin(a)
    if op == Op.acos.value:
        return acos(a)
    if op == Op.atan.value:
        return atan(a)
    if op == Op.sinh.value:
        return sinh(a)
    if op == Op.cosh.value:
        return cosh(a)
    if op == Op.tanh.value:
        return tanh(a)
    return erf(a)


@device
def interpret(tape: Any, parameters: Any, inputs: Any) -> Lanes:
    registers, result = stack_rows(int(tape[0, 0])), as_lanes(0.0)
    for index in range(len(inputs)):
        registers[index] = inputs[index]
    for row in range(1, len(tape)):
        op, first, second = int(tape[row, 0]), tape[row, 2], tape[row, 3]
        if op == Op.number.value:
            result = as_lanes(first)
        elif op == Op.slot.value:
            result = as_lanes(parameters[int(first)])
        else:
            result = _applied(op, registers[int(first)], registers[int(second)])
        registers[int(tape[row, 1])] = result
    return result
