"""Which problems have an exact value, and that value."""

import math
from dataclasses import replace

import numpy as np

from ..estimator.problem.formula import name
from ..estimator.problem.model import HORIZON, Model, asset_suffixes
from ..estimator.problem.quantity import Kind, Quantity
from ..estimator.problem.specification import Problem
from .heston import Heston
from .lognormal import Lognormal, joint_density

Law = Lognormal | Heston


def _laws(family: str, model: Model) -> list[Law]:
    """Of the assets, in the order of the states."""
    values, horizon = model.start, model.horizon
    if family == "heston":
        law = Heston(x0=values["x"], v0=values["v"], T=horizon, **model.parameters)
        return [law if law.xi and law.deviation else Lognormal(law.mean, law.deviation)]
    return [
        Lognormal(
            values[f"x{i}"] * math.exp(values[f"mu{i}"] * horizon),
            values[f"sigma{i}"] * math.sqrt(horizon),
        )
        for i in asset_suffixes(len(model.states))
    ]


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


def _value(family: str, model: Model, quantity: Quantity, point: tuple[float, ...]) -> float:
    laws = _laws(family, model)
    if quantity.is_joint:
        if isinstance(laws[0], Heston):
            return laws[0].joint_density(*point)
        size, lognormals = len(point), [law for law in laws if isinstance(law, Lognormal)]
        return joint_density(lognormals[:size], model.correlation_matrix()[:size, :size], point)
    law = laws[[name(state) for state in model.states].index(quantity.observables[0])]
    if quantity.quantile is not None:
        return _quantile(law, quantity.quantile)
    if quantity.kind == Kind.DENSITY:
        return law.density(*point)
    above, below = (law.call, law.put) if quantity.needs_quadrature else (law.survival, law.cdf)
    return above(*point) if quantity.sign > 0 else below(*point)


def _derivative(family: str, model: Model, quantity: Quantity, point: tuple[float, ...]) -> float:
    """A central difference of order four."""
    size = min(abs(model.start[key]) or 1.0 for key in quantity.sensitivity)
    step = 1e-3 * size * min(1.0, *(law.deviation for law in _laws(family, model)))

    def moved(steps: int) -> float:
        start = model.start | {key: model.start[key] + steps * step for key in quantity.sensitivity}
        states, parameters = (
            {k: start[k] for k in keys} for keys in (model.states, model.parameters)
        )
        bumped = replace(model, states=states, parameters=parameters, horizon=start[HORIZON])
        return _value(family, bumped, quantity, point)

    return (8 * (moved(1) - moved(-1)) - moved(2) + moved(-2)) / (12 * step)


def exact_value(family: str, problem: Problem) -> float | list[float] | None:
    """For one asset of `gbm` or `heston`, or their joint density; otherwise None."""
    model, quantity = problem.model, problem.quantity
    assets = [name(state) for state in model.states][: 1 if family == "heston" else None]
    if family == "sde" or quantity.observables[0] not in assets:
        return None
    compute = _derivative if quantity.sensitivity else _value
    try:
        with np.errstate(all="ignore"):
            values = [compute(family, model, quantity, point) for point in quantity.points]
    except (ArithmeticError, ValueError):  # degenerate parameters, which have no such value
        return None
    if not all(map(math.isfinite, values)):
        return None
    return values if quantity.is_curve else values[0]
