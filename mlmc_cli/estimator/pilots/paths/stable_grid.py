"""The coarsest grid on which the paths themselves can be believed.

A probability cannot show this: it is bounded, and grids that all blow up agree on it. So the same
Brownian paths are stepped on a grid and on one half as fine, and the states are compared.
"""

import math
from typing import NamedTuple

import numpy as np

from ...limits import LARGEST_VALUE
from ...problem.jumps import mean_total
from ...problem.model import Model
from ...problem.problem import ProblemError
from ...problem.structure import unguarded_states
from ...rounding import NONZERO, PATH_ROUNDING
from .coefficients import drift_rates
from .time_features import TimeFeatures
from .traced_paths import TracedPaths, middle

_FIRST_STEPS = 32  # cheap, and fine enough for mild models
_FIRST_STABLE_STEPS = 16  # for a scheme that is stable on any grid; pilots need no more
_STEPS_PER_RATE = 2  # in the time that the fastest mode takes to relax, or to turn by a radian
_RATED_PATHS = 9  # enough for a median
_REFINEMENT = 4  # from one try to the next, so that few are needed
_GROUPS = 4  # 64 paths; an unstable grid shows on most
_PATHS_AGREE = 0.1  # of the observable's variance: the mean square between fine and coarse ends
_LAWS_SUFFICE = 2048  # steps; paths that still differ there are chaotic or rough, not unstable
_LAWS_AGREE = 0.35  # deviations between the sorted ends; unrelated samples of one law give 0.2
_FAR_THRESHOLD = 0.02  # of the distance to the nearest threshold; a smaller gap cannot matter
_SIZES_AGREE, _BLOWN_UP = 0.25, 1.0  # the logarithm of the ratio of a state's two peaks
_SAME_FAILURES = 0.15  # shares of failed paths this close are the model's doing, not the grid's
_FEWEST_SOUND = 0.1  # of the paths; fewer are too few to learn from
_TIME_DEPENDENT_STEPS = 256  # a slow change in time can mask a faint ripple on coarser grids
_BRIDGED_STEPS = 64  # a bridge errs by Δt^1.5 too, which on coarser grids can hide its first order
_STEPS_PER_JUMP = 8  # on fewer, jumps cut the steps more than a finer level does
_STILL_FINITE = 1e30  # a state that large is blowing up, and its drift can still be differenced
_NEUTRAL = 0.1  # an eigenvalue this near the imaginary axis oscillates more than it grows


class Grid(NamedTuple):
    steps: int
    """Its paths agree with those of half as many steps, unless it is not `is_sound`."""
    is_sound: bool
    least_base: int
    """Coarser grids blow up, or miss what the coefficients do in time."""
    least_finest: int
    """Of a finest level whose bias test can be believed."""
    time_jump: float
    """Deviations by which jumps in time move a state, if they are missed by the whole horizon."""
    drift_steps: int = 1
    """That resolve the drift on ordinary paths, under a scheme that is stable without that."""


class _Ends(NamedTuple):
    """Shaped (observable or state, path); NaN in every row of a path that failed."""

    values: np.ndarray
    states: np.ndarray
    peaks: np.ndarray

    @classmethod
    def of(cls, groups: list[TracedPaths], feeding: list[int]) -> "_Ends":
        traces = [(t.values, t.states, t.peaks) for t in (group.run() for group in groups)]
        values, states, peaks = map(np.hstack, zip(*traces, strict=True))
        is_sound = (np.abs(np.vstack([values, peaks[feeding]])) < LARGEST_VALUE).all(axis=0)
        return cls(*(np.where(is_sound, part, np.nan) for part in (values, states, peaks[feeding])))

    @property
    def is_sound(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.values[0]))


def _growth(fine: _Ends, coarse: _Ends) -> float:
    """The most by which a state's typical size depends on the grid, as a logarithm."""
    both = fine.is_sound & coarse.is_sound
    if (
        abs(fine.is_sound.mean() - coarse.is_sound.mean()) > _SAME_FAILURES
        or both.mean() < _FEWEST_SOUND
    ):
        return math.inf
    sizes = [[middle(row[both]) + NONZERO for row in ends.peaks] for ends in (fine, coarse)]
    return float(np.abs(np.log(sizes[0]) - np.log(sizes[1])).max(initial=0.0))


def _agree(fine: np.ndarray, coarse: np.ndarray, thresholds: np.ndarray, in_law: bool) -> bool:
    both = np.isfinite(fine + coarse)
    if not (both.all() or in_law):
        return False
    fine, coarse = fine[both], coarse[both]
    gap, deviation = math.sqrt(np.mean((fine - coarse) ** 2)), fine.std()
    if np.ptp(fine) <= PATH_ROUNDING * abs(fine[0]):  # no noise to measure the gap by
        return True
    distance = np.abs(thresholds[:, None] - fine).min() if thresholds.size else 0.0
    if gap <= max(math.sqrt(_PATHS_AGREE) * deviation, _FAR_THRESHOLD * distance):
        return True
    return in_law and middle(np.abs(np.sort(fine) - np.sort(coarse))) <= _LAWS_AGREE * deviation


def _is_stiff(paths: TracedPaths) -> bool:
    """Whether the steps amplify a mode that the model does not, where the first path blows up."""
    model, finite, failed = paths.problem.model, 0, paths.steps + 1
    while failed - finite > 1:
        count = (finite + failed) // 2
        is_finite = (np.abs(paths.first_steps(count).states[:, 0]) < _STILL_FINITE).all()
        finite, failed = (count, failed) if is_finite else (finite, count)
    state = paths.first_steps(finite).states[:, :1]
    rates = drift_rates(model, state, np.abs(state[:, 0]), finite * paths.dt)
    amplified = np.log(np.abs(1 + rates * paths.dt) + NONZERO) * paths.steps > _BLOWN_UP
    return bool((amplified & (rates.real <= _NEUTRAL * np.abs(rates))).any())


def _time_jump(jumps: tuple[float, ...], ends: _Ends, horizon: float) -> float:
    if not any(jumps):
        return 0.0
    states = ends.states[:, ends.is_sound]
    sizes = [row.std() or np.abs(row).max() or 1.0 for row in states]
    scales = [scale for size in sizes for scale in (size, size**2)]
    return float(horizon * np.sum(np.divide(jumps, scales)))


def _steps_to_resolve_the_drift(paths: TracedPaths, ends: _Ends) -> int:
    """A damped step is stable on any grid, but on all that are too coarse it errs alike."""
    model, states = paths.problem.model, ends.states[:, ends.is_sound][:, :_RATED_PATHS]
    if not (among := sorted(paths.scheme.traits.resolved_states)):
        return 1
    rates = drift_rates(model, states, np.ptp(states, axis=1), model.horizon / 2, among)
    return math.ceil(
        min(_STEPS_PER_RATE * middle(np.abs(rates).max(axis=1)) * model.horizon, LARGEST_VALUE)
    )


def _overflow(model: Model, steps: int) -> ProblemError:
    unguarded = ", ".join(unguarded_states(model))
    return ProblemError(
        "model",
        "the paths overflow or leave the formulas' domain"
        + f", even with {steps:,} time steps" * (steps > 1)
        + "; check the parameters"
        + f", and list {unguarded} in nonnegative" * bool(unguarded),
    )


def _exact_grid(paths: TracedPaths, steps: int) -> Grid:
    ends = _Ends.of([paths.drawn(steps)], paths.feeding)
    if ends.is_sound.mean() < _FEWEST_SOUND:
        raise _overflow(paths.problem.model, 1)
    return Grid(steps, True, 1, 1, 0.0)


def find_stable_grid(
    paths: TracedPaths, thresholds: np.ndarray, base_steps: int, features: TimeFeatures
) -> Grid:
    """`thresholds` are shaped (output, observable), and signed as the observables are."""
    problem, model, feeding = paths.problem, paths.problem.model, paths.feeding
    most = model.grid_unit << (model.max_steps // model.grid_unit).bit_length() - 1
    traits = paths.scheme.traits
    if traits.is_exact:
        return _exact_grid(paths, model.aligned(base_steps))
    first = _FIRST_STABLE_STEPS if traits.is_stable else _FIRST_STEPS
    first = _REFINEMENT if traits.series else first  # every level has all of its time
    steps = min(model.nested(max(first, 2 * base_steps, 2 * features.steps)), most)
    least_base = features.steps // 2 if features.steps > _FIRST_STEPS else 1
    while True:
        groups = [paths.drawn(steps, group) for group in range(_GROUPS)]
        fine, coarse = _Ends.of(groups, feeding), _Ends.of([g.coarsened() for g in groups], feeding)
        growth, in_law = _growth(fine, coarse), steps >= _LAWS_SUFFICE
        rows = zip(fine.values, coarse.values, thresholds.T, strict=True)
        is_sound = growth <= _SIZES_AGREE and all(_agree(*row, in_law) for row in rows)
        is_sound |= traits.is_stable and bool(fine.is_sound.all())
        if is_sound or steps == most:
            break
        least_base = 2 * steps if growth > _BLOWN_UP else least_base
        steps = min(_REFINEMENT * steps, most)
    if fine.is_sound.mean() < _FEWEST_SOUND and not _is_stiff(groups[0]):
        raise _overflow(model, steps)
    if not is_sound:
        return Grid(steps, False, steps, steps, 0.0)
    in_time = max(2 * features.steps, _TIME_DEPENDENT_STEPS) if features.steps else 1
    for_bridges = _BRIDGED_STEPS * bool(problem.bridged)
    for_jumps = round(_STEPS_PER_JUMP * mean_total(model)) * paths.scheme.cuts_steps(model)
    drift_steps = _steps_to_resolve_the_drift(paths, fine)
    least_finest = max(
        steps // _REFINEMENT, _REFINEMENT * least_base, in_time, for_bridges, for_jumps
    )
    return Grid(
        steps,
        True,
        least_base,
        max(min(least_finest, most), drift_steps),
        _time_jump(features.jumps, fine, model.horizon),
        drift_steps,
    )
