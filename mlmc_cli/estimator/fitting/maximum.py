"""From a first guess to the maximum: on Euler's steps, then on one good grid, then on all levels."""

from collections.abc import Callable

import numpy as np

from ..problem.observations import UnreachableError
from .climbing import Point, Surrogate, climbed
from .curvature import Curvature
from .law import Grid
from .levels import Accuracy, Levels, fit_to_climb, grown, thinned
from .likelihood import Level, Likelihood

_EULER_STEPS = (1, 2, 4, 8, 16)  # noise takes a step for each state that it passes through
_ROUNDS, _NEWTON_STEPS = (
    4,
    4,
)  # curvatures that are measured, and steps with each; one of two is usual
_SAME_CURVATURE = 0.03  # standard errors; on a bent ridge, another's changes by as many per cent
_STEP_SHARE = 0.5  # of the tolerance; the next Newton step would be far smaller still
_TRUSTED = 0.5  # standard errors, over which the log-likelihood is taken for a parabola
_NEAR = 1.0  # standard errors from the top, within which a climb has found it
_VAGUE = 100.0  # times a parameter's size; a standard error beyond that says nothing
_OTHER_STARTS = (0.1, 10.0, 0.01)  # times the first guess


class Search:
    """Its attributes are the best so far, should time run out."""

    def __init__(
        self, likelihood: Likelihood, wanted: Accuracy, tell: Callable[[float], None]
    ) -> None:
        self._likelihood, self._wanted, self._tell = likelihood, wanted, tell
        self._family, self.level = likelihood.family, Level(Grid(1, is_euler=True))
        self.point: Point | None = None
        self.levels: Levels | None = None
        self.curvature: Curvature | None = None
        self.has_arrived = False

    def _seen(self, point: Point) -> None:
        self.point = point

    def _climb(self, theta: np.ndarray, keeps_signs: bool = False) -> Point:
        return climbed(Surrogate(self._likelihood, self.level), theta, self._seen, keeps_signs)

    def _start(self, guess: np.ndarray) -> None:
        for steps in _EULER_STEPS[: 1 if self._likelihood.law.is_exact else None]:
            self.level = Level(Grid(steps, is_euler=True))
            if not (point := Surrogate(self._likelihood, self.level).at(guess)).tally.lost:
                return self._seen(point)
        raise UnreachableError(
            self._likelihood.first_lost(guess, self.level.grid), int(point.tally.lost)
        )

    def is_vague(self, theta: np.ndarray, curvature: Curvature) -> np.ndarray:
        """By parameter: whether the data do not determine it."""
        sizes = np.maximum(np.abs(theta), self._family.sizes)
        return np.asarray(
            curvature.is_flat | (curvature.covariance.diagonal() > (_VAGUE * sizes) ** 2)
        )

    def _is_a_top(self, point: Point) -> bool:
        """Not a plateau, a bound or a valley's far end, where a poor guess can come to rest."""
        rough = Curvature.from_scores(self._family, *point)
        has_run_off = np.abs(point.theta) > _VAGUE * self._family.sizes
        is_odd = rough.is_held | self.is_vague(point.theta, rough) | has_run_off
        return not is_odd.any() and rough.shift(point.tally.gradient) < _NEAR

    def _from_afar(self, guess: np.ndarray) -> np.ndarray:
        found = [self._climb(self._climb(guess, keeps_signs=True).theta)]
        others = np.outer(_OTHER_STARTS, guess)
        is_inside = (others > self._family.low) & (others < self._family.high)
        starts = [guess, *np.where(is_inside, others, guess)]
        for start in starts:
            if self._is_a_top(best := max(found, key=lambda point: point.tally.value)):
                break
            found.append(self._climb(start if start is guess else self._climb(start, True).theta))
        self._seen(best := max(found, key=lambda point: point.tally.value))
        return best.theta

    def _on_one_grid(self, theta: np.ndarray) -> np.ndarray:
        self.level, before = Level(Grid(self.level.grid.steps)), None
        while (level := fit_to_climb(self._likelihood, theta, self.level)) != before:
            self.level = before = level
            theta = self._climb(theta).theta
        return theta

    def _grow(self, theta: np.ndarray, curvature: Curvature) -> Point:
        levels = self.levels.levels if self.levels else [self.level]
        self.levels = grown(self._likelihood, theta, levels, curvature, self._wanted)
        self.level = Level(self.level.grid._replace(steps=self.levels.levels[0].grid.steps))
        self._seen(point := Point(theta, self.levels.total))
        return point

    @property
    def surrogate(self) -> Surrogate:
        assert self.point
        return Surrogate(self._likelihood, self.level).agreeing_with(self.point)

    def _settle(self, theta: np.ndarray, curvature: Curvature) -> bool:
        """Newton's steps on all levels. Says whether they have come to rest."""
        for _ in range(_NEWTON_STEPS):
            if (tally := self._grow(theta, curvature).tally).lost:
                return False
            if (size := curvature.shift(tally.gradient)) < _STEP_SHARE * self._wanted.share:
                return True
            step = curvature.covariance @ tally.gradient
            later = np.clip(theta + step, self._family.low, self._family.high)
            if size > _TRUSTED or self.surrogate.at(later).tally.value < tally.value - size:
                later = climbed(self.surrogate, theta).theta
            theta, before = later, theta
            if (theta == before).all():
                break
        return False

    def run(self) -> None:
        self._start(guess := self._family.guess)
        theta = self._from_afar(guess)
        self._tell(0.1)
        theta = theta if self._likelihood.law.is_exact else self._on_one_grid(theta)
        (own,) = self._likelihood.at(theta, [self.level])
        if self._grow(theta, Curvature.from_scores(self._family, theta, own)).tally.lost:
            return
        self._settle(theta, Curvature.measured(self._likelihood, theta, [self.level]))
        for done in range(_ROUNDS):
            self._tell(1 - 0.5 / (1 + done))
            assert self.point and self.levels
            if self.point.tally.lost:
                return
            theta, levels = self.point.theta, [*map(thinned, self.levels.levels)]
            self.curvature = curvature = Curvature.measured(self._likelihood, theta, levels)
            is_at_rest = self._settle(theta, curvature)
            moved = curvature.shift(curvature.information @ (self.point.theta - theta))
            if is_at_rest and moved < _SAME_CURVATURE:
                self.has_arrived = curvature.is_a_peak or self.is_vague(theta, curvature).any()
                return
