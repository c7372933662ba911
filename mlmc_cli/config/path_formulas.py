"""A quantity's formulas: their dates, their conditions, and the parts that `where` names."""

import math
from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from ..estimator.problem.formula import (
    AT,
    DATES,
    ONE,
    OVER_THE_PATH,
    PREVIOUS,
    RUNNING,
    ZERO,
    Formula,
    applied,
    evaluate,
    names_in,
    nodes,
    number,
    rewritten,
)
from ..estimator.problem.model import Model
from ..estimator.problem.over_the_path import dates_of, in_plain_terms, is_fixed, stop_of
from ..estimator.problem.payoff import as_event
from ..estimator.problem.time_switches import SAME_TIME, is_time_switch
from .document import Document
from .faults import KeyPath, shown
from .formulas import check_new_name, read_formula

_WHOLE = 1e-9  # relative; 252*T is meant to be a whole number, whatever rounding makes of it


class _FaultError(Exception):
    pass


class _Dates:
    """Checks those of each function of the path, and hands them on to any `previous` within it."""

    def __init__(self, model: Model) -> None:
        self._model, self._start = model, model.start
        self.doubts = list[str]()

    def _constant(self, formula: Formula) -> float:
        return evaluate(formula, self._start) if is_fixed(formula, self._model.states) else math.nan

    def _counted(self, count: Formula, function: str) -> Formula:
        found = self._constant(count)
        if 0 < found < math.inf and math.isclose(found, round(found), rel_tol=_WHOLE):
            return number(round(found))
        mend = f"give a whole number such as 12, or a list such as [{self._model.horizon:g}]"
        mend += ", or leave it out for all times" * (function != "sum")
        shown_count = "not a constant" if math.isnan(found) else f"{found:g}"
        raise _FaultError(f"the number of dates in {function} is {shown_count}; {mend}")

    def _listed(self, dates: Formula, function: str) -> Formula:
        times, horizon = list(map(self._constant, dates.arguments)), self._model.horizon
        if any(map(math.isnan, times)):
            mend = "or a first_time; for the earlier of two, write first_time(max(x > 1, t >= 0.5))"
            raise _FaultError(
                f"a time in {function} must be a constant" + f" {mend}" * (function == AT)
            )
        if late := [time for time in times if time > horizon * (1 + SAME_TIME)]:
            mend = "raise model.T, or give dates in its units"
            raise _FaultError(
                f"the date {late[0]:.12g} in {function} is past T = {horizon:.12g}; {mend}"
            )
        if min(times) < 0:
            raise _FaultError(
                f"the date {min(times):g} in {function} is before 0; paths start at 0"
            )
        for early, later in pairwise(times):
            if later - early <= 2 * SAME_TIME * horizon:
                fault = f"has the date {later:g} after {early:g}"
                raise _FaultError(f"{function} {fault}; list each date once, in rising order")
        return dates

    def _first_of(self, dates: Formula | None) -> float:
        if dates is None or dates.operation == DATES:
            return self._constant(dates.arguments[0]) if dates else 0.0
        return float(self._model.horizon / dates.arguments[0])

    def _doubt_foresight(self, formula: Formula, function: str, dates: Formula | None) -> None:
        parts = nodes(formula, OVER_THE_PATH)
        times = (self._first_of(dates_of(part)) for part in parts if part.operation == AT)
        is_guarded = any(is_time_switch(part, self._model) for part in parts)
        last = max(times, default=0.0)
        if last > self._first_of(dates) + SAME_TIME * self._model.horizon and not is_guarded:
            self.doubts.append(
                f"{function} cannot look ahead, so before t = {last:g} the at(f, {last:g}) within "
                f"it is the present f; if it should start then, multiply by (t > {last:g})"
            )

    def checked(self, formula: Formula, outer: Formula | None = None) -> Formula:
        """`outer` are the dates of the function that it stands in."""

        def function(part: Formula) -> Formula | None:
            if part.operation not in OVER_THE_PATH:
                return None
            operation, (inner, *rest) = part
            word = "first_time" if operation == RUNNING else operation
            if operation == PREVIOUS:
                if outer is None:
                    mend = "write sum(x - previous(x), 12) or the like, or at(x, 0.5) for one date"
                    raise _FaultError(f"previous needs a function on dates around it; {mend}")
                return applied(PREVIOUS, self.checked(inner, outer), outer)
            if stop := stop_of(part):
                stop = self.checked(stop)
                return applied(AT, self.checked(inner, dates_of(stop)), stop)
            rest = [
                (self._listed if d.operation == DATES else self._counted)(d, word) for d in rest
            ]
            dates = rest[0] if rest else None
            inner = self.checked(inner, None if operation == AT else dates)
            self._doubt_foresight(inner, word, dates)
            return applied(operation, _condition(inner) if operation == RUNNING else inner, *rest)

        return rewritten(formula, function)


def _condition(formula: Formula) -> Formula:
    if (event := formula if formula in (ZERO, ONE) else as_event(formula)) is None:
        mend = "write a comparison such as x >= 1; multiply two for both, and add them for either"
        raise _FaultError(f"first_time needs a condition; {mend}")
    return event


def read_of_the_path(
    document: Document, path: KeyPath, text: str, model: Model, is_inner: bool = False
) -> Formula:
    """A quantity's formula, with each number of dates worked out."""
    formula, dates = read_formula(document, path, text, model.start, sees_path=True), _Dates(model)
    try:
        if formula.operation == DATES:
            raise _FaultError("is a list of dates; write sum(x, [0.5, 1]) or the like")
        formula = dates.checked(formula)
    except _FaultError as fault:
        document.complain(path, str(fault))
        return ZERO
    for doubt in dates.doubts:
        document.warn(path, doubt)
    return in_plain_terms(formula, model.states, is_inner)


def declare_parts(document: Document, where: Mapping[str, str | list[str]], model: Model) -> None:
    """Each is read after those that it names, and is written out wherever it is used."""
    texts = {k: v if isinstance(v, str) else f"[{', '.join(v)}]" for k, v in where.items()}
    taken, declared = [*model.start, *document.declared.functions], document.declared
    if [key for key in texts if not check_new_name(document, ("quantity", "where", key), taken)]:
        return
    scratch, known = (
        replace(document, faults=[], doubts=[]),
        model.start | dict.fromkeys(texts, 1.0),
    )
    uses = {
        key: sorted(texts.keys() & names_in(read_formula(scratch, (), text, known, sees_path=True)))
        for key, text in texts.items()
    }
    parts = dict(declared.parts) | dict.fromkeys(texts, ONE)
    document.declared = declared._replace(parts=parts)
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        message = f"is made of itself ({' → '.join(map(shown, circle))}); write one of them out"
        document.complain(("quantity", "where", circle[0]), message)
        return
    for key in order:
        path, faults = ("quantity", "where", key), len(document.faults)
        parts[key] = read_formula(document, path, texts[key], model.start, sees_path=True)
        if len(document.faults) > faults:
            return
