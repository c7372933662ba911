"""The directions of a joint density: as many as it has states.

Terminal values need a Brownian motion for each state. Directions in time do not: one shift that is
early and one that is late move a position and its velocity independently.
"""

import numpy as np

from ...limits import MAX_REACH
from ...problem.problem import ProblemError
from ...problem.smoothing import LIKELIEST, DirectionSetting
from ...rounding import NONZERO
from ...sampling.importance import ImportanceSampling
from ..importance.coverage import path_vector
from ..importance.design_points import DesignPoints
from ..paths.plain_paths import PlainPaths
from ..paths.traced_paths import TracedPaths, middle
from .mean_gradient import mean_gradient
from .terminal import Direction, oriented, unit_gradients

_REFINEMENT = 16  # of the grid; states that only the time steps part come four times closer on it
_STAYS_APART = 0.5  # of their separation on the coarser grid
_NO_SEPARATION = 1e-7  # of unit gradients; less is rounding
_ITERATIONS = 20  # enough to stride out to MAX_REACH and then settle
_STRIDE = 2.0  # deviations; a linearisation is not trusted further
_SETTLED = 0.15  # a shift this near the best one has the same gradients


def _gradients(paths: TracedPaths, shift: np.ndarray | None = None) -> np.ndarray:
    """Unit vectors, shaped (path, observable, flat increment)."""
    count = len(paths.problem.quantity.observables)
    return np.array([paths.slopes(shift, of=i).units for i in range(count)]).transpose(2, 0, 1)


def _separation(paths: TracedPaths) -> float:
    """0 if some combination of the observables has no gradient."""
    return middle(np.linalg.svd(_gradients(paths), compute_uv=False)[:, -1])


def _share(gradients: np.ndarray, jacobians: np.ndarray) -> float:
    """Of the volume that the gradients span, squared and per dimension: what is smoothed."""
    whole = np.linalg.det(gradients @ gradients.swapaxes(1, 2))
    ratios = np.linalg.det(jacobians) ** 2 / (np.abs(whole) + NONZERO)
    return float(middle(ratios) ** (1 / jacobians.shape[1]))


def terminal_directions(setting: DirectionSetting, plain: PlainPaths) -> Direction:
    """They span the mean gradients. The basis is empty if no terminal values part the states."""
    mean = plain.traced.untimed(unit_gradients(plain).mean(axis=0))
    count, motions = mean.shape
    if count > motions - len(plain.traced.tracer.timing_motions):
        return Direction(setting)
    basis = np.eye(count) if count == motions else np.linalg.svd(mean)[2][:count]
    return oriented(setting, basis, plain)


def terminal_volume_share(direction: Direction, paths: TracedPaths) -> float:
    gradients, lines = _gradients(paths), np.tile(direction.basis, paths.steps) / paths.steps**0.5
    return _share(gradients, gradients @ lines.T)


def _shift_to(point: np.ndarray, paths: TracedPaths) -> np.ndarray:
    """The shortest that brings the typical path there, by Gauss and Newton's method."""
    shift = np.zeros(paths.shape).ravel()
    for _ in range(_ITERATIONS):
        slopes = [paths.slopes(shift, of=i) for i in range(point.size)]
        headings = np.array([each.mean_unit() for each in slopes])
        values = paths.run(shift).values
        lengths = np.array([middle(each.lengths) for each in slopes])
        with np.errstate(all="ignore"):
            gaps = (point - np.array(list(map(middle, values)))) / lengths
        if not np.isfinite(gaps).all():
            break
        step = np.linalg.lstsq(headings, gaps + headings @ shift, rcond=None)[0] - shift
        if (length := float(np.linalg.norm(step))) < _SETTLED or shift @ shift > MAX_REACH**2:
            break
        shift = shift + step * min(_STRIDE / length, 1.0)
    return shift


def check_separation(paths: TracedPaths) -> None:
    finer = min(_REFINEMENT * paths.steps, paths.problem.model.max_steps)
    coarse, fine = (_separation(paths.drawn(n)) for n in (finer // _REFINEMENT, finer))
    if fine < max(_STAYS_APART * coarse, _NO_SEPARATION):
        raise ProblemError(
            "quantity",
            "these states do not move independently of each other, so they have no joint density; "
            "ask for fewer states, or remove a correlation of ±1 or a zero volatility",
        )


def directions_in_time(name: str, thresholds: np.ndarray, design_points: DesignPoints) -> Direction:
    """They span the mean gradients: of ordinary paths, or for `likeliest` of those at the point."""
    paths, count = design_points.paths, thresholds.shape[1]
    shift = _shift_to(thresholds[0], paths) if name == LIKELIEST and len(thresholds) == 1 else None
    means = np.array([mean_gradient(paths.bundles, shift, of) for of in range(count)])
    lines, gradients = np.linalg.qr(paths.untimed(means).T).Q.T, _gradients(paths, shift)
    if middle(np.linalg.det(gradients @ lines.T)) < 0:
        lines[0] *= -1
    importance = ImportanceSampling(tuple(path_vector(line, design_points) for line in lines))
    return Direction(name, share=_share(gradients, gradients @ lines.T), importance=importance)
