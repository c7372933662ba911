"""The `fit` and `prior` keys: the model as a function of those parameters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import combinations_with_replacement

import numpy as np

from ...estimator.problem.formula import (
    COMPARISONS,
    ONE,
    TABLE,
    ZERO,
    Formula,
    applied,
    difference,
    evaluate,
    name,
    names_in,
    number,
    parts_of_kind,
    substituted,
    sum_of,
)
from ...estimator.problem.model import HORIZON, TIME, Model
from ...estimator.problem.parser import Declared
from ...estimator.problem.spelling import suggestion
from ...estimator.problem.structure import feeding_states
from ...estimator.problem.vocabulary import LAWS, NORMAL
from ..document import Document
from ..faults import shown
from ..formulas import check_one_law, read_formula
from ..keys import canonical_key
from ..models.section import ModelSection

MOST_STATES = 8
"""A step's code grows with the fourth power of their number."""
_MOST_BENDS = 32  # each is written out in the step


def check_model(document: Document, model: Model) -> None:
    if model.walls:
        key = "absorbing" if model.walls[0].absorbs else "reflecting"
        document.complain(
            ("model", key), "a fit takes no wall, where the density is not smooth; leave it out"
        )
    if model.drawn:
        message = "a number that a whole path shares would need a filter; make it a parameter"
        document.complain(("model", "draw"), message)
    if len(model.states) > MOST_STATES:
        document.complain(
            ("model",), f"has {len(model.states)} states; a fit takes at most {MOST_STATES}"
        )


def fitted_names(
    document: Document, section: ModelSection, model: Model, asked: Sequence[str]
) -> dict[str, tuple[str, ...]]:
    """Each with the names in the formulas that it stands for, as `sigma` does for all assets'."""
    groups = {key: own for key, own in section.sensitivity_names(model).items() if len(own) > 1}
    known = {key: own for key, own in groups.items() if own[0] in model.parameters}
    known |= {key: (key,) for key in model.parameters}
    found: dict[str, tuple[str, ...]] = {}
    for text in asked:
        if (key := canonical_key(text, known)) is None:
            is_a_start = canonical_key(
                text, [*model.states, *section.sensitivity_names(model), HORIZON]
            )
            mend = (
                "the data give the starts and the times" if is_a_start else suggestion(text, known)
            )
            mend = mend if known else "name its numbers in model.parameters"
            document.complain(("fit",), f"{shown(text)} is not a parameter of the model; {mend}")
        elif any({*known[key]} & {*own} for own in found.values()):
            document.complain(("fit",), f"has {shown(key)} twice; name each parameter once")
        else:
            found[text if text.isidentifier() and text.casefold() != key.casefold() else key] = (
                known[key]
            )
    return found


def _times(left: Formula, right: Formula) -> list[Formula]:
    return [applied("mul", left, right)] * (ZERO not in (left, right))


def _independent(model: Model, correlation: Callable[[int, int], Formula]) -> Model:
    """With Cholesky's factor of the correlations in the diffusion."""
    own, root = model.own_motions, dict[tuple[int, int], Formula]()
    for k, j in combinations_with_replacement(range(own), 2):
        shared = [term for i in range(k) for term in _times(root[j, i], root[k, i])]
        left = ONE if j == k else correlation(j, k)
        left = difference(left, sum_of(shared)) if shared else left
        root[j, k] = (
            applied("sqrt", left)
            if j == k
            else sum_of(_times(left, applied("inverse", root[k, k])))
        )

    def mixed(row: tuple[Formula, ...], k: int) -> Formula:
        return sum_of(term for j in range(k, own) for term in _times(row[j], root[j, k]))

    diffusion = tuple((*(mixed(row, k) for k in range(own)), *row[own:]) for row in model.diffusion)
    return replace(model, diffusion=diffusion, correlation=None)


def in_fitted_terms(
    document: Document, section: ModelSection, model: Model, names: dict[str, tuple[str, ...]]
) -> Model:
    """With formulas in place of the numbers that are made of others."""
    meanings = {other: name(own[0]) for own in names.values() for other in own[1:]}
    made = section.definitions_in(document, model)
    made = {
        key: f
        for key, f in made.items()
        if key in model.parameters and not any(key in own for own in names.values())
    }
    starts = {x: number(value) for x, value in model.states.items()}
    for key in TopologicalSorter(
        {key: sorted(names_in(f)) for key, f in made.items()}
    ).static_order():
        if key in made:
            meanings[key] = substituted(substituted(made[key], starts), meanings)
    if model.correlation:
        written, matrix = section.formulas_in(document, model), model.correlation
        model = _independent(
            model, lambda j, k: written.get(("model", "correlation", j, k), number(matrix[j][k]))
        )

    def meant(formula: Formula) -> Formula:
        return substituted(formula, meanings)

    diffusion = tuple(tuple(map(meant, row)) for row in model.diffusion)
    jumps = tuple(jump.mapped(meant) for jump in model.jumps)
    return replace(model, drift=tuple(map(meant, model.drift)), diffusion=diffusion, jumps=jumps)


def check_smoothness(document: Document, model: Model, fitted: Sequence[str]) -> None:
    marks = (mark.name for jump in model.jumps for mark in jump.marks)
    compared = set().union(*map(names_in, parts_of_kind(COMPARISONS, model.dynamics)))
    timed = set().union(*(names_in(time) for jump in model.jumps for time in jump.times))
    for own in sorted(compared & {*model.states, *fitted, *marks})[:1]:
        mend = (
            "write it with a steep tanh"
            if own in model.start
            else "write a kind of jump for each side"
        )
        document.complain(
            ("model",), f"a formula steps as {own} moves, which no gradient shows; {mend}"
        )
    for table in parts_of_kind([TABLE], model.coefficients):
        values, _, _, *more = table.arguments
        is_large = more or values.arguments[0].numbers.size > _MOST_BENDS
        if is_large and not names_in(table).isdisjoint(model.states):
            mend = f"give it one argument and at most {_MOST_BENDS} points, or write a formula"
            document.complain(
                ("model", "tables"), f"a fit rounds each corner of a table of the states; {mend}"
            )
    for own in sorted(timed & {*fitted}):
        document.complain(
            ("fit",), f"{own} is the time of a jump, in which the likelihood only steps; fix it"
        )
    for own in fitted:
        if own not in timed and not any(own in names_in(f) for f in model.dynamics):
            document.complain(("fit",), f"no formula reads {own}; leave it out")
    noisy = {i for i, row in enumerate(model.diffusion) if {*row} != {ZERO}}
    for state in [x for x in model.states if noisy.isdisjoint(feeding_states([name(x)], model))][
        :1
    ]:
        message = (
            f"no Brownian motion reaches {state}, so its rows have no density; give it some noise"
        )
        document.complain(("model", "diffusion"), message)


def read_priors(
    document: Document, texts: dict[str, str], names: dict[str, tuple[str, ...]]
) -> dict[str, Formula]:
    priors = {}
    for text, law in texts.items():
        path, faults = ("prior", text), len(document.faults)
        key = canonical_key(text, names) or next(
            (k for k in names if canonical_key(text, names[k])), None
        )
        if key is None:
            document.complain(path, f"is not in fit; {suggestion(text, names)}")
            continue
        priors[names[key][0]] = formula = read_formula(document, path, law, {}, own=Declared(LAWS))
        if len(document.faults) == faults:
            check_one_law(document, path, formula)
        if len(document.faults) == faults:
            values = evaluate(
                formula, {NORMAL: np.array([-1.0, 1.0]), TIME: math.nan, HORIZON: math.nan}
            )
            if not abs(values[1] - values[0]) > 0:
                document.complain(path, "has no width; widen it, or take the parameter out of fit")
    return priors
