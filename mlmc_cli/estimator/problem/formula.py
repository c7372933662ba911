"""Formulas as users write them, read by an allow-list grammar into plain trees.

Nothing is evaluated as Python. `^` and `**` are both powers, and every name is the user's own.

>>> evaluate(parse("-lambda^2 + max(S, 1)", ["lambda", "S"]), {"lambda": 3.0, "S": 5.0})
-4.0
"""

import difflib
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

MAX_LENGTH = 4000  # characters; bounds the size of the generated code
MAX_DEPTH = 30  # keeps every recursion over a formula well within Python's stack
MAX_POWER_DEPTH = 4  # each power within a power multiplies the size of the derivatives
_EXCERPT = 60  # characters shown around a fault, which fit a terminal
_LONGEST_NAME = 80  # characters compared for a suggestion, whose time grows with their square

FUNCTIONS: dict[str, Any] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATIONS: dict[str, Callable[..., Any]] = FUNCTIONS | {
    "add": lambda *terms: reduce(np.add, terms),
    "mul": lambda *factors: reduce(np.multiply, factors),
    "neg": np.negative,
    "inverse": np.reciprocal,
    "pow": np.power,
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<symbol>\*\*|\S)"
)
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*"}


class Formula(NamedTuple):
    """An operation on formulas, or a leaf: `number` holds a float, `name` a string."""

    operation: str
    arguments: tuple[Any, ...]


class FormulaError(ValueError):
    def __init__(self, problem: str, text: str, column: int) -> None:
        start = max(0, column - 1 - _EXCERPT // 2)
        excerpt = re.sub(r"\s", " ", text[start : column - 1 + _EXCERPT // 2])
        super().__init__(f"column {column}: {problem}\n{excerpt}\n{'^':>{column - start}}")
        self.column = column


def number(value: float) -> Formula:
    return Formula("number", (float(value),))


def name(text: str) -> Formula:
    return Formula("name", (text,))


ZERO = number(0)


def evaluate(formula: Formula, values: Mapping[str, Any]) -> Any:
    """The value in NumPy arithmetic; NaN or infinity where the formula is undefined."""
    if formula.operation in ("number", "name"):
        return _value(formula, values)
    with np.errstate(all="ignore"):
        value = _value(formula, values)
    return value if np.ndim(value) else float(value)


def _value(formula: Formula, values: Mapping[str, Any]) -> Any:
    operation, arguments = formula
    if operation == "number":
        return arguments[0]
    if operation == "name":
        return values[arguments[0]]
    return _OPERATIONS[operation](*[_value(argument, values) for argument in arguments])


def as_lists(formula: Formula) -> list[Any]:
    """For JSON: the operation, then its arguments."""
    arguments = (as_lists(a) if isinstance(a, Formula) else a for a in formula.arguments)
    return [formula.operation, *arguments]


def nodes(formula: Formula) -> Iterator[Formula]:
    yield formula
    for argument in formula.arguments:
        if isinstance(argument, Formula):
            yield from nodes(argument)


@lru_cache(maxsize=4096)
def names_in(formula: Formula) -> frozenset[str]:
    return frozenset(node.arguments[0] for node in nodes(formula) if node.operation == "name")


def is_linear(formula: Formula, variables: Collection[str]) -> bool:
    if formula.operation in ("name", "number"):
        return True
    varying = [a for a in formula.arguments if not names_in(a).isdisjoint(variables)]
    if formula.operation in ("add", "neg") or (formula.operation == "mul" and len(varying) == 1):
        return all(is_linear(argument, variables) for argument in varying)
    return not varying


def match_name(text: str, known: Collection[str]) -> str | None:
    """`text` itself, or the only known name that differs from it in letter case alone."""
    if text in known:
        return text
    alike = [candidate for candidate in known if candidate.casefold() == text.casefold()]
    return alike[0] if len(alike) == 1 else None


def suggestion(text: str, known: Collection[str]) -> str:
    """A "did you mean" for a name that is not known, or else the list of those that are."""
    folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(text.casefold()[:_LONGEST_NAME], folded, n=1)
    return f"did you mean {folded[close[0]]}?" if close else f"use one of: {', '.join(known)}"


def _power_depth(formula: Formula) -> int:
    inner = [_power_depth(a) for a in formula.arguments if isinstance(a, Formula)]
    return max(inner, default=0) + (formula.operation == "pow")


class _Parser:
    """Recursive descent; constant parts are folded, and checked, as they are read."""

    def __init__(self, text: str, known: Collection[str]) -> None:
        self.respelled: dict[str, str] = {}
        self.text, self.known, self.position, self.depth = text, known, 0, 0
        self.tokens = [
            (match.lastgroup, _SPELLINGS.get(match.group(), match.group()), match.start() + 1)
            for match in _TOKEN.finditer(text)
        ] + [("end", "", len(text) + 1)]

    def error(self, problem: str, position: int | None = None) -> FormulaError:
        column = self.tokens[self.position if position is None else position][2]
        return FormulaError(problem, self.text, column)

    def take(self, *symbols: str) -> str | None:
        kind, token, _ = self.tokens[self.position]
        if kind != "symbol" or token not in symbols:
            return None
        self.position += 1
        return token

    def build(self, operation: str, arguments: list[Formula], position: int) -> Formula:
        formula = Formula(operation, tuple(arguments))
        if all(argument.operation == "number" for argument in arguments):
            value = evaluate(formula, {})
            if not math.isfinite(value):
                raise self.error("this part is not a finite number", position)
            return number(value + 0.0)
        if operation == "pow" and _power_depth(formula) > MAX_POWER_DEPTH:
            raise self.error(f"powers nest more than {MAX_POWER_DEPTH} deep", position)
        return formula

    def chain(
        self, operation: str, symbols: str, undo: str, read: Callable[[], Formula]
    ) -> Formula:
        start, parts = self.position, [read()]
        while symbol := self.take(*symbols):
            position, part = self.position, read()
            parts.append(part if symbol == symbols[0] else self.build(undo, [part], position))
        return parts[0] if len(parts) == 1 else self.build(operation, parts, start)

    def sum(self) -> Formula:
        return self.chain("add", "+-", "neg", self.product)

    def product(self) -> Formula:
        return self.chain("mul", "*/", "inverse", self.signed)

    def signed(self) -> Formula:
        start = self.position
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(f"the formula nests more than {MAX_DEPTH} deep")
        if sign := self.take("+", "-"):
            result = self.signed() if sign == "+" else self.build("neg", [self.signed()], start)
        else:
            result = self.atom()
            if self.take("^"):
                result = self.build("pow", [result, self.signed()], start)
        self.depth -= 1
        return result

    def atom(self) -> Formula:
        start = self.position
        if self.take("("):
            inner = self.sum()
            self.close()
            return inner
        kind, token, _ = self.tokens[start]
        if kind not in ("number", "name"):
            raise self.error("a number, a name or ( belongs here")
        self.position += 1
        if kind == "number":
            return self.build("add", [number(float(token))], start)
        if self.take("("):
            return self.call(token, start)
        if known := match_name(token, self.known):
            if known != token:
                self.respelled[token] = known
            return name(known)
        if token.casefold() == "pi":
            return number(math.pi)
        raise self.error(f"unknown name {token}; {suggestion(token, self.known)}", start)

    def call(self, token: str, start: int) -> Formula:
        function = "log" if token.casefold() == "ln" else token.casefold()
        if function not in FUNCTIONS:
            is_factor = match_name(token, self.known)
            mend = f"write {token}*(...) to multiply" if is_factor else suggestion(token, FUNCTIONS)
            raise self.error(f"{token} is not a function; {mend}", start)
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.close()
        if len(arguments) != (needed := FUNCTIONS[function].nin):
            raise self.error(f"{function} takes {needed} argument{'s' * (needed - 1)}", start)
        return self.build(function, arguments, start)

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def unexpected(self) -> FormulaError:
        kind, token, _ = self.tokens[self.position]
        if kind == "end":
            return self.error("a ) is missing")
        if kind != "symbol" or token == "(":
            return self.error("an operator is missing; write * to multiply")
        if token == ",":
            return self.error("unexpected comma; write decimals with a point")
        if token in "<>=":
            return self.error("no comparisons here; for a > b write a - b")
        return self.error(f"unexpected {token!r}; the operators are + - * / ^")


def parse(text: str, known: Collection[str], respelled: dict[str, str] | None = None) -> Formula:
    """Read a formula in the `known` names, or raise a `FormulaError` that points at the column.

    `respelled` receives each name that was taken for a known one in another letter case.
    """
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"longer than {MAX_LENGTH} characters", text, MAX_LENGTH + 1)
    parser = _Parser(text, known)
    formula = parser.sum()
    if parser.tokens[parser.position][0] != "end":
        raise parser.unexpected()
    if respelled is not None:
        respelled |= parser.respelled
    return formula
