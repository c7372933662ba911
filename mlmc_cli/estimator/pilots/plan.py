"""Pilot runs that settle a method's automatic choices before any sample counts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..execution.pool import Pool
from ..limits import MAX_REACH
from ..multilevel.error_estimate import Traits
from ..problem.model import Model
from ..problem.specification import Method, Problem, ProblemError, Tolerance
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy, Integrand, LevelSampler
from .choose_accuracy import Tuner, reach_for
from .directions import (
    Direction,
    joint_directions,
    stated_direction,
    steepest_direction,
    unused_direction,
)
from .plain_paths import Survey

_BLOCKS = 8
_SOBOL_BLOCKS, _CHEAP_BLOCK = 128, 1e5
_TOLERATED_FOLDS = 0.01
_SOBOL_SURCHARGE = 1.3  # a Sobol path costs about this many pseudo-random ones
_TIME_DEPENDENT_STEPS = 256  # coarser grids can step over a feature of the coefficients
_TOO_MANY_ROOTS = "the formula has roots closer than the finest scan, and some would be missed"


@dataclass(frozen=True)
class Plan:
    method: Method
    """With the direction, sampler and extrapolation decided."""
    tuner: Tuner
    traits: Traits
    fallback: str | None
    """A safe direction to start again with, should the chosen one prove to fold."""
    warnings: tuple[str, ...]


def _moves_a_clipped_state(model: Model, direction: Direction) -> bool:
    moved = np.abs(model.correlation_root() @ np.array(direction.basis).T).max(axis=1) > 1e-9
    return any(moved[j] for j in model.drivers_of(model.nonnegative))


class _Planner:
    def __init__(self, problem: Problem, method: Method, survey: Survey, pool: Pool) -> None:
        self.problem, self.method, self.survey, self.pool = problem, method, survey, pool
        self.warnings: list[str] = []
        self.natural_size = survey.natural_size(problem)
        if survey.is_deterministic:
            self._do_without_noise()

    def _do_without_noise(self) -> None:
        if self.problem.quantity.divides_by_slope or self.problem.quantity.quantile:
            raise ProblemError(
                "quantity",
                "no noise reaches the state in question, so it takes one value and has no density; "
                "give it a volatility above 0, or ask for a cdf",
            )
        self.method = replace(self.method, smoothing="none")
        self.warnings.append("No noise reaches the quantity, so there is nothing to smooth.")

    def integrand(self, direction: Direction, scales: tuple[float, ...] = ()) -> Integrand:
        model, quantity, method = self.problem.model, self.problem.quantity, self.method
        scales = scales or tuple(self.survey.spreads.tolist())
        return Integrand(
            model,
            quantity,
            method.scheme,
            method.smoothing,
            method.seed,
            False,
            direction.basis,
            scales,
        )

    def trial(self, integrand: Integrand, accuracy: Accuracy, blocks: int) -> Moments:
        smooths_payoff = integrand.directions and integrand.quantity.needs_quadrature
        accuracy = accuracy._replace(laguerre_points=6 if smooths_payoff else 0)
        sampler = LevelSampler(integrand, self.survey.steps, accuracy, accuracy, pilot=True)
        return self.pool.first_blocks([sampler], blocks)[0]

    def choose_direction(self) -> tuple[Direction, str | None]:
        problem, survey, setting = self.problem, self.survey, self.method.direction
        if self.method.smoothing != "numerical" or problem.quantity.is_joint:
            unused = unused_direction(problem) if setting == "auto" else Direction(setting)
            smooths = self.method.smoothing == "numerical"
            return joint_directions(unused.setting, survey) if smooths else unused, None
        if setting != "auto":
            return self._checked(stated_direction(setting, problem, survey)), None
        steepest = steepest_direction(problem, survey)
        safe = stated_direction("independent", problem, survey)
        if not safe.basis or safe.is_weak:
            return steepest, None
        if safe.share > steepest.share - 1e-6 or not self._beats(steepest, safe):
            return safe, None
        return steepest, "independent"

    def _checked(self, direction: Direction) -> Direction:
        if not direction.basis:
            raise ProblemError(
                "direction",
                "the quantity does not move along this direction, so nothing would be smoothed; "
                "use direction: auto",
            )
        if direction.is_weak:
            self.warnings.append(
                "The quantity hardly moves along this direction, and not always the same way, so "
                "smoothing gains little and roots may be missed. Use direction: auto."
            )
        return direction

    def _beats(self, steepest: Direction, safe: Direction) -> bool:
        """Speed is never bought with folds that the safe direction does not have."""
        problem = self.problem
        delicate = problem.quantity.divides_by_slope
        # Clipping puts kinks in the path, which quadrature resolves badly, and folds, which those
        # of a nonlinear formula would mask.
        minds_kinks = problem.quantity.needs_quadrature or (delicate and not problem.is_linear)
        if minds_kinks and _moves_a_clipped_state(problem.model, steepest):
            return False
        accuracy = Accuracy(1e-4, always_scan=not problem.is_linear, reach=6.0)
        bold = self.trial(self.integrand(steepest), accuracy, _BLOCKS)
        if not (bold.fold_share or bold.failures or (bold.kurtosis > 20).any()):
            return True
        careful = self.trial(self.integrand(safe), accuracy, _BLOCKS)
        extra_folds = bold.fold_share + bold.doubt - careful.fold_share - careful.doubt
        if extra_folds > (0.0 if delicate else _TOLERATED_FOLDS):
            return False

        def effort(m: Moments) -> float:
            deviation = np.sqrt(m.variance_fine) + 2 * np.sqrt(m.variance * self.survey.steps)
            return float(deviation.max() * math.sqrt(m.cost))

        return effort(bold) < effort(careful)

    def tuner(self, integrand: Integrand, goal: Tolerance) -> Tuner:
        rough = self.trial(integrand, Accuracy(1e-3, reach=MAX_REACH), 2)
        tolerance = np.maximum(goal(rough.mean_fine), 1e-140)
        size = np.sqrt(rough.variance_fine + rough.mean_fine**2)
        # The last Newton step is applied, so the error left is about the tolerance squared.
        relative = float((tolerance / np.maximum(size, tolerance)).min())
        newton = min(max(10.0 ** math.ceil(math.log10(math.sqrt(relative))), 1e-7), 0.1)
        reach = reach_for(tolerance.min(), self.natural_size, integrand.quantity.needs_quadrature)
        return Tuner(integrand, self.method, Accuracy(newton, reach=reach), tolerance, self.pool)

    def traits(self, direction: Direction) -> Traits:
        problem, quantity = self.problem, self.problem.quantity
        rough = bool(direction.basis) and _moves_a_clipped_state(problem.model, direction)
        return Traits(
            self.natural_size,
            direction.share,
            self.survey.is_deterministic,
            _TIME_DEPENDENT_STEPS if problem.depends_on_time else self.survey.steps // 4,
            problem.max_steps,
            folds_are_suspect=quantity.is_joint
            or (quantity.divides_by_slope and problem.is_linear and rough),
        )

    def sobol_wins(self, tuner: Tuner) -> bool:
        """Its gain only grows with more points, so a small one on a pilot is enough."""
        integrand, steps = replace(tuner.integrand, sobol=True), self.survey.steps // 2
        sampler = LevelSampler(integrand, steps, tuner.first_guess(0), pilot=True)
        blocks = _SOBOL_BLOCKS if sampler.rough_block_work < _CHEAP_BLOCK else _SOBOL_BLOCKS // 4
        (m,) = self.pool.first_blocks([sampler], blocks)
        sobol, random = m.samples * m.replicate_variances[0].sum(), m.variance.sum()
        return bool(_SOBOL_SURCHARGE * sobol <= random)


def make_plan(
    problem: Problem,
    method: Method,
    survey: Survey,
    goal: Tolerance,
    pool: Pool,
    bandwidths: tuple[float, ...] = (),
) -> Plan:
    planner = _Planner(problem, method, survey, pool)
    direction, fallback = planner.choose_direction()
    tuner = planner.tuner(planner.integrand(direction, bandwidths), goal)
    if tuner.is_needed and not problem.is_linear and not tuner.study_roots(survey.steps):
        if problem.quantity.divides_by_slope:
            raise ProblemError(
                "quantity",
                f"{_TOO_MANY_ROOTS}; simplify it, or for a density use smoothing: kernel",
            )
        plain = make_plan(problem, replace(method, smoothing="none"), survey, goal, pool)
        return replace(plain, warnings=(f"Smoothing is off: {_TOO_MANY_ROOTS}.",))
    traits = planner.traits(direction)
    sampler, extrapolation = method.sampler, method.extrapolation
    if extrapolation == "auto":  # fixed base steps ask for the textbook estimator
        extrapolation = "richardson" if method.base_steps == "auto" else "none"
    if sampler == "auto":
        sampler = "sobol" if planner.sobol_wins(tuner) else "random"
    tuner.integrand = replace(tuner.integrand, sobol=sampler == "sobol")
    decided = replace(
        planner.method,
        direction=direction.setting,
        sampler=sampler,
        extrapolation=extrapolation,
    )
    return Plan(decided, tuner, traits, fallback, tuple(planner.warnings))
