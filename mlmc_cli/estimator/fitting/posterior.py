"""The posterior, by adaptive multiple importance sampling (Cornuet, Marin, Mira and Robert, 2012).

A prior is a function of one standard normal, so draws are of those normals, where no prior has a
bound. A parameter without one is drawn as it is, under a flat prior.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..limits import MAX_REACH
from ..problem.formula import Formula, evaluate
from ..problem.observations import FitProblem
from ..problem.vocabulary import NORMAL
from ..results.fits import Marginal, Posterior
from .climbing import Point, Surrogate
from .curvature import Curvature

WANTED_DRAWS = 1000
"""Effective ones, which place a mean to 3% of its deviation."""
_BATCH, _MOST_BATCHES = 512, 32  # the first already shows where a proposal is too narrow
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
        nearest = np.abs(self.theta(np.outer(grid, self.is_given)) - theta).argmin(axis=0)
        return np.where(self.is_given, grid[nearest], theta)

    def slopes(self, z: np.ndarray) -> np.ndarray:
        rises = self.theta(z + _BUMP * self.is_given) - self.theta(z - _BUMP * self.is_given)
        return np.where(self.is_given, rises / (2 * _BUMP), 1.0)

    def logs(self, z: np.ndarray) -> np.ndarray:
        theta, family = self.theta(z), self._family
        is_inside = ((theta >= family.low) & (theta <= family.high)).all(axis=-1)
        return np.where(is_inside, -(z**2 * self.is_given).sum(axis=-1) / 2, -np.inf)


class _Student(NamedTuple):
    centre: np.ndarray
    root: np.ndarray

    def draws(self, generator: np.random.Generator) -> np.ndarray:
        z = generator.standard_normal((_BATCH // 2, self.centre.size)) @ self.root.T
        z /= np.sqrt(generator.chisquare(_FREEDOM, (len(z), 1)) / _FREEDOM)
        return np.asarray(self.centre + np.vstack([z, -z]))

    def logs(self, z: np.ndarray) -> np.ndarray:
        squares = (np.linalg.solve(self.root, (z - self.centre).T) ** 2).sum(axis=0)
        own = -(_FREEDOM + self.centre.size) / 2 * np.log1p(squares / _FREEDOM)
        return np.asarray(own - np.linalg.slogdet(self.root)[1])


def _laplace(priors: _Priors, z: np.ndarray, curvature: Curvature) -> _Student:
    information = (
        curvature.information
        if curvature.is_a_peak and not curvature.is_held.any()
        else curvature.outer
    )
    slopes = priors.slopes(z)
    precision = information * slopes * slopes[:, None] + np.diag(1.0 * priors.is_given)
    scales = np.abs(precision.diagonal()) ** -0.5
    values, vectors = np.linalg.eigh(precision * scales * scales[:, None])
    return _Student(z, scales[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), _BUMP**2)))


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
    names: tuple[str, ...], theta: np.ndarray, weights: np.ndarray, error: float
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
        samples=len(theta),
        likelihood_error=error,
        draws=dict(zip(names, theta[kept].T.tolist(), strict=True)),
    )


@np.errstate(all="ignore")
def posteriors(
    problem: FitProblem,
    surrogate: Surrogate,
    whole: Callable[[np.ndarray], Point],
    curvature: Curvature,
    seed: int,
) -> Iterator[Posterior]:
    """Ever better ones. `whole` is the likelihood on all levels, which the surrogate is held against."""
    priors, generator = _Priors(problem), np.random.default_rng(seed)
    assert surrogate.centre is not None
    first = _laplace(priors, priors.normals(surrogate.centre), curvature)
    mode = _mode(priors, surrogate, first, surrogate.at(surrogate.centre).tally.value)
    if not np.isfinite(priors.logs(mode)) or (there := whole(priors.theta(mode))).tally.lost:
        return
    surrogate, proposals = surrogate.agreeing_with(there), [_laplace(priors, mode, curvature)]
    z, logs = np.zeros((0, mode.size)), np.zeros(0)
    for _ in range(_MOST_BATCHES):
        own = priors.logs(new := proposals[-1].draws(generator))
        points = surrogate.points(priors.theta(new[np.isfinite(own)]), has_gradient=False)
        own[np.isfinite(own)] += [point.tally.value for point in points]
        z, logs = np.vstack([z, new]), np.append(logs, own)
        weights = special.softmax(logs - special.logsumexp([q.logs(z) for q in proposals], axis=0))
        theta, effective = (
            np.nan_to_num(priors.theta(z)) * (weights > 0)[:, None],
            1 / (weights @ weights),
        )
        if len(proposals) == 1:
            typical = theta[generator.choice(len(z), 2 + mode.size, p=weights)]
            misses = [whole(each).tally.value - surrogate.at(each).tally.value for each in typical]
        yield _summary(
            problem.family.fitted, theta, weights, float(np.sqrt(np.mean(np.square(misses))))
        )
        if effective >= WANTED_DRAWS:
            return
        spread = (z - weights @ z).T * weights @ (z - weights @ z)
        if effective < _ENOUGH_TO_ADAPT * mode.size:
            spread += proposals[-1].root @ proposals[-1].root.T
        proposals.append(_Student(weights @ z, np.linalg.cholesky(spread)))
