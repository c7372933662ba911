"""How far a finite difference may move its parameter: by what paths feel, and within its domain.

The parameter's own size says nothing. It may be 0 up to rounding, or lie on a bound.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ...problem.jumps import least_rate
from ...problem.model import HORIZON
from ...problem.problem import Problem
from ...problem.proofs import noiseless_states, overshooting_states
from ...problem.quantity import Partial
from ...problem.structure import moves_jumps
from ...rounding import UNDERFLOW
from .coefficients import any_jumps, radians_turned
from .time_features import TimeFeatures
from .traced_paths import TracedPaths

_PROBE = 0.25  # of a bump's size, which is the widest bandwidth
_REACH = 1.1  # of its size, which the widest stencil spans; so it keeps clear of a bound
_LOPSIDED = 3  # halvings; a one-sided difference has four times the noise and twice the bias
_RUNAWAY = 2.0  # spreads, by which a probe moves the paths; a jump in a coefficient does less
_HORIZONS = 2.0 ** (_LOPSIDED - 1)  # a bump of T up to this many times T is halved to a central one
_FASTEST = 20  # halvings, for an oscillation of up to a million radians
_NEAR = 0.01  # of its size; nearer to a bound, the terms of a tangent are 10⁴ times their sum
_FIRST, _RUNGS = 6, 160  # halvings below a first guess; and doublings, which span 48 digits


class Bump(NamedTuple):
    size: float
    """The change that moves the observable by its spread, as far as the domain has room for it."""
    side: int = 0
    """0 for a central difference, or the only way in which the parameter can move that far."""
    is_on_a_bound: bool = False
    is_underrated: bool = False
    """Whether tangents show far less than finite steps, as when a few paths change wells."""


def _halvings(size: float, count: int) -> Iterator[float]:
    """So many widths, from `size` itself down."""
    return (size / 2**times for times in range(count))


class _Sizer:
    def __init__(self, paths: TracedPaths, asked: Problem) -> None:
        self._paths, self._asked = paths, asked
        self._barriers = asked.barrier_sides(asked.model.start)
        self._changes = cache(paths.changes)
        self._noiseless = noiseless_states(paths.problem.model)
        self._overshooting = overshooting_states(paths.problem.model)
        self._known = {True: [0.0, math.inf], False: [0.0, math.inf]}  # inside and outside, by side

    def is_inside(self, bump: float) -> bool:
        known = self._known[bump > 0]
        if known[0] < abs(bump) < known[1]:
            known[not self._is_inside(bump)] = abs(bump)
        return abs(bump) <= known[0]

    def _is_inside(self, bump: float) -> bool:
        """Whether all the way there, the formulas are defined and keep their structure."""
        problem, model = self._paths.problem, self._paths.problem.model
        starts = (model.start[name] for name in problem.quantity.sensitivity)
        for each in (bump, *(-start for start in starts if 0 < -start / bump < 1)):
            moved = problem.at(values := problem.bumped(each)).model
            if moved.horizon <= 0 or any(moved.states[x] < 0 for x in model.nonnegative):
                return False
            if any(
                least_rate(jump, values) < 0 <= least_rate(jump, model.start)
                for jump in model.jumps
            ):
                return False
            if (self._asked.barrier_sides(values) * self._barriers < 0).any():
                return False
            # Past a value at which some noise vanishes, its sign turns and its effect does not.
            quiet = noiseless_states(moved)
            if quiet > self._noiseless or (quiet < self._noiseless and each < 0):
                return False
            if overshooting_states(moved) - self._overshooting:
                return False
            # Reading the formulas again takes most of the time, and a gradient's bumps serve only
            # its checks. At worst those then dispute it, and each derivative is run alone.
            if not (self._asked.quantity.gradient or self._paths.scheme.holds_at(values)):
                return False
        return bool(2 * np.isfinite(self._changes(bump)).all(axis=0).mean() > 1)

    def _sides(self, bump: float) -> list[np.ndarray]:
        """The secants up and down, where those are inside."""
        return [np.nan_to_num(self._changes(b)) / b for b in (bump, -bump) if self.is_inside(b)]

    def _is_felt(self, size: float, scales: np.ndarray) -> bool:
        """The side that moves less counts, since the other may cross a jump. But that one may
        have levelled off, so the other must not run away meanwhile."""
        squares = (
            np.sort((s[: scales.size] / scales[:, None]) ** 2) for s in self._sides(_PROBE * size)
        )
        rates = [each[:, :-1].mean(axis=1).max() for each in squares]  # one path may be a fluke
        moves = size * np.sqrt(rates or [math.inf])
        return bool(moves.min() > 1 / 2 or _PROBE * moves.max() > _RUNAWAY)

    def _bends(self, size: float) -> bool:
        """Whether the parameter's effect levels off or turns on most paths, or grows on all alike.
        Where it grows on some alone, as for a χ² with no freedom, its mean may well be straight."""
        if not (sides := self._sides(size / 2)):
            return True
        narrow = np.mean(self._sides(size / 2 * _PROBE**2), axis=0)[0]
        ratios = np.sort(np.where(narrow, np.mean(sides, axis=0)[0] / narrow, 1.0))
        low, high = ratios[ratios.size // 4], ratios[-1 - ratios.size // 4]  # its quartiles
        return bool(high < 1 - _PROBE or low - 1 > max(_PROBE, high - low))

    def grown(self, guess: float, scales: np.ndarray) -> float:
        """From far below, since a wide bump can pass for straight where the effect has levelled
        off. It is the guess itself if that is right."""
        small = min(guess, max(self._paths.problem.parameter_size, 1.0))
        size, was_straight = guess / 2 ** (_FIRST + round(math.log2(guess / small))), False
        trace = self._paths.run()
        spreads = np.maximum(trace.states.std(axis=1), trace.peaks.std(axis=1))
        # Across a jump, paths bend on the scale of a time step, and their mean does not.
        problem = self._paths.problem
        is_discontinuous = moves_jumps(problem) or any_jumps(
            problem, self._paths.feeding, trace.states
        )
        spreads[[i not in self._paths.feeding or not s > 0 for i, s in enumerate(spreads)]] = np.inf
        # Well past the parameter's own size, a state that it moves counts as much as a formula. It
        # always does where the bump serves only to check a gradient.
        with_states = np.append(scales, spreads)
        far = 0.0 if self._asked.quantity.gradient else 2 * self._paths.problem.parameter_size
        for side in (guess, -guess):  # which usually settles all smaller ones
            self.is_inside(side * _REACH / 2)
        # The effect of a frequency can turn within the first rung.
        lower = _halvings(size, _FIRST * (not is_discontinuous))
        size = next((each for each in lower if not self._bends(each)), size)
        for _ in range(_RUNGS):
            if (bends := not is_discontinuous and self._bends(size)) and was_straight:
                return size / 2
            counted = with_states if size > far else scales
            if self._is_felt(size, counted) and size != guess / 2:
                return size
            size, was_straight = 2 * size, was_straight or not bends
        return small  # it moves nothing

    def widest(self, size: float, halvings: int, *ways: float) -> float:
        widths = _halvings(size, halvings + 1)
        return next((w for w in widths if all(self.is_inside(way * w) for way in ways)), 0.0)


def _spread_of_a_start(paths: TracedPaths) -> float:
    """Paths that forget their start feel no bump until it spans whole wells of the drift."""
    spreads = zip(paths.problem.model.states, paths.run().states.std(axis=1), strict=True)
    bumped = paths.problem.quantity.sensitivity
    return float(min((s for x, s in spreads if x in bumped and s > 0), default=math.inf))


def _within_a_radian(size: float, paths: TracedPaths) -> float:
    """An oscillation leaves a ripple in the answer, which may be too faint for paths to show."""
    problem = paths.problem

    def phase(bump: float) -> float:
        return radians_turned(problem.at(problem.bumped(bump)).model, paths.feeding)

    if not (here := phase(0.0)):
        return size
    # On a jump of the drift no width will do, and the phase means nothing.
    return next((w for w in _halvings(size, _FASTEST) if abs(phase(w / 2) - here) <= 1), size)


@np.errstate(all="ignore")
def size_bump(
    paths: TracedPaths, asked: Problem, scales: np.ndarray, features: TimeFeatures
) -> Bump:
    """`scales` are by formula, and the one that moves fastest counts."""
    sizer, own = _Sizer(paths, asked), paths.problem.parameter_size
    rate = float(max(paths.watching(k).sensitivity() / scale for k, scale in enumerate(scales)))
    size = sizer.grown(1 / rate if rate > UNDERFLOW else max(own, 1.0), scales)
    if HORIZON in paths.problem.quantity.sensitivity:
        # Paths go on moving where their law has settled, and their noise can hide a ripple in
        # time. A wider bump would average either away.
        size = min(size, own * (2 / features.steps if features.steps > 1 else _HORIZONS))
    if rate * size < 2.0**-_LOPSIDED:
        size = min(size, _spread_of_a_start(paths))
    is_underrated = 0 < rate * size < 2.0**-_LOPSIDED
    size = _within_a_radian(size, paths)
    if central := sizer.widest(size, _LOPSIDED - 1, _REACH / 2, -_REACH / 2):
        return Bump(central, is_underrated=is_underrated)
    width, side = max((sizer.widest(size, _RUNGS, side * _REACH), side) for side in (1, -1))
    return Bump(width or size, side, not sizer.is_inside(-side * _NEAR * size), is_underrated)


def with_units(
    paths: TracedPaths, asked: Problem, scales: np.ndarray, features: TimeFeatures
) -> TracedPaths:
    """Each derivative of a gradient gets its bump as its unit. One on a bound has no tangent to
    speak of, nor has one that moves the times of jumps. Those are left out."""
    quantity, partials = paths.problem.quantity, []
    for names, _, _ in quantity.gradient:
        if moves_jumps(asked.along(names)):
            continue
        bump = size_bump(paths.along(names), asked, scales, features)
        if not bump.is_on_a_bound:
            partials.append(Partial(names, float(f"{bump.size:.2g}"), bump.side))
    return replace(paths, problem=replace(paths.problem, quantity=quantity.with_gradient(partials)))
