"""The `sensitivity` key: what it moves, and the numbers that move along."""

from dataclasses import replace
from graphlib import TopologicalSorter
from typing import NamedTuple

from ..estimator.problem.formula import Formula, name, names_in, substituted
from ..estimator.problem.model import HORIZON, Model
from ..estimator.problem.quantity import STRIKE
from ..estimator.problem.spelling import suggestion
from .document import Document
from .faults import dotted, shown
from .keys import canonical_key
from .models.section import ModelSection

GREEKS = ("delta", "gamma", "vega")
_PATH = "quantity", "sensitivity"
_AS_GREEKS = {
    "theta": "for the Greek, use T and change the sign",
    "rho": "for the Greek, make the rate a parameter, use it in discount too, and name it here",
    "delta": "for the Greek, name the first state's start, such as x0",
    "gamma": "for the Greek, give the parameter another name",
    "vega": "for the Greek, name the volatility",
}
_MENDS = _AS_GREEKS | {
    "strike": "this quantity has none; make the level a parameter of the model, and name that",
    "vega": "vega needs a sigma, so name the one that you mean: {names}",
}


class Sensitivity(NamedTuple):
    names: tuple[str, ...] = ()
    order: int = 1


def read_sensitivity(
    document: Document, text: str | None, model: Model, section: ModelSection, has_strike: bool
) -> Sensitivity:
    """The model's own names come before `strike` and the Greeks."""
    if not text:
        return Sensitivity()
    names = section.sensitivity_names(model)
    names |= {key: (key,) for key in (*model.parameters, *model.states, HORIZON)}
    first = (next(iter(model.states)),)
    others = {"delta": Sensitivity(first), "gamma": Sensitivity(first, 2)}
    if sigma := canonical_key("sigma", names) or canonical_key("σ", names):
        others["vega"] = Sensitivity(names[sigma])
    if has_strike:
        others["strike"] = Sensitivity((STRIKE,))
    if key := canonical_key(text, names):
        if key.lower() in _AS_GREEKS:
            read = f"this is the derivative in the model's parameter {key}"
            document.warn(_PATH, f"{read}; {_AS_GREEKS[key.lower()]}")
        return Sensitivity(names[key])
    if key := canonical_key(text, others):
        return others[key]
    mend = _MENDS.get(text.lower(), "").format(names=", ".join(names))
    mend = mend or suggestion(text, [*names, *(key for key in others if key not in names)])
    document.complain(_PATH, f"{shown(text)} is not a parameter of the model; {mend}")
    return Sensitivity()


def definitions_in(document: Document, model: Model, section: ModelSection) -> dict[str, Formula]:
    """Of the model's numbers that are made of others, in the names of its formulas."""
    return {
        own: _in_model_names(formula, model, section)
        for (key, *place), (_, formula) in document.made_of_names.items()
        if key == "model"
        for own in section.names_at(tuple(place), model)
    }


def _in_model_names(formula: Formula, model: Model, section: ModelSection) -> Formula:
    own = {each: name(section.names_at((each,), model)[0]) for each in names_in(formula)}
    return substituted(formula, own)


def with_followers(model: Model, definitions: dict[str, Formula], moved: tuple[str, ...]) -> Model:
    """A number that is moved itself keeps to its own bump, whatever it was made of."""
    order = TopologicalSorter({own: sorted(names_in(f)) for own, f in definitions.items()})
    followers: dict[str, Formula] = {}
    for own in order.static_order():
        is_made = own in definitions and own not in moved
        if is_made and not names_in(definitions[own]).isdisjoint([*moved, *followers]):
            followers[own] = definitions[own]
    return replace(model, definitions=tuple(followers.items()))


def check_what_cannot_follow(
    document: Document, model: Model, section: ModelSection, moving: set[str]
) -> None:
    for path, (_, formula) in document.made_of_names.items():
        if path[0] == "model":
            follows = bool(section.names_at(path[1:], model))
            formula = _in_model_names(formula, model, section)
            mend = "write it into the diffusion, as in [rho*b, sqrt(1 - rho^2)*b]"
        else:
            follows, mend = path[1] == "strike", "write the whole formula in of"
        if not follows and (moved := names_in(formula) & moving):
            document.complain(
                _PATH, f"{min(moved)} would move {dotted(path)}, which has no derivative; {mend}"
            )
            return
