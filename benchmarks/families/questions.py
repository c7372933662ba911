"""A seed gives one problem: a member of a family, a place in its law, and what is asked there."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from . import assets, averages, extrema, linear, roots, scalar
from .law import Law, Member, log_uniform

FAMILIES = {"linear": linear, "scalar": scalar, "roots": roots, "assets": assets}
OF_THE_PATH = {"extrema": extrema, "averages": averages}
KINDS = ("probability", "density", "quantile", "sensitivity")
RAREST, BULK = 1e-9, 0.01  # tail probabilities; half of the problems lie on either side of BULK
_BUMP = 1e-4  # relative, of the central differences of an exact law
_STENCIL = {-1: 1 / 6, -1 / 2: -4 / 3, 1 / 2: 4 / 3, 1: -1 / 6}  # of fourth order, for oscillators


class Question(NamedTuple):
    family: str
    kind: str
    tail: float
    config: dict[str, Any]
    tol: float
    exact: Any
    """A number, or for several outputs a list of them."""


def _tail(law: Law, x: float, is_upper: bool) -> float:
    try:
        return float(law.sf(x) if is_upper else law.cdf(x))
    except OverflowError:  # SciPy's noncentral χ², hundreds of decades below its bulk
        return float(is_upper)


def threshold(member: Member, law: Law, tail: float, is_upper: bool) -> float | None:
    """None if an atom at 0 is heavier than the tail."""
    low, high = member.support
    to_x, ends = (math.exp, np.log(member.support)) if low > 0 else (float, (low, high))

    def excess(u: float) -> float:
        return math.log(max(_tail(law, to_x(u), is_upper), 1e-300) / tail)

    if excess(ends[0]) * excess(ends[1]) > 0:
        return None
    return to_x(optimize.brentq(excess, *ends, xtol=1e-13))


def sensitivity(member: Member, name: str, at: float, is_upper: bool) -> tuple[float, float]:
    """The derivative, and its size where it does not happen to vanish."""
    values, law = member.parameters, member.law(member.parameters)
    bump = _BUMP * (abs(values[name]) or 1.0)
    laws = [member.law(values | {name: values[name] + k * bump}) for k in _STENCIL]

    def derivative(x: float) -> float:
        return float(np.dot([*_STENCIL.values()], [_tail(w, x, is_upper) for w in laws])) / bump

    tail = _tail(law, at, is_upper)
    nearby = (threshold(member, law, tail / factor, is_upper) for factor in (0.7, 3))
    sizes = [abs(derivative(x)) / 2 for x in nearby if x is not None]
    return derivative(at), max(abs(derivative(at)), *sizes, 0.05 * tail * _BUMP / bump)


def question(seed: int, families: dict[str, Any] = FAMILIES) -> Question:
    """TOL is 0.3% to 2% of the answer in the bulk, and 1% to 5% in a tail. For a quantile, it is
    the distance over which the tail changes by that much."""
    generator = np.random.default_rng(seed)
    family, kind = list(families)[seed % len(families)], KINDS[seed // len(families) % len(KINDS)]
    member, is_rare = families[family].draw(generator), generator.random() < 0.5
    tail = log_uniform(generator, *((RAREST, BULK) if is_rare else (BULK, 0.5)))
    relative = log_uniform(generator, *((0.01, 0.05) if is_rare else (0.003, 0.02)))
    law, is_upper = member.law(member.parameters), bool(generator.random() < 0.5)
    if is_rare and member.is_rare_above is not None:
        is_upper = member.is_rare_above
    at = threshold(member, law, tail, is_upper)
    quantity: dict[str, Any] = {"of": member.observable}
    if at is None and kind == "probability":
        quantity |= {"name": "cdf", "at": 0}
        exact = size = float(law.cdf(member.support[0]))
    else:
        if at is None:
            at = threshold(member, law, tail, is_upper := True)
            assert at is not None
        sense = "" if is_upper else "-"
        event = {"name": "probability", "phi": f"{sense}({member.observable} - ({at!r}))"}
        if kind == "probability":
            quantity, exact, size = event, tail, tail
        elif kind == "density":
            quantity |= {"name": "density", "at": at}
            exact = size = float(law.pdf(at))
        elif kind == "quantile":
            quantity |= {"name": "quantile", "probability": 1 - tail if is_upper else tail}
            exact, size = at, tail / float(law.pdf(at))
        else:
            name = str(generator.choice(list(member.parameters)))
            quantity = event | {"sensitivity": name}
            exact, size = sensitivity(member, name, at, is_upper)
    config = {"model": member.model, "quantity": quantity, "seed": seed}
    return Question(family, kind, tail, config, float(f"{relative * size:.2g}"), exact)


def path_question(seed: int) -> Question:
    return question(seed, OF_THE_PATH)
