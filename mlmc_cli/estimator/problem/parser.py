"""Formulas as users write them, read by an allow-list grammar into plain trees.

Nothing is evaluated as Python. `^` and `**` are both powers, and every name is the user's own.

>>> evaluate(parse("-lambda^2 + max(S, 1)*(S > 4)", ["lambda", "S"]), {"lambda": 3.0, "S": 5.0})
-4.0
"""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from .formula import (
    ABOVE,
    DATES,
    OVER_THE_PATH,
    REACHES,
    Formula,
    applied,
    difference,
    evaluate,
    name,
    names_in,
    number,
    parts_of_kind,
    product_of,
)
from .spelling import function_suggestion, match_name, suggestion
from .vocabulary import (
    CONSTANTS,
    FUNCTION_MENDS,
    FUNCTIONS,
    NEVER_SHADOWED,
    PATH_FUNCTIONS,
    SIGNS,
    SYNONYMS,
    TOKEN_MENDS,
    Function,
)

MAX_LENGTH = 4000  # characters, beside lists of dates; bounds the size of the generated code
MAX_DEPTH = 30  # keeps every recursion over a formula well within Python's stack
MAX_POWER_DEPTH = 4  # each power within a power multiplies the size of the derivatives
MAX_PARTS = 2 * MAX_LENGTH  # `sign` and chained comparisons repeat their arguments
_DEEPEST = 5 * MAX_DEPTH  # operations within each other, once named parts are written out
_EXCERPT = 60  # characters shown around a fault, which fit a terminal

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<exponent>⁻?[{_RAISED}]+)"
    rf"|(?P<library>(?:np|numpy|math|sympy|sp|scipy\.special)\.)?(?P<name>[^\W\d][^\W{_RAISED}]*)"
    r"|(?P<symbol>\*\*|[<>=!]=|=[<>]|&&|\|\||\S)"
)

_Token = tuple[str | None, str, int]  # its kind, its text and its column


class Declared(NamedTuple):
    """A user's names that stand for more than a number."""

    functions: Mapping[str, Function] = {}
    parts: Mapping[str, Formula] = {}


NOTHING_DECLARED = Declared()


class FormulaError(ValueError):
    def __init__(self, problem: str, text: str, column: int) -> None:
        start = max(0, column - 1 - _EXCERPT // 2)
        excerpt = re.sub(r"\s", " ", text[start : column - 1 + _EXCERPT // 2])
        super().__init__(f"column {column}: {problem}\n{excerpt}\n{'^':>{column - start}}")
        self.column = column


def _tokens(text: str) -> Iterator[_Token]:
    """A name that is written as a library's is that of a function or a constant."""
    for match in _TOKEN.finditer(text):
        token, column = match[match.lastgroup or 0], match.start() + 1
        if match["exponent"]:
            yield "symbol", "^", column
            yield "number", unicodedata.normalize("NFKC", token).replace("−", "-"), column
        else:
            yield (
                "library" if match["library"] else match.lastgroup,
                SIGNS.get(token, token),
                column,
            )
    yield "end", "", len(text) + 1


def _size(formula: Formula) -> int:
    if formula.operation == DATES:
        return 1
    return 1 + sum(_size(a) for a in formula.arguments if isinstance(a, Formula))


def _depth(formula: Formula) -> int:
    return 1 + max((_depth(a) for a in formula.arguments if isinstance(a, Formula)), default=0)


def _power_depth(formula: Formula) -> int:
    inner = [_power_depth(a) for a in formula.arguments if isinstance(a, Formula)]
    return max(inner, default=0) + (formula.operation == "pow")


class _Parser:
    """Recursive descent; constant parts are folded, and checked, as they are read."""

    def __init__(self, text: str, known: Collection[str], sees_path: bool, own: Declared) -> None:
        self.respelled: dict[str, str] = {}
        self.own, self.known = own, [*known, *own.parts]
        self.text, self.position, self.depth = text, 0, 0
        self.functions = FUNCTIONS | PATH_FUNCTIONS if sees_path else FUNCTIONS
        self.tokens = list(_tokens(text))

    def error(self, problem: str, position: int | None = None) -> FormulaError:
        column = self.tokens[self.position if position is None else position][2]
        return FormulaError(problem, self.text, column)

    def take(self, *symbols: str) -> str | None:
        kind, token, _ = self.tokens[self.position]
        if kind != "symbol" or token not in symbols:
            return None
        self.position += 1
        return token

    def checked(self, formula: Formula, position: int) -> Formula:
        if not (names_in(formula) or parts_of_kind(OVER_THE_PATH, [formula])):
            value = evaluate(formula, {})
            if not math.isfinite(value):
                raise self.error("this part is not a finite number", position)
            return number(value + 0.0)
        if formula.operation == "pow" and _power_depth(formula) > MAX_POWER_DEPTH:
            raise self.error(f"powers nest more than {MAX_POWER_DEPTH} deep", position)
        if _size(formula) > MAX_PARTS:
            repeated = "named parts" if self.own.parts else "signs or comparisons"
            raise self.error(f"too many {repeated} lie within each other", position)
        return formula

    def build(self, operation: str, arguments: list[Formula], position: int) -> Formula:
        return self.checked(applied(operation, *arguments), position)

    def chain(
        self, operation: str, symbols: str, undo: str, read: Callable[[], Formula]
    ) -> Formula:
        start, parts = self.position, [read()]
        while symbol := self.take(*symbols):
            position, part = self.position, read()
            parts.append(part if symbol == symbols[0] else self.build(undo, [part], position))
        return parts[0] if len(parts) == 1 else self.build(operation, parts, start)

    def comparison(self) -> Formula:
        """a < b < c is (a < b)·(b < c)."""
        start, left, links = self.position, self.sum(), list[Formula]()
        while symbol := self.take("<", "<=", ">", ">="):
            right = self.sum()
            gap = difference(left, right) if ">" in symbol else difference(right, left)
            links.append(self.build(REACHES if "=" in symbol else ABOVE, [gap], start))
            left = right
        return self.checked(product_of(links), start) if links else left

    def sum(self) -> Formula:
        return self.chain("add", "+-", "neg", self.product)

    def product(self) -> Formula:
        return self.chain("mul", "*/", "inverse", self.signed)

    def signed(self) -> Formula:
        start = self.position
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(f"the formula nests more than {MAX_DEPTH} deep")
        if sign := self.take("+", "-", "√"):
            result = self.signed()
            if sign != "+":
                result = self.build("neg" if sign == "-" else "sqrt", [result], start)
        else:
            result = self.atom()
            if self.take("^"):
                result = self.build("pow", [result, self.signed()], start)
        self.depth -= 1
        return result

    def atom(self) -> Formula:
        start = self.position
        if self.take("("):
            inner = self.comparison()
            self.close()
            return inner
        kind, token, _ = self.tokens[start]
        if kind not in ("number", "name", "library"):
            mend = TOKEN_MENDS.get(token) if token != "," else None
            raise self.error(mend or "a number, a name or ( belongs here")
        self.position += 1
        if kind == "number":
            return self.build("add", [number(float(token))], start)
        declared = self.known if kind == "name" else ()
        if self.take("("):
            return self.call(token, declared, start)
        if known := match_name(token, declared):
            if known != token:
                self.respelled[token] = known
            return self.named(known, start)
        if constant := CONSTANTS.get(token if len(token) == 1 else token.casefold()):
            return number(constant)
        if token.casefold() in self.functions or token in self.own.functions:
            raise self.error(f"{token} is a function; write {token}(...)", start)
        # A state is not its start.
        others = [known for known in self.known if known.casefold() != f"{token.casefold()}0"]
        mend = suggestion(token, others) if others else "only numbers belong here"
        raise self.error(TOKEN_MENDS.get(token) or f"unknown name {token}; {mend}", start)

    def named(self, known: str, start: int) -> Formula:
        part = self.own.parts.get(known, name(known))
        if part.operation == DATES:
            raise self.error(
                f"{known} is a list of dates; write sum(f, {known}) or the like", start
            )
        if self.depth + _depth(part) > _DEEPEST:
            raise self.error(f"{known} nests too deep; name fewer parts within each other", start)
        return part

    def dates(self) -> Formula:
        """A list, by its name or in brackets; or else a formula."""
        listed = self.own.parts.get(self.tokens[self.position][1])
        if listed and listed.operation == DATES:
            self.position += 1
            return listed
        if not self.take("["):
            return self.comparison()
        if self.take("]"):
            raise self.error("the list of dates is empty; write one as in [0.25, 0.5, 1]")
        times = [self.sum()]
        while self.take(",") and self.tokens[self.position][1] != "]":
            times.append(self.sum())
        if not self.take("]"):
            raise self.error("a ] is missing; write dates as in [0.25, 0.5, 1]")
        return applied(DATES, *times)

    def function(self, token: str, declared: Collection[str], start: int) -> str:
        folded = token.casefold()
        function = SYNONYMS.get(folded, folded)
        is_shadowed = token in declared and folded not in (*NEVER_SHADOWED, "ln")
        if function in self.functions and not is_shadowed:
            return function
        if match_name(token, declared):
            inside = [text for _, text, _ in self.tokens[self.position :][:2]]
            is_dated = inside in (["t", ")"], ["T", ")"])
            mend = f"write {token} alone" if is_dated else f"write {token}*(...) to multiply"
            if "at" in self.functions and not is_dated:
                time = inside[0] if inside[1:] == [")"] else "time"
                mend = f"write at({token}, {time}) for its value then, or {token}*(...) to multiply"
        elif function in PATH_FUNCTIONS:
            mend = "use it in a quantity's of or phi, or make it a state of the model"
            raise self.error(f"{token} reads the whole path; {mend}", start)
        else:
            mend = FUNCTION_MENDS.get(folded) or function_suggestion(
                token, [*self.own.functions, *self.functions]
            )
        raise self.error(f"{token} is not a function; {mend}", start)

    def call(self, token: str, declared: Collection[str], start: int) -> Formula:
        is_plain = self.tokens[start][0] == "name"
        own = match_name(token, self.own.functions) if is_plain else None
        known = own or self.function(token, declared, start)
        function = (self.own.functions if own else self.functions)[known]
        arguments = [self.comparison()]
        while self.take(","):
            arguments.append(self.dates() if known in PATH_FUNCTIONS else self.comparison())
        self.close()
        if not function.fewest <= len(arguments) <= function.most:
            over_time = f"running_{known}" in self.functions
            mend = f"; over time, write running_{known}(...)" * over_time
            mend += "; write sum(f, 12), or sum(f, [0.5, 1])" * (known == "sum" and not own)
            raise self.error(f"{known} takes {function.arguments_in_words}{mend}", start)
        try:
            built = function.build(*arguments)
        except ValueError as error:
            raise self.error(str(error), start) from None
        return self.checked(built, start)

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def unexpected(self) -> FormulaError:
        kind, token, _ = self.tokens[self.position]
        if kind == "end":
            return self.error("a ) is missing")
        if token in TOKEN_MENDS:
            return self.error(TOKEN_MENDS[token])
        if kind != "symbol" or token in ("(", "√"):
            return self.error("an operator is missing; write * to multiply")
        return self.error(f"unexpected {token!r}; the operators are + - * / ^ < <= > >=")


def parse(
    text: str,
    known: Collection[str],
    respelled: dict[str, str] | None = None,
    sees_path: bool = False,
    own: Declared = NOTHING_DECLARED,
) -> Formula:
    """Read a formula in the `known` names, or raise a `FormulaError` that points at the column.

    `respelled` receives each name that was taken for a known one in another letter case. What
    `sees_path` may also be a list of dates.
    """
    if len(re.sub(r"\[[^][]*\]", "", text) if sees_path else text) > MAX_LENGTH:
        raise FormulaError(f"longer than {MAX_LENGTH} characters", text, MAX_LENGTH + 1)
    parser = _Parser(text, known, sees_path, own)
    formula = parser.dates() if sees_path else parser.comparison()
    if parser.tokens[parser.position][0] != "end":
        raise parser.unexpected()
    if respelled is not None:
        respelled |= parser.respelled
    return formula
