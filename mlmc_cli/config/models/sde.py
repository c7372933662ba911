"""A model that the user writes as formulas."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ...estimator.problem.formula import (
    COMPARISONS,
    TABLE,
    ZERO,
    Formula,
    evaluate,
    names_in,
    parts_of_kind,
)
from ...estimator.problem.model import HORIZON, TIME, Model
from ...estimator.problem.spelling import match_name, suggestion
from ...estimator.problem.stratonovich import as_ito
from ..document import Document
from ..faults import KeyPath, shown
from ..formulas import check_new_name, read_formula
from ..scalars import (
    AS_WORD,
    MAX_DIMENSION,
    FormulaText,
    FormulaTexts,
    Names,
    Number,
    Positive,
    as_list,
)
from .correlation import CorrelationRows, read_correlation
from .section import ModelSection, named_entries

_Diffusion = tuple[tuple[Formula, ...], ...]


def _without_accents(word: Any) -> Any:
    return "ito" if word in ("itô", "itō") else word


class Sde(ModelSection):
    """Any SDE, dX = drift dt + diffusion dW, in formulas of the states, the parameters and t."""

    name: Literal["sde"]
    T: Positive = Field(description="the final time")
    states: dict[str, Number] = Field(
        min_length=1, max_length=MAX_DIMENSION, description="each state's initial value"
    )
    parameters: dict[str, Number] = Field({}, description="named numbers for the formulas")
    drift: dict[str, FormulaText] = Field(description="a formula for each state")
    diffusion: dict[str, FormulaTexts] = Field(
        description="for each state, one formula per Brownian motion"
    )
    noise: Annotated[Literal["shared", "independent"], AS_WORD] | None = Field(
        None, description="with one diffusion formula per state: one Brownian motion, or one each"
    )
    nonnegative: Names = Field([], description="states that formulas see clipped at zero")
    correlation: CorrelationRows | None = Field(None, description="of the Brownian motions")
    calculus: (
        Annotated[Literal["ito", "stratonovich"], BeforeValidator(_without_accents), AS_WORD] | None
    ) = Field(None, description="how diffusion dW is meant; ito if it is left out")

    title = "SDE"

    @classmethod
    def named_numbers(cls, entries: Mapping[str, Any]) -> dict[str, tuple[KeyPath, Any]]:
        own = named_entries(entries, "parameters") | named_entries(entries, "draw")
        return {**own, HORIZON: (("model", HORIZON), entries.get(HORIZON))}

    def names_at(self, place: KeyPath, model: Model) -> tuple[str, ...]:
        return () if place[0] == "correlation" else (str(place[-1]),)

    def build(self, document: Document) -> Model:
        _check_names(document, self)
        drift = {
            state: _coefficient(document, self, path, text)
            for state, (path, text) in _by_state(document, "drift", self).items()
        }
        diffusion = _with_noise(document, self, _diffusion(document, self))
        model = Model(
            dict(self.states),
            dict(self.parameters),
            tuple(drift.get(state, ZERO) for state in self.states),
            diffusion,
            self.T,
            _nonnegative(document, self),
            read_correlation(document, self.correlation, len(diffusion[0])),
        )
        if self.calculus != "stratonovich":
            return model
        with_medians = replace(model, parameters=document.medians | model.parameters)
        return replace(model, drift=_from_stratonovich(document, with_medians).drift)


def _from_stratonovich(document: Document, model: Model) -> Model:
    parts = parts_of_kind((*COMPARISONS, TABLE), model.coefficients[len(model.drift) :])
    if rough := [part for part in parts if not names_in(part).isdisjoint(model.states)]:
        fault = "needs a diffusion that does not jump in the states; smooth the jump with tanh"
        if rough[0].operation == TABLE:
            fault = "needs the diffusion's slope, which jumps in a table; write it as a formula"
    else:
        ito = as_ito(model)
        if all(math.isfinite(evaluate(drift, model.start)) for drift in ito.drift):
            return ito
        fault = "adds a drift that is not finite at the start; check the initial values"
    if not document.faults:
        document.complain(("model", "calculus"), f"stratonovich {fault}")
    return model


def _check_names(document: Document, section: Sde) -> None:
    for group, names in (("states", section.states), ("parameters", section.parameters)):
        for name in names:
            check_new_name(
                document, ("model", group, name), section.states if group == "parameters" else ()
            )


def _by_state(document: Document, key: str, section: Sde) -> dict[str, tuple[KeyPath, Any]]:
    found: dict[str, tuple[KeyPath, Any]] = {}
    for name, entry in getattr(section, key).items():
        path = ("model", key, name)
        if (state := match_name(name, section.states)) is None:
            document.complain(path, f"is not a state; {suggestion(name, section.states)}")
        elif state in found:
            document.complain(path, f"repeats {state}; delete one of the two")
        else:
            found[state] = path, entry
    for state in section.states:
        if state not in found:
            document.complain(
                ("model", key), f"has nothing for {shown(state)}; add it, 0 if need be"
            )
    return found


def _coefficient(document: Document, section: Sde, path: KeyPath, text: str) -> Formula:
    start = document.medians | section.states | section.parameters | {TIME: 0.0, HORIZON: section.T}
    formula = read_formula(document, path, text, start)
    if not math.isfinite(evaluate(formula, start)):
        document.complain(path, "is not a finite number at the start; check the initial values")
    return formula


def _diffusion(document: Document, section: Sde) -> _Diffusion:
    motions = max(len(as_list(row)) for row in section.diffusion.values())
    silent, rows = (ZERO,) * motions, {}
    for state, (path, texts) in _by_state(document, "diffusion", section).items():
        row = tuple(
            _coefficient(document, section, (*path, j), text)
            for j, text in enumerate(as_list(texts))
        )
        if len(row) != motions and texts != "0":
            message = f"has {len(row)} of {motions} formulas; give one per Brownian motion, or 0"
            document.complain(path, message)
        rows[state] = (row + silent)[:motions]
    return tuple(rows.get(state, silent) for state in section.states)


def _with_noise(document: Document, section: Sde, rows: _Diffusion) -> _Diffusion:
    """One formula per state is one shared Brownian motion, unless `noise` says otherwise."""
    if len(rows[0]) > 1:
        if section.noise:
            message = "is for one diffusion formula per state; delete it, since the lists say it"
            document.complain(("model", "noise"), message)
        return rows
    noisy = [i for i, row in enumerate(rows) if row != (ZERO,)]
    if len(noisy) < 2 or section.noise == "shared":
        return rows
    if section.noise:
        return tuple(tuple(row[0] if i == j else ZERO for j in noisy) for i, row in enumerate(rows))
    message = (
        f"the {len(noisy)} noisy states share one Brownian motion; add noise: shared if that is "
        "meant, or noise: independent for one each"
    )
    is_contradicted = len(section.correlation or ()) > 1
    (document.complain if is_contradicted else document.warn)(("model", "diffusion"), message)
    return rows


def _nonnegative(document: Document, section: Sde) -> tuple[str, ...]:
    states = []
    for name in as_list(section.nonnegative):
        if (state := match_name(name, section.states)) is None:
            message = f"{shown(name)} is not a state; {suggestion(name, section.states)}"
            document.complain(("model", "nonnegative"), message)
        elif section.states[state] < 0:
            document.complain(("model", "states", state), "is nonnegative; start it at 0 or above")
        else:
            states.append(state)
    return tuple(states)
