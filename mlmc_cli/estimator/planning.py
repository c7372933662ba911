"""Pilot runs that settle a method's automatic choices before any sample counts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .assessment import Traits, regime
from .bias import WINDOW
from .constants import MAX_REACH
from .direction import (
    Direction,
    joint_directions,
    stated_direction,
    steepest_direction,
    unused_direction,
)
from .hierarchy import Level
from .moments import Moments
from .pool import Pool
from .problem.models import Model
from .sampler import Accuracy, Integrand, LevelSampler
from .specification import Method, Problem, ProblemError, Tolerance
from .survey import Survey
from .tuning import Tuner, reach_for

_BLOCKS = 8
_FEWEST_PILOT_LEVELS, _MOST_PILOT_STEPS = 5, 4096
_SOBOL_BLOCKS = 32
_SOBOL_SURCHARGE = 1.5  # a Sobol path costs about this many pseudo-random ones
_TIME_DEPENDENT_STEPS = 256  # coarser grids can step over a feature of the coefficients


@dataclass(frozen=True)
class Plan:
    method: Method
    """With the direction, sampler, base steps and extrapolation decided."""
    tuner: Tuner
    base_steps: int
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
        if delicate and not problem.is_linear and _moves_a_clipped_state(problem.model, steepest):
            return False  # the formula's own folds would mask the model's
        scan = Accuracy(1e-4, always_scan=True, reach=6.0)
        bold = self.trial(self.integrand(steepest), scan, _BLOCKS)
        if not (bold.fold_share or bold.failures or (bold.kurtosis > 20).any()):
            return True
        careful = self.trial(self.integrand(safe), scan, _BLOCKS)
        if bold.fold_share + bold.doubt > careful.fold_share + careful.doubt + 0.01 * (
            not delicate
        ):
            return False

        def effort(m: Moments) -> float:
            return float(
                (np.sqrt(m.variance_fine) + 2 * np.sqrt(m.variance * self.survey.steps)).max()
            )

        return effort(bold) < effort(careful)

    def tuner(self, integrand: Integrand, goal: Tolerance) -> tuple[Tuner, np.ndarray]:
        rough = self.trial(integrand, Accuracy(1e-3, reach=MAX_REACH), 2)
        tolerance = np.maximum(goal(rough.mean_fine), 1e-140)
        size = np.sqrt(rough.variance_fine + rough.mean_fine**2)
        # The last Newton step is applied, so the error left is about the tolerance squared.
        relative = float((tolerance / np.maximum(size, tolerance)).min())
        newton = min(max(10.0 ** math.ceil(math.log10(math.sqrt(relative))), 1e-7), 0.1)
        reach = reach_for(tolerance.min(), self.natural_size, integrand.quantity.needs_quadrature)
        tuner = Tuner(integrand, self.method, Accuracy(newton, reach=reach), tolerance, self.pool)
        if (
            tuner.is_needed
            and not self.problem.is_linear
            and not tuner.study_roots(self.survey.steps)
        ):
            self.warnings.append(
                "The formula has features finer than the finest scan for roots, so roots may have "
                "been missed. Rewrite it so that it changes sign less often."
            )
        return tuner, tolerance

    def traits(self, direction: Direction) -> Traits:
        problem, quantity = self.problem, self.problem.quantity
        rough = bool(direction.basis) and _moves_a_clipped_state(problem.model, direction)
        return Traits(
            self.natural_size,
            direction.share,
            self.survey.is_deterministic,
            _TIME_DEPENDENT_STEPS if problem.depends_on_time else 0,
            problem.max_steps,
            unseen_root_share=2 * direction.falling * quantity.is_joint,
            folds_are_suspect=quantity.is_joint
            or (quantity.divides_by_slope and problem.is_linear and rough),
        )

    def cheapest_base(self, tuner: Tuner, tolerance: np.ndarray, traits: Traits) -> int:
        """The coarsest grid that minimises Σ √(V C), from pilots up to where the levels settle."""
        accuracy, levels = tuner.first_guess(0), list[Level]()
        traits = traits._replace(min_steps=0)
        limit = min(_MOST_PILOT_STEPS, self.problem.max_steps >> WINDOW)
        while len(levels) < _FEWEST_PILOT_LEVELS or (
            1 << len(levels) <= limit and regime(levels, tolerance, traits).unsettled.any()
        ):
            steps, coarse = 1 << len(levels), accuracy if levels else None
            sampler = LevelSampler(tuner.integrand, steps, accuracy, coarse, pilot=True)
            levels.append(Level(len(levels), sampler, *self.pool.first_blocks([sampler], _BLOCKS)))

        def effort(variance: np.ndarray, cost: float) -> float:
            return float((np.sqrt(variance * cost) / tolerance).max())

        best, spent = 0, 0.0
        for base, level in enumerate(levels[:-WINDOW]):
            m = level.moments
            spent += effort(m.variance, m.cost)
            afresh = effort(m.variance_fine, m.cost_fine)
            # Pilots are noisy, so a finer base must be clearly better, or the coarser one unsound.
            if afresh < 0.85 * spent or levels[best].moments.doubt > m.doubt + 0.01:
                best, spent = base, afresh
        return 1 << best

    def sobol_wins(self, tuner: Tuner, base_steps: int) -> bool:
        """Judged on the coarsest grid with any noise left; gains only grow with more points."""
        integrand = replace(tuner.integrand, sobol=True)
        exact = base_steps * integrand.model.drivers == len(integrand.directions)
        sampler = LevelSampler(integrand, base_steps << exact, tuner.first_guess(0), pilot=True)
        (m,) = self.pool.first_blocks([sampler], _SOBOL_BLOCKS)
        return bool(m.variance.sum() > _SOBOL_SURCHARGE * m.samples * m.replicate_variance.sum())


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
    tuner, tolerance = planner.tuner(planner.integrand(direction, bandwidths), goal)
    traits = planner.traits(direction)
    base_steps, sampler, extrapolation = method.base_steps, method.sampler, method.extrapolation
    if extrapolation == "auto":  # fixed base steps ask for the textbook estimator
        extrapolation = "richardson" if base_steps == "auto" else "none"
    if isinstance(base_steps, str):
        base_steps = planner.cheapest_base(tuner, tolerance, traits)
    if sampler == "auto":
        sampler = "sobol" if planner.sobol_wins(tuner, base_steps) else "random"
    tuner.integrand = replace(tuner.integrand, sobol=sampler == "sobol")
    decided = replace(
        planner.method,
        direction=direction.setting,
        sampler=sampler,
        base_steps=base_steps,
        extrapolation=extrapolation,
    )
    return Plan(decided, tuner, base_steps, traits, fallback, tuple(planner.warnings))
