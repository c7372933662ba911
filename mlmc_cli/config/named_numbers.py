"""Numbers that are written as formulas of other numbers, such as `mu: r - q`."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, get_args

from ..estimator.problem.formula import evaluate, names_in
from ..estimator.problem.model import TIME
from ..estimator.problem.parser import Declared, FormulaError, parse
from ..estimator.problem.vocabulary import LAWS, NORMAL
from .document import Document
from .faults import KeyPath, shown
from .formulas import check_one_law, read_formula
from .scalars import is_formula_like, read_number
from .section import Section

MAX_CHAIN = 50  # numbers, each made of the next; keeps the recursion within Python's stack
_STAND_IN = 0.5  # after a complaint; every key allows it, so no second complaint follows


def _holds_numbers(annotation: Any) -> bool:
    """A table's are plain, so that a large one is quick to read."""
    return annotation is float or any(map(_holds_numbers, get_args(annotation)))


def _is_a_law(path: KeyPath) -> bool:
    return path[:2] == ("model", "draw")


def _is_number(value: Any) -> bool:
    try:
        read_number(value)
    except ValueError:
        return False
    return True


def _reads_as_formula(text: str, known: Collection[str]) -> bool:
    """A stray word or a decimal comma is better reported as no number."""
    try:
        return bool(names_in(parse(text, known)))
    except FormulaError:
        return is_formula_like(text) and bool(re.search(r"[^\W\d_eE]", text)) and "%" not in text


def mapped(value: Any, path: KeyPath, change: Callable[[KeyPath, Any], Any]) -> Any:
    if isinstance(value, dict):
        return {key: mapped(entry, (*path, key), change) for key, entry in value.items()}
    if isinstance(value, list):
        return [mapped(entry, (*path, index), change) for index, entry in enumerate(value)]
    return change(path, value)


class NamedNumbers:
    """`written` gives each name's place in the file, and what stands there."""

    def __init__(self, document: Document, written: Mapping[str, tuple[KeyPath, Any]]) -> None:
        self._document, self._written = document, written
        self._values: dict[KeyPath, float] = {}
        self._waiting: list[KeyPath] = []

    def _named(self, name: str) -> float:
        value = self._resolved(*self._written[name])
        return read_number(value) if _is_number(value) else _STAND_IN

    def _evaluated(self, path: KeyPath, text: str) -> float:
        if not self._written:  # the model is at fault, so its names are not known
            return _STAND_IN
        faults = len(self._document.faults)
        known = {name: _plain(value) for name, (_, value) in self._written.items()}
        own = Declared(LAWS) if _is_a_law(path) else None
        formula = read_formula(self._document, path, text, known | {TIME: math.nan}, own=own)
        if own and len(self._document.faults) == faults:
            check_one_law(self._document, path, formula)
        if TIME in names_in(formula):
            mend = "write what changes in time into the formulas of a model: {name: sde}"
            if path[1] in ("reflecting", "absorbing"):
                mend = "for a wall that moves, make the distance to it the state, or use first_time"
            self._document.complain(path, f"is one number, so it cannot read t; {mend}")
            return _STAND_IN
        values = {name: self._named(name) for name in sorted(names_in(formula) - {NORMAL})}
        value = evaluate(formula, values | {NORMAL: 0.0})
        if len(self._document.faults) > faults:
            return _STAND_IN
        if not math.isfinite(value):
            self._document.complain(path, "is not a finite number; check the values that it reads")
            return _STAND_IN
        self._document.made_of_names[path] = text, formula
        return float(value)

    def _resolved(self, path: KeyPath, value: Any) -> Any:
        if path in self._values:
            return self._values[path]
        is_text = isinstance(value, str)
        if not (is_text and (_is_a_law(path) or _reads_as_formula(value, self._written))):
            return value
        if path in self._waiting:
            circle = [*self._waiting[self._waiting.index(path) :], path]
            names = " → ".join(shown(each[-1]) for each in circle)
            message = f"is made of itself ({names}); give one of them a number"
            self._document.complain(path, message)
        elif len(self._waiting) > MAX_CHAIN:
            message = f"ends a chain of over {MAX_CHAIN} formulas; give one of them a number"
            self._document.complain(path, message)
        else:
            self._waiting.append(path)
            self._values[path] = self._evaluated(path, value)
            self._waiting.pop()
        return self._values.get(path, _STAND_IN)

    def filled_in(self, key: str, entries: dict[str, Any], kind: type[Section]) -> dict[str, Any]:
        """A section's entries, with numbers in place of such formulas."""
        for name, (path, law) in self._written.items():
            if _is_a_law(path) and isinstance(law, str | float | int):
                self._document.medians[name] = self._resolved(path, str(law))
        return {
            name: mapped(value, (key, name), self._resolved)
            if _holds_numbers(kind.model_fields[name].annotation)
            else value
            for name, value in entries.items()
        }


def _plain(value: Any) -> float:
    return read_number(value) if _is_number(value) else math.nan


def as_written(config: dict[str, Any], document: Document) -> dict[str, Any]:
    """With the formulas put back, so that a change in one number still moves the others."""
    texts = {path: text for path, (text, _) in document.made_of_names.items()}
    return dict(mapped(config, (), texts.get)) if texts else config
