"""A user's formula, with its faults placed in the file."""

import math
from collections.abc import Collection, Mapping

from ..estimator.problem.formula import ZERO, Formula, nodes
from ..estimator.problem.model import HORIZON, TIME
from ..estimator.problem.parser import Declared, FormulaError, parse
from ..estimator.problem.vocabulary import NORMAL
from .document import Document
from .faults import KeyPath

# What readers of mathematics take these names for, and how to write that here.
_CONSTANTS = {"e": (math.e, "exp(1), or exp(x) for e^x"), "pi": (math.pi, "3.14159265359")}
_SAME_CONSTANT = 1e-2  # relative; a parameter this close is the constant, to fewer digits


def read_formula(
    document: Document,
    path: KeyPath,
    text: str,
    known: Mapping[str, float],
    sees_path: bool = False,
    own: Declared | None = None,
) -> Formula:
    respelled: dict[str, str] = {}
    names = [name for name in known if name.isidentifier()]
    try:
        formula = parse(text, names, respelled, sees_path, own or document.declared)
    except FormulaError as error:
        document.complain(path, str(error))
        return ZERO
    for written, declared in respelled.items():
        value, spelling = _CONSTANTS.get(written, (math.nan, ""))
        if not spelling or math.isclose(
            value, known.get(declared, math.nan), rel_tol=_SAME_CONSTANT
        ):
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


def check_one_law(document: Document, path: KeyPath, formula: Formula) -> None:
    if (laws := sum(part.arguments == (NORMAL,) for part in nodes(formula))) != 1:
        mend = "write normal(mean, deviation), uniform(low, high) or exponential(mean)"
        mend = "give each a name of its own" if laws else mend
        document.complain(path, f"has {laws or 'no'} law{'s' * (laws > 1)}; {mend}")


def check_new_name(document: Document, path: KeyPath, taken: Collection[str]) -> bool:
    """The name is the end of the path."""
    if not (name := str(path[-1])).isidentifier():
        fault = "is not a name; use letters, digits and _, and begin with a letter"
    elif name in (TIME, HORIZON):
        fault = "is taken (t is time and T is model.T); choose another name"
    elif name in taken:
        fault = "names something else in the model too; choose another name"
    else:
        return True
    document.complain(path, fault)
    return False
