"""Where the mean of a payoff sits, if it grows so fast that ordinary paths carry little of it.

Payoff times density peaks at a shift u = ∇ log G(u) (Glasserman, Heidelberger and Shahabuddin,
1999). For G = exp(g·z) that is g, and G(u) exp(−|u|²/2) is the whole mean.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...limits import MAX_REACH
from ...problem.goal import Tolerance
from ...problem.problem import Problem
from ...problem.quantity import WEIGHT_ROW, Quantity
from ...rounding import NONZERO
from ..paths.plain_paths import PlainPaths
from ..paths.traced_paths import Slopes, TracedPaths, middle, unit
from .design_points import IMMATERIAL, DesignPoints
from .jump_counts import Ladders
from .search import RARE, SAME_POINT, SETTLED, STRIDE, normal_tail

_HEAVY = 1.3  # g; the kurtosis is then a thousand, and shifts gain more than they cost
_ITERATIONS = 20  # enough to stride out to MAX_REACH and then settle
_CUTS = 16  # times at which a mode is cut short; the paths between two such shifts overlap
_SELDOM = 1e-3  # Sobol points stratify a commoner count better than shifts would sample it


class _Ascent:
    def __init__(self, quantity: Quantity, design_points: DesignPoints, plain: PlainPaths) -> None:
        self._quantity = quantity
        self._gates = design_points.paths
        self._paths = (
            design_points.paths.watching(WEIGHT_ROW) if quantity.payoff else design_points.paths
        )
        self._threshold = float(quantity.thresholds.min())
        self._offset = 0.0 if quantity.payoff else self._threshold
        # A smaller payoff has no growth rate worth the name: it is just passing through 0.
        self._least = plain.weight or max(abs(self._offset), float(plain.spreads[0]))

    def growth(self, shift: np.ndarray, slopes: Slopes | None = None) -> np.ndarray:
        """∇ log G on a typical path."""
        if slopes is None or self._quantity.payoff:
            slopes = self._paths.slopes(shift)
        excess = np.nan_to_num(slopes.values - self._offset)
        rates = slopes.lengths / np.maximum(np.abs(excess), self._least)
        rates = np.minimum(rates, 2 * middle(rates))  # a path near a root of G has any rate
        return np.asarray(slopes.units @ (np.sign(excess) * rates) / rates.size)

    def mode_from(self, shift: np.ndarray, growth: np.ndarray) -> np.ndarray | None:
        """A sum of many like terms has a ridge of them, down which the ascent slides to 0. Then it
        is the far end that carries the variance."""
        trail, move = list[np.ndarray](), 0 * shift
        while _HEAVY < np.linalg.norm(growth) < MAX_REACH and len(trail) < _ITERATIONS:
            if (way := float(np.linalg.norm(growth - shift))) < SETTLED:
                return growth
            trail.append(growth)
            share = 1 / 2 if move @ (growth - shift) < 0 else 1.0  # or a power would go to and fro
            move = (growth - shift) * min(STRIDE / way, share)
            growth = self.growth(shift := shift + move)
        is_a_ridge = len(trail) > 2 and np.linalg.norm(growth) < np.linalg.norm(trail[0])
        return trail[0] if is_a_ridge else None

    def mass(self, mode: np.ndarray) -> float:
        heading, length = unit(mode), float(np.linalg.norm(mode))
        amounts = length - self._paths.noise_along(heading)
        gates, values = (p.run(heading, amounts).values[0] for p in (self._gates, self._paths))
        payoff = self._quantity.payoff
        is_open = (gates > self._threshold) | bool(payoff and not payoff.gates)
        sizes = np.abs(values - self._offset)[is_open]
        return sizes.size and middle(sizes) * is_open.mean() * math.exp(-(length**2) / 2)


def _cut_short(mode: np.ndarray, design_points: DesignPoints) -> Iterator[np.ndarray]:
    """Each term of a sum over time has a mode of its own, which ends when that term is read."""
    steps = design_points.paths.steps
    for end in sorted({-(-steps * cut // _CUTS) for cut in range(1, _CUTS)} - {steps}):
        yield (mode.reshape(design_points.shape) * (np.arange(steps) < end)[:, None]).ravel()


@np.errstate(all="ignore")
def with_modes(
    design_points: DesignPoints, problem: Problem, plain: PlainPaths, goal: Tolerance
) -> DesignPoints:
    if not (problem.quantity.needs_quadrature and design_points.outposts):
        return design_points
    ascent, modes = _Ascent(problem.quantity, design_points, plain), list[np.ndarray]()

    def add(mode: np.ndarray | None) -> bool:
        if mode is None or any(np.linalg.norm(mode - known) <= SAME_POINT for known in modes):
            return False
        modes.append(mode)
        return True

    slopes: Slopes | None
    for shift, slopes in design_points.outposts:
        # Of a sum, a term that grows faster takes over further out.
        while add(ascent.mode_from(shift, ascent.growth(shift, slopes))):
            shift, slopes = 2 * np.linalg.norm(modes[-1]) * unit(shift), None
    for mode in modes.copy() if problem.path_functions else []:
        for shift in _cut_short(mode, design_points):
            add(ascent.mode_from(shift, ascent.growth(shift)))
            add(shift)  # the ascent may have slid on to the next term's
    if not modes:
        return design_points
    rate = float(plain.window_units[0]) ** -problem.quantity.order if plain.bump else 1.0
    masses = rate * np.array(list(map(ascent.mass, modes)))
    tolerance = np.maximum(
        design_points.tolerance, goal(np.nansum(masses) + 0 * design_points.usual)
    )
    if not (kept := masses > IMMATERIAL * tolerance.min()).any():
        return design_points
    shifts = np.array(modes)[kept]
    grown = _with_points(design_points, shifts, masses[kept, None], plain)
    return replace(grown, tolerance=tolerance, modes=tuple(shifts))


def _with_points(
    design_points: DesignPoints, shifts: np.ndarray, masses: np.ndarray, plain: PlainPaths
) -> DesignPoints:
    outputs = np.ones(design_points.usual.size)
    lengths = np.linalg.norm(shifts, axis=1, keepdims=True)
    return replace(
        design_points,
        headings=np.vstack([design_points.headings, shifts / (lengths + NONZERO)]),
        lengths=np.vstack([design_points.lengths, lengths * outputs]),
        slopes=np.vstack([design_points.slopes, plain.spreads[0] + 0 * lengths * outputs]),
        sensitivities=np.vstack(
            [design_points.sensitivities, plain.sensitivity + 0 * lengths * outputs]
        ),
        masses=np.vstack([design_points.masses, masses * outputs]),
    )


def _payoffs(paths: TracedPaths, quantity: Quantity) -> np.ndarray:
    """Shaped (output, path)."""
    excess = np.nan_to_num(paths.run().values[0]) - quantity.thresholds
    if not quantity.payoff:
        return np.maximum(excess, 0.0)
    return np.asarray(paths.weights() * ((excess > 0) | (not quantity.payoff.gates)))


@np.errstate(all="ignore")
def with_rare_counts(
    design_points: DesignPoints, problem: Problem, plain: PlainPaths, goal: Tolerance
) -> DesignPoints:
    """A payoff may owe much to a jump that few paths take, and a pilot none. Such counts are
    charged until samples have met them, and are modes if they carry the variance too."""
    quantity, paths = problem.quantity, design_points.paths
    if not (quantity.needs_quadrature and problem.model.has_random_counts):
        return design_points
    ladders, shifts, masses = Ladders(paths), list[np.ndarray](), list[np.ndarray]()
    rate = float(plain.window_units[0]) ** -quantity.order if plain.bump else 1.0
    usual = _payoffs(ladders.held(paths, ladders.usual), quantity)
    waiting = [(each, 0.0) for each in ladders.beyond(ladders.usual, False)]
    while waiting:
        rungs, before = waiting.pop()
        length, payoffs = ladders.length(rungs), _payoffs(ladders.held(paths, rungs), quantity)
        mass = rate * normal_tail(np.array(length)) * np.abs(payoffs - usual).mean(axis=1)
        share = float((mass / design_points.tolerance).max())
        if length > RARE and share > IMMATERIAL:
            shifts.append(ladders.shift(rungs))
            masses.append(mass)
        if length <= RARE or share > min(IMMATERIAL, before):
            waiting += [(each, share) for each in ladders.beyond(rungs, False)]
    if not shifts:
        return design_points
    chances = normal_tail(np.linalg.norm(shifts, axis=1))
    squares = np.max(masses, axis=1) ** 2 / chances
    is_mode = (chances < _SELDOM) & (squares > plain.natural_size(problem) ** 2)
    return replace(
        _with_points(design_points, np.array(shifts), np.array(masses), plain),
        tolerance=np.maximum(design_points.tolerance, goal(np.sum(masses, axis=0))),
        modes=(*design_points.modes, *np.array(shifts)[is_mode]),
    )
