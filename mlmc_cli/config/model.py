"""The `model` section -> the estimator's Model."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from ..estimator.problem import model as models
from ..estimator.problem.formula import (
    ZERO,
    Formula,
    FormulaError,
    evaluate,
    match_name,
    parse,
    suggestion,
)
from ..estimator.problem.model import HORIZON, TIME, Matrix, Model
from .document import Document
from .faults import KeyPath, shown
from .scalars import as_list
from .schema import Gbm, Heston, ModelSection, Sde


def read_formula(document: Document, path: KeyPath, text: str, known: Collection[str]) -> Formula:
    try:
        return parse(text, known)
    except FormulaError as error:
        document.complain(path, str(error))
        return ZERO


def _correlation(document: Document, rows: list[list[float]] | None, size: int) -> Matrix | None:
    if rows is None:
        return None
    fault = None
    if len(rows) != size or any(len(row) != size for row in rows):
        fault = f"has the wrong shape; give {size} rows of {size}, one for each Brownian motion"
    elif np.abs(np.diag(matrix := np.array(rows)) - 1).max() > 1e-9:
        fault = "is not a correlation matrix; put 1 on the diagonal"
    elif (gaps := np.abs(matrix - matrix.T)).max() > 1e-9:
        i, j = (index + 1 for index in divmod(int(gaps.argmax()), size))
        fault = f"is not symmetric; make row {i}, column {j} equal to row {j}, column {i}"
    elif (smallest := np.linalg.eigvalsh(matrix)[0]) < -1e-9:
        fault = (
            f"is not positive semidefinite (an eigenvalue is {smallest:.2g}), so no Brownian "
            "motions have it; move the entries nearer to 0"
        )
    if fault:
        document.complain(("model", "correlation"), fault)
    return None if fault else models.as_matrix(rows)


def _gbm(document: Document, section: Gbm) -> Model:
    given = {key: getattr(section, key) for key in ("x0", "mu", "sigma")}
    lengths = [len(value) for value in given.values() if isinstance(value, list)]
    assets = max(lengths, default=len(section.correlation or [1]))
    for key, value in given.items():
        if isinstance(value, list) and len(value) != assets:
            message = f"has {len(value)} entries for {assets} assets; give {assets}, or one number"
            document.complain(("model", key), message)
    x0, mu, sigma = ((as_list(value) * assets)[:assets] for value in given.values())
    return models.gbm(x0, mu, sigma, section.T, _correlation(document, section.correlation, assets))


def _check_names(document: Document, section: Sde) -> None:
    for group, names in (("states", section.states), ("parameters", section.parameters)):
        for name in names:
            if not name.isidentifier():
                fault = "is not a name; use letters, digits and _, and begin with a letter"
            elif name in (TIME, HORIZON):
                fault = "is taken (t is time and T is model.T); choose another name"
            elif group == "parameters" and name in section.states:
                fault = "is a state too; choose another name"
            else:
                continue
            document.complain(("model", group, name), fault)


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


def _sde(document: Document, section: Sde) -> Model:
    _check_names(document, section)
    start = section.states | section.parameters | {TIME: 0.0, HORIZON: section.T}

    def coefficient(path: KeyPath, text: str) -> Formula:
        formula = read_formula(document, path, text, start)
        if not math.isfinite(evaluate(formula, start)):
            document.complain(path, "is not a finite number at the start; check the initial values")
        return formula

    drift = {s: coefficient(*entry) for s, entry in _by_state(document, "drift", section).items()}
    drivers = max(len(as_list(row)) for row in section.diffusion.values())
    diffusion = {}
    for state, (path, texts) in _by_state(document, "diffusion", section).items():
        row = tuple(coefficient((*path, j), text) for j, text in enumerate(as_list(texts)))
        diffusion[state] = (ZERO,) * drivers if texts == "0" else row
        if len(diffusion[state]) != drivers:
            message = f"has {len(row)} of {drivers} formulas; give one per Brownian motion, or 0"
            document.complain(path, message)
    nonnegative = []
    for name in as_list(section.nonnegative):
        if (clipped := match_name(name, section.states)) is None:
            message = f"{shown(name)} is not a state; {suggestion(name, section.states)}"
            document.complain(("model", "nonnegative"), message)
        elif section.states[clipped] < 0:
            document.complain(
                ("model", "states", clipped), "is nonnegative; start it at 0 or above"
            )
        else:
            nonnegative.append(clipped)
    return Model(
        dict(section.states),
        dict(section.parameters),
        tuple(drift.get(state, ZERO) for state in section.states),
        tuple((diffusion.get(state, ()) + (ZERO,) * drivers)[:drivers] for state in section.states),
        section.T,
        tuple(nonnegative),
        _correlation(document, section.correlation, drivers),
    )


def build_model(document: Document, section: ModelSection) -> Model:
    """After a complaint, the model has stand-ins where it was faulty, so that checks can go on."""
    if isinstance(section, Heston):
        return models.heston(horizon=section.T, **section.model_dump(exclude={"name", "T"}))
    return _gbm(document, section) if isinstance(section, Gbm) else _sde(document, section)
