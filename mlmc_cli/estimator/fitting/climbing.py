"""To the nearest maximum of a cheap likelihood, by L-BFGS-B in units that follow the curvature."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..rounding import NONZERO
from .curvature import Curvature
from .likelihood import Level, Likelihood, Tally

_ROUNDS, _EVALUATIONS = 12, 40  # each round has new units; a guess 10⁶ times off takes about five
_TRIES = 12  # of a line search, each of which may quarter its step
_SETTLED = 1e-4  # of the log-likelihood: what is left to gain a hundredth of an error from the top
_PENALTY = 10.0  # below the start, for parameters under which some row cannot be reached
_LONGEST_STRIDE = 12.0  # in a logarithm, in one round


class Point(NamedTuple):
    theta: np.ndarray
    tally: Tally


@dataclass(frozen=True)
class Surrogate:
    """One cheap level, tilted so that at one point it has the value and the gradient of them all."""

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


@np.errstate(all="ignore")
def _round(
    surrogate: Surrogate,
    start: Point,
    in_logs: np.ndarray,
    bounds: np.ndarray,
    seen: Callable[[Point], None],
) -> Point:
    best, origin = start, start.theta
    units = np.where(in_logs, origin, np.maximum(np.abs(origin), surrogate.likelihood.family.sizes))
    shares = np.minimum(1 / (np.abs(units) * np.sqrt(start.tally.outer.diagonal()) + NONZERO), 1.0)
    ratios = np.sort(np.log(np.maximum(bounds / origin, 0.0)), axis=0)
    ends = np.where(
        in_logs, np.clip(ratios, -_LONGEST_STRIDE, _LONGEST_STRIDE), (bounds - origin) / units
    )

    def loss(u: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best
        theta = np.where(in_logs, origin * np.exp(u * shares), origin + u * shares * units)
        point = surrogate.at(np.clip(theta, *bounds))
        if (gain := point.tally.value - start.tally.value) > best.tally.value - start.tally.value:
            seen(best := point)
        if not np.isfinite(gain):
            return _PENALTY, np.zeros_like(u)
        return -gain, -point.tally.gradient * shares * np.where(in_logs, theta, units)

    options = {"maxfun": _EVALUATIONS, "maxls": _TRIES, "ftol": _SETTLED / 10, "gtol": _SETTLED}
    limits = optimize.Bounds(*ends / shares)
    optimize.minimize(loss, 0 * origin, jac=True, method="L-BFGS-B", bounds=limits, options=options)
    return best


def climbed(
    surrogate: Surrogate,
    theta: np.ndarray,
    seen: Callable[[Point], None] = lambda _point: None,
    keeps_signs: bool = False,
    held: int | None = None,
) -> Point:
    """A guess that is far off is so by a factor, so one that `keeps_signs` climbs in logarithms."""
    family, point = surrogate.likelihood.family, surrogate.at(theta)
    bounds, is_held = np.array([family.low, family.high]), np.arange(theta.size) == held
    bounds[:, is_held] = theta[is_held]
    for _ in range(_ROUNDS * (not point.tally.lost)):
        rough = Curvature.from_scores(family, *point)
        rough = Curvature(rough.information, rough.outer, rough.is_held | is_held)
        if rough.shift(point.tally.gradient) ** 2 < 2 * _SETTLED:
            break
        in_logs = (point.theta != 0) & keeps_signs & ~is_held
        before, point = point, _round(surrogate, point, in_logs, bounds, seen)
        if point.tally.value < before.tally.value + _SETTLED:
            break
    return point
