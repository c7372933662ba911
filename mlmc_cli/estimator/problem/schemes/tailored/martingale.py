"""The mean of an observable that the drift alone fixes, for use as a control variate.

A local martingale can lose mass, as under SABR with β = 1 and ρ > 0. So only two kinds count, that
are proven not to: an asset whose variance is affine in square-root states, and a power below 1
whose scale has all its moments.
"""

import math

from ...formula import evaluate, sum_of
from ...jumps import growth_by_jumps
from ...monomials import Expander
from ...problem import Problem
from .reading import Reading
from .square_root import SquareRoot


def _keeps_its_mass(i: int, roots: list[SquareRoot], reading: Reading) -> bool:
    variances, noise = [root.name for root in roots if root.is_own_square], reading.rows[i].noise
    if i in reading.logs:
        return all(not t.varies or any(t.is_power(v, 1 / 2) for v in variances) for t in noise)
    lognormal = [reading.names[k] for k in reading.logs if not reading.parents[k]]
    return reading.scaled[i] < 1 and all(
        not term.others and all(x in variances + lognormal and p > 0 for x, p in term.powers)
        for term in noise
    )


def martingale_mean(problem: Problem, roots: list[SquareRoot], reading: Reading) -> float | None:
    """For a weighted sum of such assets, each with a constant rate of growth."""
    model, mean, assets = problem.model, 0.0, [*reading.logs, *reading.scaled]
    for term in Expander(model, (), ())(problem.quantity.observables[0]):
        size = evaluate(term.coefficient, model.start)
        if term.varies:
            i = next((i for i in assets if term.is_power(reading.names[i], 1)), None)
            if i is None or not _keeps_its_mass(i, roots, reading):
                return None
            if any(part.varies for part in reading.rows[i].drift):
                return None
            if (growth := growth_by_jumps(reading.names[i], model)) is None:
                return None
            rate = evaluate(sum_of(part.coefficient for part in reading.rows[i].drift), model.start)
            size *= model.states[reading.names[i]] * math.exp(rate * model.horizon) * growth
        mean += size
    return mean
