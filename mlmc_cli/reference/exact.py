"""Which problems have an exact value, and that value."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..estimator.problem.black import Black
from ..estimator.problem.formula import Formula, name
from ..estimator.problem.model import Model
from ..estimator.problem.problem import Problem
from ..estimator.problem.quantity import Quantity
from . import heston, jumps, lognormal
from .fourier import FourierLaw

Law = lognormal.Lognormal | jumps.Mixture | FourierLaw
_STEPS = {1: 1e-3, 2: 1e-2}  # by order, in deviations; a second difference loses more to rounding
_LEAST_PRICE = 1e-8  # of the forward; a Fourier integral gives a smaller one too few digits


class _Family(NamedTuple):
    marginals: Callable[[Model], Sequence[Law]]
    """Of the first states, in their order."""
    joint_density: Callable[[Model, Sequence[float]], float] = lambda _model, _point: math.nan
    kinds_of_jump: int = 0
    """A user's further ones leave no exact value."""


# By the model's name. A model that is not here has no exact values.
_FAMILIES = {
    "gbm": _Family(lognormal.marginals, lognormal.joint_density),
    "heston": _Family(heston.marginals, heston.joint_density),
    "merton": _Family(jumps.merton, kinds_of_jump=1),
    "kou": _Family(jumps.kou, kinds_of_jump=2),
    "bates": _Family(jumps.bates, kinds_of_jump=1),
}


def _quantile(law: Law, level: float) -> float:
    low, high = (
        math.log(law.mean) - 40 * law.deviation - law.deviation**2,
        math.log(law.mean) + 40 * law.deviation,
    )
    for _ in range(55):
        middle = (low + high) / 2
        if math.isnan(cdf := law.cdf(math.exp(middle))):
            return math.nan
        low, high = (middle, high) if cdf < level else (low, middle)
    return math.exp(middle)


def _volatility(law: Law, strike: float, horizon: float) -> float:
    price = law.put(strike) if strike < law.mean else law.call(strike)
    if isinstance(law, FourierLaw) and price < _LEAST_PRICE * law.mean:
        return math.nan
    return float(Black(law.mean, np.array([strike]), horizon).volatility(np.array([price]))[0])


def _state_names(model: Model) -> list[Formula]:
    return [name(state) for state in model.states]


def _value(family: _Family, model: Model, quantity: Quantity, point: tuple[float, ...]) -> float:
    if quantity.is_joint:
        return family.joint_density(model, point)
    law = family.marginals(model)[_state_names(model).index(quantity.observables[0])]
    if quantity.quantile is not None:
        return _quantile(law, quantity.quantile)
    if quantity.implies_volatility:
        return _volatility(law, point[0], model.horizon)
    if quantity.is_density:
        return law.density(*point)
    above, below = (law.call, law.put) if quantity.needs_quadrature else (law.survival, law.cdf)
    return above(*point) if quantity.sign > 0 else below(*point)


def _derivative(family: _Family, problem: Problem, point: tuple[float, ...]) -> float:
    """A central difference of order four."""
    model, quantity = problem.model, problem.quantity
    deviation = min(1.0, *(law.deviation for law in family.marginals(model)))
    step = _STEPS[quantity.order] * problem.parameter_size * deviation

    def moved(steps: int) -> float:
        return _value(family, problem.at(problem.bumped(steps * step)).model, quantity, point)

    if quantity.order == 1:
        return (8 * (moved(1) - moved(-1)) - moved(2) + moved(-2)) / (12 * step)
    return (16 * (moved(1) + moved(-1)) - moved(2) - moved(-2) - 30 * moved(0)) / (12 * step**2)


def exact_value(model_name: str, problem: Problem) -> float | list[float] | None:
    """For one asset of a known family at T, or a joint density; otherwise None."""
    model, quantity = problem.model, problem.quantity
    if (family := _FAMILIES.get(model_name)) is None or quantity.payoff or quantity.discount:
        return None
    if quantity.observables[0] not in _state_names(model) or model.unusual_states:
        return None
    if len(model.jumps) != family.kinds_of_jump:
        return None
    try:
        with np.errstate(all="ignore"):
            if quantity.observables[0] not in _state_names(model)[: len(family.marginals(model))]:
                return None
            values = [
                quantity.factor * _derivative(family, problem, point)
                if quantity.sensitivity
                else quantity.factor * _value(family, model, quantity, point)
                for point in quantity.points
            ]
    except (ArithmeticError, ValueError):  # degenerate parameters, which have no such value
        return None
    if not all(map(math.isfinite, values)):
        return None
    return values if quantity.is_curve else values[0]
