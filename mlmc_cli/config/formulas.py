"""A user's formula, with its faults placed in the file."""

import math
from collections.abc import Mapping

from ..estimator.problem.formula import (
    OVER_THE_PATH,
    ZERO,
    Formula,
    applied,
    evaluate,
    names_in,
    number,
    rewritten,
)
from ..estimator.problem.model import TIME, Model
from ..estimator.problem.over_the_path import in_plain_terms
from ..estimator.problem.parser import FormulaError, parse
from .document import Document
from .faults import KeyPath

# What readers of mathematics take these names for, and how to write that here.
_CONSTANTS = {"e": (math.e, "exp(1), or exp(x) for e^x"), "pi": (math.pi, "3.14159265359")}
_WHOLE = 1e-9  # relative; 252*T is meant to be a whole number, whatever rounding makes of it
_SAME_CONSTANT = 1e-2  # relative; a parameter this close is the constant, to fewer digits


def read_formula(
    document: Document,
    path: KeyPath,
    text: str,
    known: Mapping[str, float],
    sees_path: bool = False,
) -> Formula:
    respelled: dict[str, str] = {}
    try:
        formula = parse(text, [name for name in known if name.isidentifier()], respelled, sees_path)
    except FormulaError as error:
        document.complain(path, str(error))
        return ZERO
    for written, declared in respelled.items():
        value, spelling = _CONSTANTS.get(written, (known[declared], ""))
        if not spelling or math.isclose(value, known[declared], rel_tol=_SAME_CONSTANT):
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


def read_of_the_path(document: Document, path: KeyPath, text: str, model: Model) -> Formula:
    """A quantity's formula, with each number of dates worked out."""

    def counted(part: Formula) -> Formula | None:
        if part.operation not in OVER_THE_PATH or len(part.arguments) == 1:
            return None
        argument, dates = part.arguments
        is_constant = names_in(dates).isdisjoint([*model.states, TIME])
        count = evaluate(dates, model.start) if is_constant else math.nan
        if not (0 < count < math.inf and math.isclose(count, round(count), rel_tol=_WHOLE)):
            found = f"{count:g}" if is_constant else "not a constant"
            mend = "give a whole number such as 12, or leave it out for all times"
            document.complain(path, f"the number of dates in {part.operation} is {found}; {mend}")
            count = 1
        return applied(part.operation, argument, number(round(count)))

    formula = read_formula(document, path, text, model.start, sees_path=True)
    return in_plain_terms(rewritten(formula, counted), model.states)
