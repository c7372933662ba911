"""The `sensitivity` key: what it moves, and the numbers that move along."""

from collections.abc import Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import NamedTuple

from ..estimator.problem.formula import Formula, names_in
from ..estimator.problem.model import HORIZON, Model
from ..estimator.problem.quantity import STRIKE
from ..estimator.problem.spelling import suggestion
from .document import Document
from .faults import dotted, shown
from .keys import canonical_key
from .models.section import SHARED_KEYS, ModelSection

GREEKS = ("delta", "gamma", "vega")
ALL = "all"
PATH = "quantity", "sensitivity"
_AS_GREEKS = {
    "theta": "for the Greek, use T and change the sign",
    "rho": "for the Greek, make the rate a parameter, use it in discount too, and name it here",
    "delta": "for the Greek, name the first state's start, such as x0",
    "gamma": "for the Greek, give the parameter another name",
    "vega": "for the Greek, name the volatility",
}
_MENDS = _AS_GREEKS | {
    "strike": "this quantity has none; make the level a parameter of the model, and name that",
    ALL: "write sensitivity: all, without a list",
    "value": "for the value itself, write null",
    "vega": "vega needs a sigma, so name the one that you mean: {names}",
}


class Sensitivity(NamedTuple):
    names: tuple[str, ...] = ()
    order: int = 1


class Vocabulary:
    """What `sensitivity` may name. The model's own names come before `strike` and the Greeks."""

    def __init__(self, model: Model, section: ModelSection, has_strike: bool) -> None:
        self._model, names = model, section.sensitivity_names(model)
        names |= {key: (key,) for key in (*model.parameters, *model.states, HORIZON)}
        first = (next(iter(model.states)),)
        others = {"delta": Sensitivity(first), "gamma": Sensitivity(first, 2)}
        if sigma := canonical_key("sigma", names) or canonical_key("σ", names):
            others["vega"] = Sensitivity(names[sigma])
        if has_strike:
            others["strike"] = Sensitivity((STRIKE,))
        self._names, self._others = names, others

    def means_all(self, asked: object) -> bool:
        return (
            isinstance(asked, str)
            and asked.lower() == ALL
            and not canonical_key(asked, self._names)
        )

    def every_name(self) -> list[str | None]:
        """The value, each start, each parameter and T."""
        model, names = self._model, self._names
        starts = [f"{x}0" if names.get(f"{x}0") == (x,) else x for x in model.states]
        return [None, *starts, *model.parameters, HORIZON]

    def _are_parameters(self, texts: Sequence[object]) -> bool:
        """Beside a parameter that is no Greek, and beside no Greek, theta and rho are plain."""
        keys = [canonical_key(text, self._names) for text in texts if isinstance(text, str)]
        plain = {key for key in keys if key and key.lower() not in _AS_GREEKS}
        return bool(plain) and not any(
            str(text).lower() in GREEKS and not canonical_key(str(text), self._names)
            for text in texts
        )

    def read(self, document: Document, text: str | None, beside: Sequence[object]) -> Sensitivity:
        """`beside` are the others that are asked for."""
        names, others = self._names, self._others
        if not text:
            return Sensitivity()
        if key := canonical_key(text, names):
            if key.lower() in _AS_GREEKS and not self._are_parameters(beside):
                read = f"this is the derivative in the model's parameter {key}"
                document.warn(PATH, f"{read}; {_AS_GREEKS[key.lower()]}")
            return Sensitivity(names[key])
        if key := canonical_key(text, others):
            return others[key]
        mend = _MENDS.get(text.lower(), "").format(names=", ".join(names))
        mend = mend or suggestion(text, [*names, *(key for key in others if key not in names)])
        document.complain(PATH, f"{shown(text)} is not a parameter of the model; {mend}")
        return Sensitivity()


def with_followers(
    model: Model, definitions: dict[str, Formula], moved: Sequence[tuple[str, ...]]
) -> Model:
    """`moved` are by derivative. A number that one moves itself keeps to that bump, whatever it
    was made of."""
    order = TopologicalSorter({own: sorted(names_in(f)) for own, f in definitions.items()})
    followers: dict[str, Formula] = {}
    for own in order.static_order():
        movers = [name for names in moved if own not in names for name in names]
        if own in definitions and movers and names_in(definitions[own]) & {*movers, *followers}:
            followers[own] = definitions[own]
    return replace(model, definitions=tuple(followers.items()))


def check_what_cannot_follow(
    document: Document, model: Model, section: ModelSection, moving: set[str]
) -> None:
    of_the_model = section.formulas_in(document, model)
    for path, (_, formula) in document.made_of_names.items():
        if path[0] == "model":
            follows = path[1] in SHARED_KEYS or bool(section.names_at(path[1:], model))
            formula = of_the_model[path]
            mend = "write it into the diffusion, as in [rho*b, sqrt(1 - rho^2)*b]"
        elif path[1] == "strike":
            follows, mend = len(path) == 2, "write several strikes as numbers"
        else:
            follows, mend = False, "write the whole formula in of"
        if not follows and (moved := names_in(formula) & moving):
            document.complain(
                PATH, f"{min(moved)} would move {dotted(path)}, which has no derivative; {mend}"
            )
            return
