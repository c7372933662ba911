"""Where the mean of a payoff sits, if it grows so fast that ordinary paths carry little of it.

Payoff times density peaks at a shift u = ∇ log G(u) (Glasserman, Heidelberger and Shahabuddin,
1999). For G = exp(g·z) that is g, and G(u) exp(−|u|²/2) is the whole mean.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..limits import MAX_REACH
from ..problem.goal import Tolerance
from ..problem.problem import Problem
from ..problem.quantity import WEIGHT_ROW, Quantity
from ..rounding import NONZERO
from .plain_paths import PlainPaths
from .route_search import SAME_POINT, STRIDE
from .routes import IMMATERIAL, Routes
from .traced_paths import Slopes, middle, unit

_HEAVY = (
    1.3  # g; the kurtosis is then a thousand, and shifts gain more than they spoil Sobol points
)
_ITERATIONS = 20  # enough to stride out to MAX_REACH and then settle
_CUTS = 16  # times at which a mode is cut short; the paths between two such shifts overlap


class _Ascent:
    def __init__(self, quantity: Quantity, routes: Routes, plain: PlainPaths) -> None:
        self._quantity = quantity
        self._gates = routes.paths
        self._paths = routes.paths.watching(WEIGHT_ROW) if quantity.payoff else routes.paths
        self._threshold = float(quantity.thresholds.min())
        self._offset = 0.0 if quantity.payoff else self._threshold
        # A smaller payoff has no growth rate worth the name: it is just passing through 0.
        self._least = plain.weight or max(abs(self._offset), float(plain.spreads[0]))

    def growth(self, shift: np.ndarray, slopes: Slopes | None = None) -> np.ndarray:
        """∇ log G on a typical path."""
        if slopes is None or self._quantity.payoff:
            slopes = self._paths.slopes(shift)
        excess = np.nan_to_num(slopes.values - self._offset)
        signs = np.sign(excess) if self._quantity.payoff else excess > 0
        rates = np.abs(signs) * slopes.lengths / np.maximum(np.abs(excess), self._least)
        return middle(rates) * unit(slopes.units @ signs)

    def mode_from(self, shift: np.ndarray, growth: np.ndarray) -> np.ndarray | None:
        for _ in range(_ITERATIONS):
            if not _HEAVY < np.linalg.norm(growth) < MAX_REACH:
                return None
            if (way := float(np.linalg.norm(growth - shift))) < SAME_POINT / 2:
                return growth
            shift = shift + (growth - shift) * min(STRIDE / way, 1.0)
            growth = self.growth(shift)
        return None

    def mass(self, mode: np.ndarray) -> float:
        payoff, gates = self._quantity.payoff, self._gates.run(mode).values[0] - self._threshold
        values = self._gates.weights(mode) * ((gates > 0) | (not payoff.gates)) if payoff else gates
        return middle(np.abs(values) if payoff else np.maximum(values, 0.0)) * math.exp(
            -mode @ mode / 2
        )


def _cut_short(mode: np.ndarray, routes: Routes) -> Iterator[np.ndarray]:
    """Each term of a sum over time has a mode of its own, which ends when that term is read."""
    steps = routes.paths.steps
    for end in sorted({-(-steps * cut // _CUTS) for cut in range(1, _CUTS)} - {steps}):
        yield (mode.reshape(routes.shape) * (np.arange(steps) < end)[:, None]).ravel()


@np.errstate(all="ignore")
def with_modes(routes: Routes, problem: Problem, plain: PlainPaths, goal: Tolerance) -> Routes:
    if not (problem.quantity.needs_quadrature and routes.outposts):
        return routes
    ascent, modes = _Ascent(problem.quantity, routes, plain), list[np.ndarray]()

    def climb(shift: np.ndarray, slopes: Slopes | None = None) -> None:
        mode = ascent.mode_from(shift, ascent.growth(shift, slopes))
        if mode is not None and all(np.linalg.norm(mode - known) > SAME_POINT for known in modes):
            modes.append(mode)

    for shift, slopes in routes.outposts:
        climb(shift, slopes)
    for shift in [s for mode in modes if problem.path_functions for s in _cut_short(mode, routes)]:
        climb(shift)
    if not modes:
        return routes
    rate = float(plain.window_units[0]) ** -problem.quantity.order if plain.bump else 1.0
    masses = rate * np.array(list(map(ascent.mass, modes)))
    tolerance = np.maximum(routes.tolerance, goal(np.nansum(masses) + 0 * routes.usual))
    if not (kept := masses > IMMATERIAL * tolerance.min()).any():
        return routes
    shifts, outputs = np.array(modes)[kept], np.ones(routes.usual.size)
    lengths = np.linalg.norm(shifts, axis=1, keepdims=True)
    return replace(
        routes,
        headings=np.vstack([routes.headings, shifts / (lengths + NONZERO)]),
        lengths=np.vstack([routes.lengths, lengths * outputs]),
        slopes=np.vstack([routes.slopes, plain.spreads[0] + 0 * lengths * outputs]),
        sensitivities=np.vstack([routes.sensitivities, plain.sensitivity + 0 * lengths * outputs]),
        masses=np.vstack([routes.masses, masses[kept, None] * outputs]),
        tolerance=tolerance,
        modes=tuple(shifts),
    )
