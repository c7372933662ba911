"""The posterior, by adaptive multiple importance sampling (Cornuet, Marin, Mira and Robert, 2012).

A prior is a function of one standard normal, so draws are of those normals, where no prior has a
bound. A parameter without one is drawn as it is, under a flat prior.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..limits import MAX_REACH
from ..problem.formula import Formula, evaluate
from ..problem.observations import FitProblem
from ..problem.vocabulary import NORMAL
from ..results.fits import Marginal, Posterior
from .climbing import Point, Surrogate
from .levels import refined, with_samples
from .likelihood import Likelihood, total_of
from .maximum import Search

WANTED_DRAWS = 1000
"""Effective ones, which place a mean to 3% of its deviation."""
FAITHFUL = 0.2
"""An error in the log-likelihood, at the probes, that moves a mean by a tenth of its deviation."""
_PROBED, _REFINEMENTS = 2.0, 4  # deviations from the mode; and tries, each at four times the work
_PARTS, _DRAWS = 16, 32  # proposals of a batch, and draws of each
_FEWEST_BATCHES, _MOST_BATCHES = 4, 32  # the first few may all miss the far end of a ridge
_HEAVIEST = 4.0  # times an effective draw's weight; a heavier one shows a part that few have met
_FREEDOM = 5.0  # of Student's t, whose tails cover a ridge that bends
_ENOUGH_TO_ADAPT = 5  # effective draws for each parameter; fewer only widen the proposal
_KEPT_DRAWS = 1000  # for a figure
_START_REACH = 3.0  # deviations of a prior, within which the search for the mode begins
_BUMP, _GRID = 1e-5, 20_001  # for a prior's slope, and to invert it
_PENALTY = 1e3  # outside the domain; the search needs a finite number


class _Priors:
    def __init__(self, problem: FitProblem) -> None:
        self._laws: list[Formula | None] = [*map(problem.priors.get, problem.family.fitted)]
        self._family, self.is_given = problem.family, np.array([bool(law) for law in self._laws])

    def theta(self, z: np.ndarray) -> np.ndarray:
        """The last axis is the parameter."""
        own = (
            evaluate(law, {NORMAL: x}) if law else x for law, x in zip(self._laws, z.T, strict=True)
        )
        return np.array([*own]).T

    def normals(self, theta: np.ndarray) -> np.ndarray:
        grid = np.linspace(-_START_REACH, _START_REACH, _GRID)
        values, family = self.theta(np.outer(grid, self.is_given)), self._family
        is_inside = (values >= family.low) & (values <= family.high)
        nearest = np.where(is_inside, np.abs(values - theta), np.inf).argmin(axis=0)
        return np.where(self.is_given, grid[nearest], theta)

    def slopes(self, z: np.ndarray) -> np.ndarray:
        rises = self.theta(z + _BUMP * self.is_given) - self.theta(z - _BUMP * self.is_given)
        return np.where(self.is_given, rises / (2 * _BUMP), 1.0)

    @np.errstate(all="ignore")
    def logs(self, z: np.ndarray) -> np.ndarray:
        theta, family = self.theta(z), self._family
        is_inside = ((theta >= family.low) & (theta <= family.high)).all(axis=-1)
        return np.where(is_inside, -(z**2 * self.is_given).sum(axis=-1) / 2, -np.inf)


class _Student(NamedTuple):
    centre: np.ndarray
    root: np.ndarray

    def draws(self, generator: np.random.Generator) -> np.ndarray:
        z = generator.standard_normal((_DRAWS // 2, self.centre.size)) @ self.root.T
        z /= np.sqrt(generator.chisquare(_FREEDOM, (len(z), 1)) / _FREEDOM)
        return np.asarray(self.centre + np.vstack([z, -z]))

    def logs(self, z: np.ndarray) -> np.ndarray:
        squares = (np.linalg.solve(self.root, (z - self.centre).T) ** 2).sum(axis=0)
        own = -(_FREEDOM + self.centre.size) / 2 * np.log1p(squares / _FREEDOM)
        return np.asarray(own - np.linalg.slogdet(self.root)[1])


def _laplace(priors: _Priors, z: np.ndarray, information: np.ndarray) -> _Student:
    slopes = priors.slopes(z)
    precision = information * slopes * slopes[:, None] + np.diag(1.0 * priors.is_given)
    scales = (np.abs(precision.diagonal()) + _BUMP**2) ** -0.5
    values, vectors = np.linalg.eigh(precision * scales * scales[:, None])
    return _Student(z, scales[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), _BUMP**2)))


def _around(priors: _Priors, surrogate: Surrogate, z: np.ndarray) -> _Student:
    """The scores' covariance there follows a ridge as it bends and widens."""
    return _laplace(priors, z, surrogate.at(priors.theta(z)).tally.outer)


def _mode(priors: _Priors, surrogate: Surrogate, around: _Student, height: float) -> np.ndarray:
    def loss(u: np.ndarray) -> tuple[float, np.ndarray]:
        z = around.centre + around.root @ u
        is_inside = (
            np.isfinite(prior := priors.logs(z)) and np.abs(z * priors.is_given).max() < MAX_REACH
        )
        if not is_inside or (tally := surrogate.at(priors.theta(z)).tally).lost:
            return start + _PENALTY, np.zeros_like(u)
        slope = tally.gradient * priors.slopes(z) - z * priors.is_given
        return height - tally.value - float(prior), -slope @ around.root

    start = 0.0
    start = loss(origin := np.zeros_like(around.centre))[0]
    found = optimize.minimize(loss, origin, jac=True, method="L-BFGS-B", options={"gtol": 0.01})
    return np.asarray(around.centre + around.root @ found.x)


def _summary(
    names: tuple[str, ...], theta: np.ndarray, weights: np.ndarray, drawn: int, error: float
) -> Posterior:
    means, marginals = weights @ theta, {}
    for name, values, mean in zip(names, theta.T, means.tolist(), strict=True):
        order, squares = values.argsort(), (values - mean) ** 2
        ranks = weights[order].cumsum() - weights[order] / 2
        low, median, high = np.interp([0.025, 0.5, 0.975], ranks, values[order]).tolist()
        marginals[name] = Marginal(
            mean=mean,
            standard_deviation=float(np.sqrt(weights @ squares)),
            median=median,
            interval=(low, high),
            simulation_error=float(np.sqrt(weights**2 @ squares)),
        )
    kept = np.searchsorted(weights.cumsum(), (np.arange(_KEPT_DRAWS) + 1 / 2) / _KEPT_DRAWS)
    return Posterior(
        parameters=marginals,
        effective_sample_size=float(1 / (weights @ weights)),
        samples=drawn,
        likelihood_error=error if math.isfinite(error) else None,
        draws=dict(zip(names, theta[kept].T.tolist(), strict=True)),
    )


def _faithful(
    likelihood: Likelihood, search: Search, priors: _Priors, z: np.ndarray
) -> tuple[Surrogate, float] | None:
    """A surrogate around z, and by how much it misses the whole a few deviations out."""
    level, levels = search.around(theta := priors.theta(z))
    if (whole := Point(theta, total_of(likelihood.at(theta, levels)))).tally.lost:
        return None
    around = _laplace(priors, z, whole.tally.outer)
    probes = z + _PROBED * np.vstack([around.root.T, -around.root.T])
    probes = priors.theta(probes[np.isfinite(priors.logs(probes))])
    wholes = [
        total_of(likelihood.tallies([(each, own) for own in levels], False)) for each in probes
    ]
    for _ in range(_REFINEMENTS):
        surrogate = Surrogate(likelihood, level).agreeing_with(whole)
        points = surrogate.points(probes, has_gradient=False)
        misses = [
            (a.value - b.tally.value) ** 2
            for a, b in zip(wholes, points, strict=True)
            if not a.lost
        ]
        if (error := math.sqrt(sum(misses) / max(len(misses), 1))) < FAITHFUL / 2:
            break
        level = with_samples(refined(level) if likelihood.law.has_bias else level, 2)
    return surrogate, error


@np.errstate(all="ignore")
def _mode_of(likelihood: Likelihood, search: Search, priors: _Priors) -> np.ndarray | None:
    """A prior may put it where the maximum's grid is too coarse."""
    assert search.point
    if not np.isfinite(priors.logs(z := priors.normals(search.point.theta))):
        return None
    level, _ = search.around(priors.theta(z))
    surrogate = search.surrogate if level == search.level else Surrogate(likelihood, level)
    return _mode(priors, surrogate, _around(priors, surrogate, z), search.point.tally.value)


def _matched(z: np.ndarray, weights: np.ndarray, last: _Student) -> _Student:
    spread = (z - weights @ z).T * weights @ (z - weights @ z)
    if _ENOUGH_TO_ADAPT * len(spread) * (weights @ weights) > 1:
        spread += last.root @ last.root.T
    return _Student(weights @ z, np.linalg.cholesky(spread))


def posteriors(
    problem: FitProblem, likelihood: Likelihood, search: Search, seed: int
) -> Iterator[Posterior]:
    """Ever better ones; none if the data cannot occur where the priors lie."""
    priors, generator = _Priors(problem), np.random.default_rng(seed)
    mode = _mode_of(likelihood, search, priors)
    if mode is None or not (found := _faithful(likelihood, search, priors, mode)):
        return
    (surrogate, error), z, logs = found, np.zeros((0, mode.size)), np.zeros(0)
    proposals = [whole := _around(priors, surrogate, mode)] * _PARTS
    for batch in range(1, _MOST_BATCHES + 1):
        new = np.vstack([each.draws(generator) for each in proposals[-_PARTS:]])
        new = new[np.isfinite(priors.logs(new))]
        points = surrogate.points(priors.theta(new), has_gradient=False)
        own = priors.logs(new) + [point.tally.value for point in points]
        z, logs = np.vstack([z, new[np.isfinite(own)]]), np.append(logs, own[np.isfinite(own)])
        if not logs.size:
            return
        weights = special.softmax(logs - special.logsumexp([q.logs(z) for q in proposals], axis=0))
        drawn = _DRAWS * len(proposals)
        yield _summary(problem.family.fitted, priors.theta(z), weights, drawn, error)
        if (
            batch >= _FEWEST_BATCHES
            and WANTED_DRAWS * max(weights @ weights, weights.max() / _HEAVIEST) <= 1
        ):
            return
        # Half of the next go where the proposals so far have fallen shortest.
        heavy = z[generator.choice(len(z), _PARTS // 2, p=weights**2 / (weights @ weights))]
        proposals += [whole := _matched(z, weights, whole)] * (_PARTS // 2)
        proposals += [_around(priors, surrogate, each) for each in heavy]
