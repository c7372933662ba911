"""Run the pilots in turn, and settle every automatic choice that does not depend on the levels."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..execution.pool import Pool
from ..method import Method
from ..problem.goal import Tolerance
from ..problem.problem import Problem, ProblemError
from ..smoothing.unsmoothed import Unsmoothed
from .choose_accuracy import AccuracyTuner
from .choose_direction import choose_direction
from .choose_sampler import sobol_pays
from .directions import Direction
from .plain_paths import PlainPaths
from .trials import Trials

_TIME_DEPENDENT_STEPS = 256  # coarser grids can step over a feature of the coefficients
_TOO_MANY_ROOTS = "the formula has roots closer than the finest scan, and some would be missed"


class Findings(NamedTuple):
    """What the pilots found out, as far as the error bar depends on it."""

    natural_size: float
    smoothed_share: float
    is_deterministic: bool
    min_steps: int
    """Of a finest level whose bias test can be believed."""
    folds_are_suspect: bool
    """Whether a falling path hints at roots too close for any scan."""


@dataclass(frozen=True)
class Plan:
    method: Method
    """With the direction, sampler and extrapolation decided."""
    tuner: AccuracyTuner
    findings: Findings
    fallback: str | None
    """A safe direction to start again with, should the chosen one prove to fold."""
    warnings: tuple[str, ...]


def make_plan(
    problem: Problem,
    method: Method,
    plain: PlainPaths,
    goal: Tolerance,
    pool: Pool,
    bandwidths: tuple[float, ...] = (),
) -> Plan:
    warnings = []
    if plain.is_deterministic:
        _check_needs_no_noise(problem)
        method = replace(method, smoothing=Unsmoothed.name)
        warnings.append("No noise reaches the quantity, so there is nothing to smooth.")
    trials = Trials(problem, method, plain, pool)
    choice = choose_direction(trials)
    tuner = AccuracyTuner(trials, trials.integrand(choice.direction, bandwidths), goal)
    may_have_many_roots = method.smoother.finds_roots and not problem.is_linear
    if may_have_many_roots and not tuner.choose_scan(plain.steps):
        return _plan_without_smoothing(trials, goal)

    sampler, extrapolation = method.sampler, method.extrapolation
    if extrapolation == "auto":  # fixed base steps ask for the textbook estimator
        extrapolation = "richardson" if method.base_steps == "auto" else "none"
    if sampler == "auto":
        sampler = "sobol" if sobol_pays(trials, tuner) else "random"
    tuner.integrand = replace(tuner.integrand, sobol=sampler == "sobol")
    decided = replace(
        method, direction=choice.direction.setting, sampler=sampler, extrapolation=extrapolation
    )
    findings = _findings(problem, plain, choice.direction)
    return Plan(decided, tuner, findings, choice.fallback, (*warnings, *choice.warnings))


def _check_needs_no_noise(problem: Problem) -> None:
    if problem.quantity.is_dirac or problem.quantity.quantile:
        raise ProblemError(
            "quantity",
            "no noise reaches the state in question, so it takes one value and has no density; "
            "give it a volatility above 0, or ask for a cdf",
        )


def _plan_without_smoothing(trials: Trials, goal: Tolerance) -> Plan:
    if trials.problem.quantity.is_dirac:
        raise ProblemError(
            "quantity", f"{_TOO_MANY_ROOTS}; simplify it, or for a density use smoothing: kernel"
        )
    method = replace(trials.method, smoothing=Unsmoothed.name)
    plan = make_plan(trials.problem, method, trials.plain, goal, trials.pool)
    return replace(plan, warnings=(f"Smoothing is off: {_TOO_MANY_ROOTS}.",))


def _findings(problem: Problem, plain: PlainPaths, direction: Direction) -> Findings:
    quantity, is_clipped = problem.quantity, direction.moves_a_clipped_state(problem.model)
    return Findings(
        plain.natural_size(problem),
        direction.share,
        plain.is_deterministic,
        _TIME_DEPENDENT_STEPS if problem.depends_on_time else plain.least_steps,
        folds_are_suspect=quantity.is_joint
        or (quantity.is_dirac and problem.is_linear and is_clipped),
    )
