"""A user's formula, with its faults placed in the file."""

import math
from collections.abc import Mapping

from ..estimator.problem.formula import ZERO, Formula, FormulaError, parse
from .document import Document
from .faults import KeyPath

# What readers of mathematics take these names for, and how to write that here.
_CONSTANTS = {"e": (math.e, "exp(1), or exp(x) for e^x"), "pi": (math.pi, "3.14159265359")}
_SAME_CONSTANT = 1e-2  # relative; a parameter this close is the constant, to fewer digits


def read_formula(
    document: Document, path: KeyPath, text: str, known: Mapping[str, float]
) -> Formula:
    respelled: dict[str, str] = {}
    try:
        formula = parse(text, known, respelled)
    except FormulaError as error:
        document.complain(path, str(error))
        return ZERO
    for written, declared in respelled.items():
        value, spelling = _CONSTANTS.get(written, (known[declared], ""))
        if math.isclose(value, known[declared], rel_tol=_SAME_CONSTANT):
            document.warn(
                path,
                f"{written} is not declared, and is read as {declared}; write "
                f"{declared}, or declare {written}",
            )
        else:
            document.complain(
                path,
                f"{written} could be your {declared} or the number "
                f"{value:.5f}; write {declared}, or {spelling}",
            )
    return formula
