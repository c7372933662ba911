"""Bounds on a formula's values, by interval arithmetic. They may be far too wide."""

import math
from collections.abc import Mapping
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from .formula import COMPARISONS, OPERATIONS, TABLE, Formula

Range = tuple[float, float]
ANY: Range = -math.inf, math.inf
_MONOTONE = "add", "neg", "min", "max", "exp", "log", "sqrt", "tanh", "erf", "atan", *COMPARISONS


def _at_corners(operation: str, *ranges: Range) -> Range:
    values = np.array([OPERATIONS[operation](*np.array(corner)) for corner in product(*ranges)])
    if operation == "mul":  # 0 times a number without bounds
        values[np.isnan(values)] = 0.0
    return ANY if np.isnan(values).any() else (float(values.min()), float(values.max()))


@np.errstate(all="ignore")
def range_of(formula: Formula, known: Mapping[str, Range]) -> Range:
    operation, arguments = formula
    if operation == "number":
        return arguments[0], arguments[0]
    if operation == "name":
        return known.get(arguments[0], ANY)
    if operation == TABLE:
        values: Any = arguments[0].arguments[0].numbers
        return float(values.min()), float(values.max())
    parts = [range_of(argument, known) for argument in arguments]
    low, high = parts[0]
    if operation in ("add", "mul"):
        return reduce(lambda left, right: _at_corners(operation, left, right), parts)
    if operation in _MONOTONE or (operation in ("pow", "inverse") and low >= 0):
        return _at_corners(operation, *parts)
    if operation == "abs":
        return max(low, -high, 0.0), max(high, -low)
    return (-1.0, 1.0) if operation in ("sin", "cos") else ANY
