"""A Stratonovich model as the Itô model that has the same paths.

The drift of state i gains ½ Σ ρ_jk b_lj ∂b_ik/∂x_l, summed over j, k and l.
"""

from dataclasses import replace

import numpy as np

from .derivatives import derivative, plus, times
from .formula import Formula, number, sum_of
from .model import Model
from .monomials import Expander


def as_ito(model: Model) -> Model:
    correlation = model.correlation_matrix()
    # Powers are collected, so that √x times its slope is a number at x = 0 too.
    expand = Expander(model, model.start, model.nonnegative, safe=model.states)

    def gain(row: tuple[Formula, ...]) -> Formula:
        terms = (
            times(number(correlation[j, k] / 2), moving[j], derivative(row[k], state))
            for j, k in np.argwhere(correlation).tolist()
            for state, moving in zip(model.states, model.diffusion, strict=True)
        )
        return sum_of(term.formula() for term in expand(plus(*terms)))

    return replace(model, drift=tuple(map(plus, model.drift, map(gain, model.diffusion))))
