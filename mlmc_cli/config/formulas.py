"""A user's formula, with its faults placed in the file."""

from collections.abc import Collection

from ..estimator.problem.formula import ZERO, Formula, FormulaError, parse
from .document import Document
from .faults import KeyPath


def read_formula(document: Document, path: KeyPath, text: str, known: Collection[str]) -> Formula:
    try:
        return parse(text, known)
    except FormulaError as error:
        document.complain(path, str(error))
        return ZERO
