"""From a first guess to the maximum: on Euler's steps, on one good grid, and on all levels."""

from collections.abc import Callable

import numpy as np

from ..problem.observations import UnreachableError
from .climbing import Point, Surrogate, climbed
from .curvature import Curvature
from .law import Grid
from .levels import Accuracy, Levels, fit_to_climb, grown, thinned
from .likelihood import Level, Likelihood

_EULER_STEPS = (1, 2, 4, 8, 16)  # noise takes a step for each state that it passes through
_ROUNDS = 10  # curvatures that are measured; one is usual, but a ridge that bends takes more
_NEWTON_STEPS = 4  # with each
_SAME_CURVATURE = 0.03  # standard errors; on a bent ridge, another's changes by as many per cent
_STEP_SHARE = 0.5  # of the tolerance; the next Newton step would be far smaller still
_TRUSTED = 0.5  # standard errors, over which the log-likelihood is taken for a parabola
_NEAR = 1.0  # standard errors from the top, within which a climb has found it
_VAGUE = 100.0  # times a parameter's size; a standard error beyond that says nothing
_OTHER_STARTS = (1, False), (0.1, True), (0.01, True), (0.1, False), (10, False)
"""A factor; and whether it is of the best point's odd parameters, or of the whole first guess."""
_SCOUTED = 8192  # rows, or up to twice as many, that find the way from a guess for all the others
_GAIN = 0.01  # in the log-likelihood; less is the same ridge at another place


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
        lost = np.flatnonzero(np.isinf(self._likelihood.troubles(guess, self.level)))
        raise UnreachableError(int(lost[0]), lost.size)

    def is_vague(self, theta: np.ndarray, curvature: Curvature) -> np.ndarray:
        """By parameter: whether the data do not determine it."""
        sizes = np.maximum(np.abs(theta), self._family.sizes)
        return np.asarray(
            curvature.is_flat | (curvature.covariance.diagonal() > (_VAGUE * sizes) ** 2)
        )

    def _oddities(self, point: Point, usual: np.ndarray) -> np.ndarray:
        """By parameter: whether it rests on a plateau, on a bound or at a valley's far end, as a
        poor guess may. Short of any top, all do."""
        rough = Curvature.from_scores(self._family, *point)
        has_run_off = np.abs(point.theta) > _VAGUE * np.maximum(np.abs(usual), self._family.sizes)
        is_odd = rough.is_held | self.is_vague(point.theta, rough) | has_run_off
        return np.asarray(is_odd | (rough.shift(point.tally.gradient) > _NEAR))

    def _from_afar(self, guess: np.ndarray) -> np.ndarray:
        """While the best is odd, from other starts."""
        best, family = self._climb(self._climb(guess, keeps_signs=True).theta), self._family
        for factor, of_the_best in _OTHER_STARTS:
            if not (is_odd := self._oddities(best, guess)).any():
                break
            start = np.where(is_odd, factor, 1.0) * best.theta if of_the_best else factor * guess
            start = np.where((start > family.low) & (start < family.high), start, guess)
            found = self._climb(start if factor == 1 else self._climb(start, True).theta)
            self._seen(best := found if found.tally.value > best.tally.value + _GAIN else best)
        return best.theta

    def _scouted(self, guess: np.ndarray) -> np.ndarray:
        """A long series takes the many steps from afar on a part of its rows."""
        if (stride := self._likelihood.rows.size // _SCOUTED) > 1:
            scout = Search(self._likelihood.of_every(stride), self._wanted, self._tell)
            scout.level = self.level
            found = self._climb(near := scout._from_afar(guess))
            if not (found.tally.lost or self._oddities(found, near).any()):
                self._seen(found)
                return found.theta
        return self._from_afar(guess)

    def _on_one_grid(self, theta: np.ndarray) -> np.ndarray:
        self.level, before = Level(Grid(self.level.grid.steps)), None
        while (level := fit_to_climb(self._likelihood, theta, self.level)) != before:
            self.level = before = level
            theta = self._climb(theta).theta
        return theta

    def _grow(self, theta: np.ndarray, curvature: Curvature) -> Point:
        levels = self.levels.levels if self.levels else [self.level]
        self.levels = grown(self._likelihood, theta, levels, curvature, self._wanted)
        base = self.levels.levels[0]
        self.level = base._replace(grid=base.grid._replace(pairs=self.level.grid.pairs))
        self._seen(point := Point(theta, self.levels.total))
        return point

    @property
    def surrogate(self) -> Surrogate:
        assert self.point
        return Surrogate(self._likelihood, self.level).agreeing_with(self.point)

    def around(self, theta: np.ndarray) -> tuple[Level, list[Level]]:
        """A level to climb on, and levels that are accurate, at another θ than the maximum."""
        assert self.levels
        if (level := fit_to_climb(self._likelihood, theta, self.level)).grid == self.level.grid:
            return self.level, self.levels.levels
        rough = Curvature.from_scores(self._family, theta, *self._likelihood.at(theta, [level]))
        return level, grown(self._likelihood, theta, [level], rough, self._wanted).levels

    def _settle(self, theta: np.ndarray, curvature: Curvature) -> bool:
        """Newton's steps on all levels. Says whether they have come to rest."""
        size = np.inf
        for _ in range(_NEWTON_STEPS):
            if (tally := self._grow(theta, curvature).tally).lost:
                return False
            size, last = curvature.shift(tally.gradient), size
            if size < _STEP_SHARE * self._wanted.share:
                return True
            step = curvature.covariance @ tally.gradient
            later = np.clip(theta + step, self._family.low, self._family.high)
            is_lower = self.surrogate.at(later).tally.value < tally.value - size
            if is_lower or size > min(_TRUSTED, last / 2):
                later = climbed(self.surrogate, theta, within=self._wanted.share / 10).theta
            theta, before = later, theta
            if (theta == before).all():
                break
        return False

    def run(self) -> None:
        self._start(guess := self._family.guess)
        theta = self._scouted(guess)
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
                self.has_arrived = curvature.is_a_peak or any(self.is_vague(theta, curvature))
                return
