"""The mean of an observable that the drift alone fixes, for use as a control variate."""

import math

from ...formula import evaluate
from ...monomials import Expander, sum_of
from ...problem import Problem
from .reading import Reading
from .square_root import SquareRoot


def martingale_mean(problem: Problem, roots: list[SquareRoot], reading: Reading) -> float | None:
    """For a sum of assets with constant drifts, and variances that are affine in square-root
    states. A faster growing variance can make a local martingale lose mass, so it gets None."""
    model, variances = problem.model, [root.name for root in roots if root.is_own_square]
    start, mean = model.start, 0.0
    for term in Expander(model, (), ())(problem.quantity.observables[0]):
        growth = 1.0
        if term.varies:
            assets = [i for i in reading.logs if term.is_power(reading.names[i], 1)]
            if not assets:
                return None
            row = reading.rows[assets[0]]
            is_affine = all(
                not part.varies or any(part.is_power(name, 1 / 2) for name in variances)
                for part in row.noise
            )
            if not is_affine or any(part.varies for part in row.drift):
                return None
            rate = evaluate(sum_of(part.coefficient for part in row.drift), start)
            growth = start[reading.names[assets[0]]] * math.exp(rate * model.horizon)
        mean += evaluate(term.coefficient, start) * growth
    return mean
