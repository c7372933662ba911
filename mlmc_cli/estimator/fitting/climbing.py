"""To the nearest maximum of a cheap likelihood, by L-BFGS-B in units that follow the curvature."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..rounding import NONZERO
from .curvature import Curvature
from .likelihood import Level, Likelihood, Tally

_STRIDE = 4.0  # the factor by which a round may change a parameter; wild ones are slow to evaluate
_ROUNDS, _EVALUATIONS = 60, 30  # a guess that is 10⁶ times off takes about twenty rounds
_TRIES = 10  # of a line search, each of which may quarter its step
_NEAR_ENOUGH = 0.03  # standard errors from the top
_FAR = 6.0  # standard errors from the top
_ROUGHLY = 0.3  # a gain; a parameter of the wrong sign gains ever less on its way to 0
_NOISY = 100.0  # so a climb stops within a third of a sampling error that is large
_FIRST_STEP = 0.05  # of the box, at the least; far out, a standard error is lost in rounding
_PENALTY = 10.0  # below the start, for parameters under which some row cannot be reached


class Point(NamedTuple):
    theta: np.ndarray
    tally: Tally


Seen = Callable[[Point], None]


@dataclass(frozen=True)
class Surrogate:
    """One cheap level, tilted so that at one point it has the value and the gradient of all."""

    likelihood: Likelihood
    level: Level
    centre: np.ndarray | None = None
    defect: np.ndarray | None = None

    def agreeing_with(self, whole: Point) -> "Surrogate":
        (own,) = self.likelihood.at(whole.theta, [self.level])
        return Surrogate(self.likelihood, self.level, whole.theta, whole.tally.terms - own.terms)

    def _tilted(self, theta: np.ndarray, tally: Tally) -> Point:
        if self.defect is None:
            return Point(theta, tally)
        terms = tally.terms + self.defect[: tally.terms.size]
        terms[0] += self.defect[1:] @ (theta - self.centre)
        return Point(theta, tally._replace(terms=terms))

    def points(self, thetas: np.ndarray, has_gradient: bool = True) -> list[Point]:
        tallies = self.likelihood.tallies([(theta, self.level) for theta in thetas], has_gradient)
        return list(map(self._tilted, thetas, tallies))

    def at(self, theta: np.ndarray) -> Point:
        return self.points(theta[None])[0]


class _RoundIsOverError(Exception):
    pass


class _Climb:
    def __init__(
        self, surrogate: Surrogate, start: Point, held: int | None, seen: Seen, within: float
    ) -> None:
        self._settled = within**2
        self._surrogate, self._family, self._seen = surrogate, surrogate.likelihood.family, seen
        self.best, self._is_held = start, np.arange(start.theta.size) == held

    @property
    def _curvature(self) -> Curvature:
        rough = Curvature.from_scores(self._family, *self.best)
        return replace(rough, is_held=rough.is_held | self._is_held)

    @property
    def has_arrived(self) -> bool:
        """As nearly as the sampling error makes worth while."""
        rough, tally = self._curvature, self.best.tally
        return rough.shift(tally.gradient) ** 2 < self._settled * (
            1 + rough.scatter(tally) * _NOISY
        )

    def _box(self, keeps_signs: bool) -> np.ndarray:
        """Of one round. While signs are kept, it only nears a bound."""
        origin, family = self.best.theta, self._family
        reach = np.outer([-1, 1], (_STRIDE - 1) * np.maximum(np.abs(origin), family.sizes))
        ratios = np.sort(np.outer([1 / _STRIDE, _STRIDE], origin), axis=0)
        bounds = np.array([family.low, family.high])
        bounds = origin + (bounds - origin) * (1 - 1 / _STRIDE) if keeps_signs else bounds
        box = np.clip(np.where((origin != 0) & keeps_signs, ratios, origin + reach), *bounds)
        return np.where(self._is_held, origin, box)

    @np.errstate(all="ignore")
    def round(self, keeps_signs: bool) -> None:
        """Near the top, in units that make the scores' covariance 1. Far from it that says little
        of the curvature, so each parameter has a unit of its own."""
        (origin, start), box, rough = self.best, self._box(keeps_signs), self._curvature
        in_logs, axes, limits = (origin != 0) & keeps_signs, rough.root, None
        if rough.shift(start.gradient) > _FAR:
            units = np.minimum(start.outer.diagonal() ** -0.5, np.ptp(box, axis=0) + NONZERO)
            units *= max(_FIRST_STEP / (units / np.ptp(box, axis=0))[~rough.is_held].max(), 1.0)
            ends = np.where(in_logs, origin * np.log(box / origin), box - origin)
            axes, limits = np.diag(units), optimize.Bounds(*ends / units)

        def loss(u: np.ndarray) -> tuple[float, np.ndarray]:
            free = np.where(in_logs, origin * np.exp(axes @ u / origin), origin + axes @ u)
            point = self._surrogate.at(theta := np.clip(free, *box))
            is_free = (theta == free) | bool(limits)
            if point.tally.lost:
                return _PENALTY, np.zeros_like(u)
            if point.tally.value > self.best.tally.value:
                self.best = point
                self._seen(point)
                is_near = limits and self._curvature.shift(point.tally.gradient) < _FAR / 2
                if self.has_arrived or is_near or not (is_free | rough.is_held).all():
                    raise _RoundIsOverError
            rates = np.where(in_logs, theta / origin, 1.0) * is_free
            return start.value - point.tally.value, -(point.tally.gradient * rates) @ axes

        options = {"maxfun": _EVALUATIONS, "maxls": _TRIES, "ftol": self._settled / 100, "gtol": 0}
        with suppress(_RoundIsOverError):
            first = np.zeros(axes.shape[1])
            optimize.minimize(loss, first, (), "L-BFGS-B", True, bounds=limits, options=options)


def climbed(
    surrogate: Surrogate,
    theta: np.ndarray,
    seen: Seen = lambda _point: None,
    keeps_signs: bool = False,
    held: int | None = None,
    within: float = _NEAR_ENOUGH,
) -> Point:
    """A guess that is far off is so by a factor, so one that `keeps_signs` climbs in logarithms."""
    climb = _Climb(surrogate, surrogate.at(theta), held, seen, within)
    for _ in range(_ROUNDS):
        if (before := climb.best.tally).lost or climb.has_arrived:
            break
        climb.round(keeps_signs)
        if climb.best.tally.value < before.value + (_ROUGHLY if keeps_signs else within**2):
            break
    return climb.best
