"""Whether the last levels are fine enough for rates to hold, so that the bias test can be trusted.

The evidence is the mean square of P_l − P_l−1, which is far less noisy than the mean.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..limits import WINDOW
from ..pilots.findings import Findings
from ..rounding import NONZERO, PATH_ROUNDING, UNDERFLOW
from .level import Level
from .unseen_events import unresolved

_FALLING = 0.6  # across the window; β = 1/2, the slowest in theory, gives 0.5
_NOT_GROWING = 1.1  # across the window, with a little room for noise
_POINT_ERRORS = 3  # standard errors granted to each point of a curve, since there are many
_IMMATERIAL = 0.1  # of TOL; it adds 1% to the squared error
_MOSTLY_FAILED = 0.5  # a level with this much doubt tells nothing of a rate
_UNFOLDED_STEPS = 128  # coarser grids fold where the model does not
_TRUSTED_STEPS = 256  # a coarser grid may simply not reach a rare event
_FINE_STEPS = 1024  # trouble that outlasts this grid is the problem's, not the grid's


class Regime(NamedTuple):
    """One entry per output."""

    unsettled: np.ndarray
    """No rate can be trusted yet, and finer levels are needed."""
    stagnant: np.ndarray
    """Accepted, though the paths converge too slowly for the variance to fall."""


def _has_shrunk(squares: np.ndarray, relative_noise: np.ndarray, factor: float) -> np.ndarray:
    """Whether they fell to `factor` across the window, as far as their noise tells."""
    finest = squares[-1] * (1 - relative_noise[-1])
    before = squares[:-1] * (1 + relative_noise[:-1])
    return np.asarray((finest < factor * before[0]) & (finest < max(factor, 1.0) * before[1]))


def regime_of(
    levels: Sequence[Level], tolerance: np.ndarray, findings: Findings, has_a_floor: bool
) -> Regime:
    """If the scheme's variance is known to have a floor, it may level off once it has fallen."""
    window, steps = [level.moments for level in levels[-WINDOW:]], levels[-1].sampler.steps
    squares = np.array([m.variance + m.mean**2 for m in window])
    squares[squares < (PATH_ROUNDING * window[-1].mean_fine) ** 2] = 0.0
    noise = np.sqrt(np.fmax([m.kurtosis / m.samples for m in window], 0.0))
    # A curve must fall as a whole and grow nowhere. If it had to fall at each point, some point
    # would always fail by chance.
    shares = squares * (max(tolerance.min(), UNDERFLOW) / np.maximum(tolerance, UNDERFLOW)) ** 2
    whole = shares.sum(axis=1, keepdims=True)
    whole_noise = (shares * noise).sum(axis=1, keepdims=True) / (whole + NONZERO)
    steady = _has_shrunk(squares, np.minimum(_POINT_ERRORS * noise, 1.0), _NOT_GROWING)
    if steps >= _TRUSTED_STEPS:  # a few events after none are no growth either
        steady |= _POINT_ERRORS * noise[-1] >= 1
    settled = steady & _has_shrunk(whole, whole_noise, _FALLING)
    settled |= (squares[-1] == 0) & (squares[0] > 0)

    immaterial = _IMMATERIAL * tolerance
    if steps >= _TRUSTED_STEPS:
        settled |= np.sqrt(squares[-1]) <= immaterial
    level_off = steady & _has_shrunk(whole, whole_noise, _NOT_GROWING)
    earlier = [each.moments.variance for each in levels[1:]]
    has_fallen = has_a_floor and squares[0] < _FALLING**2 * np.max(earlier, axis=0)
    stagnant = ~settled & level_off & ((steps >= _FINE_STEPS) | has_fallen)
    settled |= stagnant
    if steps < _FINE_STEPS:
        settled &= window[-1].doubt * findings.natural_size <= immaterial
        settled &= all(m.doubt < _MOSTLY_FAILED for m in window)
    if steps < _UNFOLDED_STEPS:
        settled &= unresolved(levels[-1], findings).bias <= immaterial
    return Regime(~settled | (steps < findings.min_steps), stagnant)
