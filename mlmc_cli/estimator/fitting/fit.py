"""The `fit` job: the maximum, then residuals, profiles and the posterior, while time lasts."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..execution.executor import TimeIsUpError
from ..execution.journal import Journal
from ..execution.pool import Pool
from ..execution.progress import Progress
from ..problem.observations import FitProblem
from ..results.fits import FitLevel, FitResult, Parameter, Posterior, Profile, Residuals
from .exact_laws import ChiSquaredLaw, GaussianLaw
from .law import Law
from .levels import Accuracy, refined
from .likelihood import Likelihood
from .maximum import Search
from .posterior import FAITHFUL, WANTED_DRAWS, posteriors
from .profiles import profile
from .residuals import summarised
from .smoothed_law import SmoothedLaw


def law_of(problem: FitProblem, seed: int) -> Law:
    exact = GaussianLaw.read(problem.family) or ChiSquaredLaw.read(problem.family)
    return exact or SmoothedLaw.of(problem.family, problem.observations, seed)


@dataclass
class _Extras:
    residuals: dict[str, Residuals] = field(default_factory=dict)
    profiles: dict[str, Profile] = field(default_factory=dict)
    posterior: Posterior | None = None
    are_whole: bool = False


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


class _Fit:
    def __init__(
        self, problem: FitProblem, seed: int, tol: float, pool: Pool, journal: Journal
    ) -> None:
        self._problem, self._seed, self._pool, self._journal = problem, seed, pool, journal
        self._likelihood = Likelihood(problem, law_of(problem, seed), pool, journal)
        self._wanted = Accuracy.wanted(tol, self._likelihood.rows.size)
        self._search, self._extras = Search(self._likelihood, self._wanted, self._tell), _Extras()
        self._stage = (0.0, 0.4 if problem.priors else 0.8)

    def _tell(self, share: float) -> None:
        done = self._stage[0] + share * (self._stage[1] - self._stage[0])
        self._pool.observer(Progress(done, self._pool.elapsed * (1 - done) / done))

    def run(self, has_profiles: bool) -> None:
        search, extras, family = self._search, self._extras, self._problem.family
        search.run()
        if search.point and search.curvature:
            top, curvature = search.point, search.curvature
            scores = self._likelihood.residuals(top.theta, refined(search.level))
            extras.residuals = dict(zip(family.model.states, map(summarised, scores), strict=True))
            self._stage = (self._stage[1], 0.9)
            if self._problem.priors:
                for found in posteriors(self._problem, self._likelihood, search, self._seed):
                    extras.posterior = found
                    self._tell(min(found.effective_sample_size / WANTED_DRAWS, 1.0))
            vague = search.is_vague(top.theta, curvature)
            for i, name in enumerate(family.fitted * has_profiles):
                extras.profiles[name] = profile(search.surrogate, top, curvature, i, vague[i])
        extras.are_whole = True

    def _shortfalls(self, accuracy: Accuracy) -> Iterator[str]:
        """Why it has not converged."""
        search, posterior = self._search, self._extras.posterior
        if not (self._extras.are_whole or (search.has_arrived and not self._problem.priors)):
            yield "Time ran out; this is the best fit so far. Go on with --resume."
            return
        if not accuracy.meets(self._wanted):
            yield (
                "The simulation's error is above its share on the finest grid that is allowed. "
                "Look for rows that the model can hardly reach, or raise --tol."
            )
        if not search.has_arrived:
            yield "No maximum was found. Try another first guess, or fewer parameters."
        elif self._problem.priors and not posterior:
            yield "There is no posterior: the data cannot occur where the priors lie. Widen them."
        if posterior and posterior.effective_sample_size < WANTED_DRAWS:
            yield "The posterior rests on few effective draws. Narrow its widest priors."
        if posterior and not (
            posterior.likelihood_error is not None and posterior.likelihood_error < FAITHFUL
        ):
            yield "The posterior is rough: across it, the cheaper likelihood strays from the whole."

    def _parameters(self, theta: np.ndarray) -> tuple[dict[str, Parameter], np.ndarray]:
        """And their correlations. Away from a maximum, no standard error is known."""
        search, family = self._search, self._problem.family
        is_held = is_vague = np.zeros(theta.size, bool)
        covariance = sandwich = np.full((theta.size, theta.size), np.nan)
        if (curvature := search.curvature) and search.has_arrived:
            is_held, is_vague = curvature.is_held, search.is_vague(theta, curvature)
            covariance = curvature.covariance
            sandwich = covariance @ curvature.scores.outer @ covariance
        errors, robust = (
            np.sqrt(np.where(is_held | is_vague, np.nan, each.diagonal()))
            for each in (covariance, sandwich)
        )
        parameters = {
            name: Parameter(
                estimate=float(theta[i]),
                standard_error=_known(errors[i]),
                robust_standard_error=_known(robust[i]),
                guess=float(family.guess[i]),
                is_on_a_bound=bool(is_held[i]),
                is_determined=not is_vague[i],
            )
            for i, name in enumerate(family.fitted)
        }
        return parameters, np.clip(covariance / errors / errors[:, None], -1, 1)

    def result(self) -> FitResult:
        search, extras, law = self._search, self._extras, self._likelihood.law
        theta, tally = search.point or (self._problem.family.guess, None)
        parameters, correlations = self._parameters(theta)
        levels, accuracy = [search.level], Accuracy(math.inf, math.inf)
        if search.levels and search.levels.total is tally:
            levels, _, accuracy = search.levels
        value, transitions = tally.value if tally else math.nan, self._likelihood.rows.size
        shortfalls = [*self._shortfalls(accuracy)]
        is_cut_short = not (shortfalls or extras.are_whole)
        return FitResult(
            seed=self._seed,
            warnings=shortfalls
            + ["Time ran out before the residuals or the profiles."] * is_cut_short,
            seconds=self._journal.earlier_seconds + self._pool.elapsed,
            converged=not shortfalls,
            parameters=parameters,
            correlations=[[*map(_known, row)] for row in correlations],
            log_likelihood=_known(value),
            log_likelihood_error=_known(accuracy.value),
            aic=_known(2 * theta.size - 2 * value),
            bic=_known(theta.size * math.log(transitions) - 2 * value),
            rows_used=transitions + 1,
            tol=self._wanted.share,
            simulation_error=_known(accuracy.share),
            method=law.method,
            levels=[
                FitLevel(steps=each.grid.steps, samples=each.grid.samples)
                for each in levels
                if not law.is_exact
            ],
            residuals=extras.residuals,
            profiles=extras.profiles,
            posterior=extras.posterior,
        )


def run_fit(
    problem: FitProblem, seed: int, tol: float, has_profiles: bool, pool: Pool, journal: Journal
) -> FitResult:
    """`tol` is a share of the standard errors. Raises `UnreachableError`."""
    fit = _Fit(problem, seed, tol, pool, journal)
    with suppress(TimeIsUpError):
        fit.run(has_profiles)
    return fit.result()
