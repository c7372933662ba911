"""The flow of dx = A x dt + noise over one step, by Taylor's series and repeated doubling."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...formula import Formula, evaluate, sum_of
from ...monomials import Polynomial

_SHORT = 0.25  # the norm of A times a step on which the series is summed
_TERMS = 14  # the next is below rounding on such a step
_ROUNDED = 1e-13  # of a unit variance; a smaller eigenvalue is rounding

Entries = dict[tuple[int, int], Formula]
"""Of a matrix, where they are not 0."""


def entry(terms: Polynomial) -> Formula:
    return sum_of(term.coefficient for term in terms)


def matrix(entries: Entries, shape: tuple[int, int], values: Mapping[str, float]) -> np.ndarray:
    numbers = np.zeros(shape)
    for place, formula in entries.items():
        numbers[place] = evaluate(formula, values)
    return numbers


class Flow(NamedTuple):
    """Integrals over the step of exp(A (Δt − s)) times:"""

    steady: np.ndarray
    """1."""
    rising: np.ndarray
    """s / Δt."""
    covariance: np.ndarray
    """The noise's covariance, and the transpose of that exponential."""


@np.errstate(all="ignore")
def flow_of(rates: np.ndarray, noise: np.ndarray, dt: float | np.ndarray) -> Flow:
    """Steps that are shaped (step, 1, 1) give a matrix for each."""
    longest = np.abs(rates).sum(axis=1).max() * np.max(dt)
    doublings = math.ceil(math.log2(max(longest / _SHORT, 1.0)))
    h = dt / 2**doublings
    power, spread = np.eye(len(rates)) * h, noise * h
    steady, rising, covariance = power, power * h / 2, spread
    for k in range(2, _TERMS):
        power, spread = power @ rates * (h / k), (rates @ spread + spread @ rates.T) * (h / k)
        steady, rising = steady + power, rising + power * (h / (k + 1))
        covariance = covariance + spread
    change = rates @ steady  # exp(A h) − 1, which keeps the digits of a slow mode
    for _ in range(doublings):
        whole = change + np.eye(len(rates))
        rising = rising + whole @ rising + h * steady
        steady = steady + whole @ steady
        covariance = covariance + whole @ covariance @ whole.swapaxes(-1, -2)
        change, h = change + whole @ change, 2 * h
    return Flow(steady, rising / dt, covariance)


@np.errstate(all="ignore")
def root_of_the_rest(covariance: np.ndarray, explained: np.ndarray) -> np.ndarray:
    """C with C Cᵀ = covariance − explained. It varies smoothly, as Cholesky's does not at 0."""
    sizes = np.sqrt(np.diag(covariance))
    sizes = np.where(sizes > 0, sizes, 1.0)
    rest = (covariance - explained) / np.outer(sizes, sizes)
    if not np.isfinite(rest).all():
        return rest
    values, vectors = np.linalg.eigh(rest)
    roots = np.sqrt(np.where(values > _ROUNDED, values, 0.0))
    return np.asarray(sizes[:, None] * (vectors * roots) @ vectors.T)
