"""The checks that a run is held against. Pilots size their windows and their noise."""

from dataclasses import replace

import numpy as np

from ..checks.audit import Checks
from ..checks.check import Check
from ..checks.cross_check import CrossCheck
from ..checks.finite_step import FiniteStep
from ..checks.proven_mean import ProvenMean
from ..limits import MAX_PATH_VALUES
from ..problem.first_times import with_drawn_bridges
from ..problem.formula import is_linear
from ..problem.problem import Problem
from ..problem.schemes.euler import Euler
from ..problem.schemes.scheme import Scheme
from ..problem.schemes.tailored.scheme import Tailored
from ..problem.structure import undefined_below_zero
from ..sampling.importance import ImportanceSampling
from ..sampling.sampler import Integrand
from ..smoothing import baseline_for
from ..smoothing.difference import Difference
from ..smoothing.smoothed_difference import SmoothedDifference
from .importance.coverage import coverage_of, shifts_towards
from .importance.windows import sharpness, window_shares
from .paths.coefficients import drift_rates
from .paths.edge_at_zero import distances_to_edges, steps_to_resolve_zero
from .paths.traced_paths import middle
from .trials import Trials

CHECK_WINDOW = 0.2
"""In local deviations; a bias of 2% is then well below a cross-check's noise."""
_EULER_ERROR = 0.25  # in the size of any mode of the drift; two grids then tell its bias


def _with_two_windows(integrand: Integrand, windows: np.ndarray) -> Integrand:
    importance = integrand.importance
    return replace(
        integrand,
        problem=integrand.problem.repeated(2),
        scales=tuple(np.append(windows, 2 * windows).tolist()),
        importance=importance and replace(importance, usual=importance.usual * 2),
    )


def _cross_check(
    trials: Trials,
    run: Integrand,
    problem: Problem,
    scheme: Scheme,
    importance: ImportanceSampling | None,
) -> CrossCheck:
    plain, design_points, quantity = trials.plain, trials.design_points, problem.quantity
    baseline = baseline_for(quantity)
    size = coverage_of(
        design_points, quantity, plain.natural_size(problem), None, importance
    ).event_size
    bare = Integrand(problem, scheme, baseline, run.seed, importance=importance, side=plain.side)
    if trials.has_a_heavy_tail:  # or it would miss what the run has just been cured of missing
        bare = replace(bare, control=run.control)
    if not baseline.has_bandwidth:
        return CrossCheck(bare, design_points.usual, size)
    if run.smoothing.has_bandwidth:  # the same windows, so that their bias cancels
        size = size / window_shares(run.scales, plain)
        return CrossCheck(replace(bare, scales=run.scales), design_points.usual, size)
    windows = np.outer(CHECK_WINDOW / sharpness(plain, design_points), plain.window_units)
    if quantity.is_density:  # it may have a pole at 0
        windows = np.minimum(windows, CHECK_WINDOW * distances_to_edges(trials.problem))
    size = size / window_shares(windows, plain)
    return CrossCheck(
        _with_two_windows(bare, windows), design_points.usual, size, has_own_window=True
    )


def _steps_for_euler(problem: Problem, trials: Trials) -> int:
    """A mode of rate λ errs by |λ|²Δt/2 in each unit of time, for as long as it remembers."""
    model, points = problem.model, trials.design_points.paths.unshifted.states
    if all(is_linear(formula, model.states) for formula in model.drift):
        points = points[:, :1]
    ranges, horizon = np.ptp(points, axis=1), model.horizon
    rates = drift_rates(model, points, ranges, horizon / 2, trials.plain.traced.feeding) * horizon
    errors = np.abs(rates) ** 2 / np.maximum(-rates.real, 1.0) / 2
    for_drift = middle(errors.max(axis=1, initial=0.0)) / _EULER_ERROR
    return round(min(max(for_drift, steps_to_resolve_zero(problem, ()).max()), 2 * MAX_PATH_VALUES))


def _independent(trials: Trials, run: Integrand) -> CrossCheck:
    """Euler's steps on the formulas as written, which it keeps within their domain."""
    model = trials.plain.model
    clipped = tuple(dict.fromkeys([*model.nonnegative, *undefined_below_zero(model)]))
    problem = replace(trials.problem, model=replace(model, nonnegative=clipped))
    problem = with_drawn_bridges(problem) if problem.has_survival else problem
    check = _cross_check(trials, run, problem, Euler(), None)
    return replace(check, least_steps=_steps_for_euler(problem, trials))


def _others(trials: Trials, run: Integrand) -> list[Check]:
    quantity = trials.problem.quantity
    if quantity.sensitivity and not run.smoothing.has_bandwidth:
        smoothing = SmoothedDifference() if run.smoothing.finds_roots else Difference()
        bumps = (
            CHECK_WINDOW / sharpness(trials.plain, trials.design_points) * trials.plain.window_units
        )
        stepped = replace(run, smoothing=smoothing, side=trials.plain.side)
        return [FiniteStep(_with_two_windows(stepped, bumps))]
    if quantity.payoff and quantity.observables == (quantity.payoff.weight,):
        problem = replace(trials.problem, model=trials.plain.model)
        is_plain = not (quantity.payoff.edges or quantity.sensitivity)
        if is_plain and (mean := Tailored().fitted(problem).true_mean(problem)) is not None:
            return [ProvenMean(mean)]
    return []


def choose_checks(trials: Trials, run: Integrand, must_vouch: bool) -> Checks:
    design_points, independent = trials.design_points, _independent(trials, run)
    importance = shifts_towards(design_points, None) if design_points.is_remote else None
    reserve = None
    if importance:
        reserve = _cross_check(trials, run, trials.problem, run.scheme, importance)
    elif run.scheme != Euler() or independent.least_steps > 1:
        # It keeps the run's formulas, for which the scheme has been fitted.
        quantity = trials.problem.quantity
        points = independent.integrand.problem.quantity
        problem = replace(
            trials.problem,
            quantity=replace(quantity, points=points.points, gradient=points.gradient),
        )
        reserve = replace(
            independent,
            integrand=replace(independent.integrand, problem=problem, scheme=run.scheme),
            least_steps=1,
        )
    if reserve:
        reserve = replace(reserve, may_fall_short=bool(run.ensemble))
    return Checks(independent, reserve, tuple(_others(trials, run)), must_vouch)
