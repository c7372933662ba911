"""Formulas as plain trees, and their values in NumPy."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from .data import Data, interpolated

LEAVES = "number", "name", "data"
COMPARISONS = ABOVE, REACHES = "above", "reaches"
"""1 where the argument is > 0, or ≥ 0; elsewhere 0."""
TABLE = "table"
"""Its arguments are the values, then each axis followed by the formula to look up on it."""

EXTREMA = RUNNING_MAX, RUNNING_MIN = "running_max", "running_min"
INTEGRAL, AVERAGE, SUM, PREVIOUS = "integral", "average", "sum", "previous"
STOPS = RUNNING, SURVIVAL = "running", "survival"
"""1 until a condition first holds, then 0; or the chance of that, given the path's nodes."""
AT = "at"
"""A formula at a date, or where a `RUNNING` ends. A first time is t there. With a `SURVIVAL`, it
is the mean over the bridges that stop; the rest count for nothing."""
CLOSEST = "closest"
"""How near a stop's condition has come to holding. It is 0 or above once it has."""
OVER_THE_PATH = (INTEGRAL, AVERAGE, SUM, PREVIOUS, *EXTREMA, *STOPS, AT, CLOSEST)
"""Their arguments are a formula, then any dates: a number of them, or a list."""
DATES = "dates"
"""A list of times."""


def _erf(x: Any) -> Any:
    return np.vectorize(math.erf, otypes=[float])(x)


def _exponential(z: Any) -> Any:
    return -np.log(np.vectorize(math.erfc, otypes=[float])(z / math.sqrt(2)) / 2)


ELEMENTARY: dict[str, Callable[[Any], Any]] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "erf": _erf,
    "abs": np.abs,
}
OPERATIONS: dict[str, Callable[..., Any]] = ELEMENTARY | {
    "add": lambda *terms: reduce(np.add, terms),
    "mul": lambda *factors: reduce(np.multiply, factors),
    "neg": np.negative,
    "inverse": np.reciprocal,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    ABOVE: lambda x: np.heaviside(x, 0.0),
    REACHES: lambda x: np.heaviside(x, 1.0),
    TABLE: interpolated,
    "exponential": _exponential,  # −log Φ(−z), which is exponential if z is normal
}


class Formula(NamedTuple):
    """An operation on formulas, or a leaf: `number` holds a float, `name` a string, and `data`
    many numbers."""

    operation: str
    arguments: tuple[Any, ...]


def number(value: float) -> Formula:
    return Formula("number", (float(value),))


def name(text: str) -> Formula:
    return Formula("name", (text,))


def data(numbers: Iterable[Any]) -> Formula:
    return Formula("data", (Data(numbers),))


ZERO, ONE = number(0), number(1)


def applied(operation: str, *arguments: Formula) -> Formula:
    return Formula(operation, arguments)


def _joined(operation: str, parts: Iterable[Formula], empty: Formula) -> Formula:
    kept = tuple(parts)
    return Formula(operation, kept) if len(kept) > 1 else next(iter(kept), empty)


def sum_of(terms: Iterable[Formula]) -> Formula:
    return _joined("add", terms, ZERO)


def product_of(factors: Iterable[Formula]) -> Formula:
    return _joined("mul", factors, ONE)


def negated(formula: Formula) -> Formula:
    operation, arguments = formula
    if operation == "number":
        return number(0.0 - arguments[0])
    return arguments[0] if operation == "neg" else applied("neg", formula)


def difference(left: Formula, right: Formula) -> Formula:
    return applied("add", left, negated(right))


def in_pairs(operation: str, parts: list[Formula]) -> Formula:
    """A minimum or a maximum of any number of parts, nested no deeper than it must be."""
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return applied(operation, in_pairs(operation, parts[:half]), in_pairs(operation, parts[half:]))


def evaluate(formula: Formula, values: Mapping[Any, Any]) -> Any:
    """The value in NumPy arithmetic; NaN or infinity where the formula is undefined.

    A function of the path may have an entry in `values`. Otherwise its argument stands for it.
    """
    if formula.operation in LEAVES:
        return _value(formula, values)
    with np.errstate(all="ignore"):
        value = _value(formula, values)
    return value if np.ndim(value) else float(value)


def _value(formula: Formula, values: Mapping[Any, Any]) -> Any:
    operation, arguments = formula
    if operation in LEAVES:
        return values[arguments[0]] if operation == "name" else arguments[0]
    if operation in OVER_THE_PATH:
        return values[formula] if formula in values else _value(arguments[0], values)
    return OPERATIONS[operation](*[_value(argument, values) for argument in arguments])


def rewritten(formula: Formula, rule: Callable[[Formula], Formula | None]) -> Formula:
    """With the outermost parts for which the rule gives a formula replaced by that."""
    if (replacement := rule(formula)) is not None:
        return replacement
    operation, arguments = formula
    if operation in LEAVES:
        return formula
    return Formula(operation, tuple(rewritten(argument, rule) for argument in arguments))


def substituted(formula: Formula, formulas: Mapping[str, Formula]) -> Formula:
    return rewritten(
        formula, lambda part: formulas.get(part.arguments[0]) if part.operation == "name" else None
    )


def as_lists(formula: Formula) -> list[Any]:
    """For JSON: the operation, then its arguments."""
    if formula.operation == "data":
        return [formula.operation, repr(formula.arguments[0])]
    arguments = (as_lists(a) if isinstance(a, Formula) else a for a in formula.arguments)
    return [formula.operation, *arguments]


def nodes(formula: Formula, closed: Collection[str] = ()) -> list[Formula]:
    """All its parts, but for the arguments of `closed` operations."""
    found, waiting = [], [formula]
    while waiting:
        found.append(part := waiting.pop())
        if isinstance(part.arguments[0], Formula) and part.operation not in closed:
            waiting += part.arguments[::-1]
    return found


def parts_of_kind(operations: Collection[str], formulas: Iterable[Formula]) -> list[Formula]:
    """Each once, in the order of writing."""
    every = (node for formula in formulas for node in nodes(formula))
    return list(dict.fromkeys(node for node in every if node.operation in operations))


def summands(formula: Formula) -> list[Formula]:
    """With the signs and the sums within it opened."""
    operation, arguments = formula
    if operation == "neg":
        return list(map(negated, summands(arguments[0])))
    return [s for each in arguments for s in summands(each)] if operation == "add" else [formula]


@lru_cache(maxsize=4096)
def names_in(formula: Formula) -> frozenset[str]:
    return frozenset(node.arguments[0] for node in nodes(formula) if node.operation == "name")


def is_linear(formula: Formula, variables: Collection[str]) -> bool:
    if formula.operation in LEAVES:
        return True
    varying = [a for a in formula.arguments if not names_in(a).isdisjoint(variables)]
    if formula.operation in ("add", "neg") or (formula.operation == "mul" and len(varying) == 1):
        return all(is_linear(argument, variables) for argument in varying)
    return not varying
