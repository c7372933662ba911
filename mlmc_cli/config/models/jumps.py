"""The `jumps` key."""

import math
from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ...estimator.limits import MAX_JUMPS
from ...estimator.problem.formula import (
    ZERO,
    Formula,
    applied,
    evaluate,
    name,
    names_in,
    nodes,
    rewritten,
    substituted,
)
from ...estimator.problem.jumps import factor_of, mean_over_marks
from ...estimator.problem.model import TIME, Jump, Mark, Model
from ...estimator.problem.parser import Declared
from ...estimator.problem.spelling import match_name, suggestion
from ...estimator.problem.vocabulary import LAWS, NORMAL
from ..document import Document
from ..faults import KeyPath, shown
from ..formulas import check_new_name, check_one_law, read_formula
from ..scalars import FormulaText, as_list
from ..section import Section

MOST_KINDS = 32
"""Each is written out in every walk."""
_MOST_MARKS = 8
_MOST_EXPECTED = MAX_JUMPS // 2  # which leaves a path room for 70 deviations more
_EXAMPLE = "write [{rate: 1, draw: {J: 'normal(0, 0.1)'}, to: {x: x*exp(J)}}]"


class JumpSection(Section):
    """One kind of jump."""

    rate: FormulaText | None = Field(None, description="a formula of the states and t")
    at: Annotated[list[FormulaText], BeforeValidator(as_list)] | None = Field(
        None, description="the times, in place of a rate"
    )
    draw: dict[str, FormulaText] | None = Field(
        None, max_length=_MOST_MARKS, description="numbers that are drawn anew for each jump"
    )
    to: dict[str, FormulaText] = Field(
        min_length=1, description="the states' new values, from the old, as in {x: x - 1}"
    )


def _kinds(value: Any) -> Any:
    for each in as_list(value):
        if not isinstance(each, dict | JumpSection):
            raise ValueError(f"found {shown(each)}; {_EXAMPLE}")
    return as_list(value)


Jumps = Annotated[list[JumpSection], Field(max_length=MOST_KINDS), BeforeValidator(_kinds)]


class _Reader:
    def __init__(self, document: Document, path: KeyPath, model: Model) -> None:
        self._document, self._path, self._model = document, path, model
        self._known = {key: value for key, value in model.start.items() if key.isidentifier()}

    def complain(self, message: str, *place: str | int) -> None:
        self._document.complain((*self._path, *place), message)

    def _formula(self, text: str, *place: str | int, own: Declared | None = None) -> Formula:
        return read_formula(self._document, (*self._path, *place), text, self._known, own=own)

    def rate(self, text: str) -> Formula:
        rate = self._formula(text, "rate")
        if not 0 <= (value := evaluate(rate, self._known)) < math.inf:
            self.complain(f"is {value:g} at the start; a rate is a number of at least 0", "rate")
        return rate

    def times(self, texts: Sequence[str]) -> tuple[Formula, ...]:
        times, before = [self._formula(text, "at", i) for i, text in enumerate(texts)], 0.0
        for i, time in enumerate(times):
            if read := names_in(time) & {*self._model.states, TIME}:
                self.complain(f"reads {min(read)}; a time is the same for all paths", "at", i)
            elif not before < (value := evaluate(time, self._known)):
                mend = f"is not after {before:g}; list the times in rising order"
                mend = mend if i else "is not after 0; change the start instead"
                self.complain(f"{value:g} {mend}", "at", i)
            else:
                before = value
                continue
            break
        if times and before >= (first := evaluate(times[0], self._known)) > self._model.horizon:
            message = f"{first:g} is past T, so no jump comes; list the times, not their number"
            self._document.warn((*self._path, "at"), message)
        return tuple(times)

    def marks(self, texts: dict[str, str]) -> tuple[list[Mark], dict[str, Formula]]:
        """And each of the user's names in terms of them. A law may read the states and others."""
        for own in texts:
            check_new_name(self._document, (*self._path, "draw", own), self._known)
        self._known |= dict.fromkeys(texts, math.nan)
        declared = Declared({**self._document.declared.functions, **LAWS})
        marks, laws = list[Mark](), dict[str, Formula]()
        for own, text in texts.items():
            faults, law = len(self._document.faults), self._formula(text, "draw", own, own=declared)
            if len(self._document.faults) == faults:
                check_one_law(self._document, (*self._path, "draw", own), law)
            exponential = applied("exponential", name(NORMAL))
            marks.append(Mark(f"the mark {own}", exponential in nodes(law)))
            standard = dict.fromkeys((exponential, name(NORMAL)), name(marks[-1].name))
            laws[own] = rewritten(law, standard.get)
        try:
            order = TopologicalSorter({x: sorted(names_in(f) & {*laws}) for x, f in laws.items()})
            for own in order.static_order():
                laws[own] = substituted(laws[own], laws)
        except CycleError as error:
            self.complain(f"is made of itself ({' → '.join(error.args[1])}); untie them", "draw")
        return marks, laws

    def moves(self, texts: dict[str, str], laws: dict[str, Formula]) -> dict[str, Formula]:
        moves, states = dict[str, Formula](), self._model.own_states
        for own, text in texts.items():
            if (state := match_name(own, states)) is None:
                self.complain(f"is not a state; {suggestion(own, states)}", "to", own)
            elif state in moves:
                self.complain(f"repeats {state}; delete one of the two", "to", own)
            else:
                moves[state] = substituted(self._formula(text, "to", own), laws)
        return moves

    def jump(self, section: JumpSection) -> Jump:
        if (section.rate is None) == (not section.at):
            given = "has both rate and at" if section.at else "has neither rate nor at"
            self.complain(f"{given}; give a rate, or the times as in at: [0.25, 0.75]")
        rate = ZERO if section.rate is None else self.rate(section.rate)
        times = self.times(section.at or ())
        marks, laws = self.marks(section.draw or {})
        moves = self.moves(section.to, laws)
        read = set().union(*map(names_in, moves.values()))
        return Jump(rate, times, tuple(m for m in marks if m.name in read), tuple(moves.items()))


def _check_sizes(document: Document, path: KeyPath, jump: Jump, model: Model) -> None:
    typical = model.start | {mark.name: 1.0 * mark.is_exponential for mark in jump.marks}
    for state, new in jump.to:
        place = (*path, "to", state) if "jumps" in path else path[:1]  # a named model's own
        factor = factor_of(state, new, model)
        if evaluate(jump.rate, typical) and not math.isfinite(evaluate(new, typical)):
            mend = "check the jump's size and the initial values"
            document.complain(place, f"a jump from the start leaves {state} undefined; {mend}")
        elif factor and mean_over_marks(factor, jump, model) == math.inf:
            mend = "nor has a payoff that grows with it; an exponential mark needs a mean below 1"
            document.warn(place, f"{state} has no finite mean, {mend}")


def _check_count(document: Document, path: KeyPath, model: Model) -> None:
    rates = sum(evaluate(jump.rate, model.start) for jump in model.jumps)
    if (count := rates * model.horizon + sum(len(j.times) for j in model.jumps)) > _MOST_EXPECTED:
        document.complain(
            path,
            f"gives a path about {count:,.0f} jumps, and the limit is {_MOST_EXPECTED:,}; shorten "
            "T, or put a diffusion in place of the small ones",
        )


def with_jumps(document: Document, kinds: dict[KeyPath, JumpSection], model: Model) -> Model:
    jumps = [_Reader(document, path, model).jump(section) for path, section in kinds.items()]
    if document.faults:
        return model
    model = replace(model, jumps=tuple(jumps)).with_spares(sum(jump.normals for jump in jumps))
    for path, jump in zip(kinds, jumps, strict=True):
        _check_sizes(document, path, jump, model)
    _check_count(document, [*kinds][-1][:2], model)
    return model
