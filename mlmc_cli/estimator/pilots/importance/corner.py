"""The likeliest shift that opens all of a payoff's gates at once.

A knock-in must fall to its barrier and then rise past its strike. Their gradients oppose each
other, so a search on the lesser of the two goes to and fro. Here each gate is linearised by itself.
"""

import numpy as np

from ...limits import MAX_REACH
from ...rounding import NONZERO
from ..paths.traced_paths import TracedPaths, middle, unit

_ITERATIONS = 40  # enough to stride far out and then settle
_STRIDE = 2.0  # deviations; a linearisation is not trusted further
_SHARE = 0.5  # of the way to the new point, since the time of an extremum moves with the shift
_SETTLED = 0.1  # deviations; a shift this near the best one samples just as well
_SWEEPS = 200  # over the gates; those that nearly oppose each other need many


def _nearest_inside(normals: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The shortest u with normals · u ≥ distances, by Hildreth's ascent on its multipliers."""
    cosines, multipliers = normals @ normals.T, np.zeros(len(normals))
    for _ in range(_SWEEPS):
        before = multipliers.copy()
        for i, row in enumerate(cosines):
            multipliers[i] = max(multipliers[i] + distances[i] - row @ multipliers, 0.0)
        if np.abs(multipliers - before).max() < _SETTLED / _SWEEPS:
            break
    return np.asarray(multipliers @ normals)


def corner_shift(paths: TracedPaths) -> np.ndarray | None:
    """None if ordinary paths pass all gates, or if no shift was found that does."""
    rows, shift = paths.problem.quantity.gate_rows, np.zeros(np.prod(paths.shape))
    for _ in range(_ITERATIONS):
        gates = [paths.watching(row).slopes(shift) for row in rows]
        normals = np.array([unit(gate.units.sum(axis=1)) for gate in gates])
        gaps = np.array([-middle(gate.values) / (middle(gate.lengths) + NONZERO) for gate in gates])
        gaps = np.clip(np.nan_to_num(gaps), -MAX_REACH, MAX_REACH) * normals.any(axis=1)
        move = _nearest_inside(normals, normals @ shift + np.minimum(gaps, _STRIDE)) - shift
        length = float(np.linalg.norm(move))
        if length < _SETTLED:
            break
        shift = shift + move * min(_SHARE, _STRIDE / length)
    return shift if shift.any() and gaps.max() < 1 and np.linalg.norm(shift) < MAX_REACH else None
