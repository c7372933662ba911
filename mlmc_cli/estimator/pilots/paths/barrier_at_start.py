"""A barrier so near the start that the first step's bridge decides whether a path meets it.

Paths stay clear of it if that bridge's normals are near 0, which lies along no shift. And the
bridge's variance errs by √Δt, so until the steps resolve the gap, the weak order is ½.
"""

import numpy as np

from ...problem.formula import evaluate, nodes
from .traced_paths import TracedPaths, middle


def steps_to_resolve_gap(paths: TracedPaths, thresholds: np.ndarray) -> np.ndarray:
    """By threshold of the formula in focus; 0 unless its extremum is drawn by a rough bridge."""
    problem, quantity = paths.problem, paths.problem.quantity
    formula, is_signed = quantity.formulas[paths.focus], paths.focus < quantity.gate_rows.stop
    is_bridged = any(part in problem.extrema and part in problem.bridged for part in nodes(formula))
    if paths.scheme.traits.is_exact or quantity.is_continuous or not is_bridged:
        return 0.0 * thresholds
    gaps = quantity.sign**is_signed * evaluate(formula, problem.model.start) - thresholds
    return (middle(paths.unshifted.lengths) / np.where(gaps, gaps, np.inf)) ** 2


def steps_at_barriers(paths: TracedPaths, thresholds: np.ndarray) -> np.ndarray:
    """By output: the most that any edge of the quantity needs."""
    quantity = paths.problem.quantity
    if not quantity.payoff:
        return steps_to_resolve_gap(paths, thresholds)
    rows = range(quantity.gate_rows.start, len(quantity.formulas))
    each = (steps_to_resolve_gap(paths.watching(row), 0 * thresholds) for row in rows)
    return np.asarray(np.max([0 * thresholds, *each], axis=0))
