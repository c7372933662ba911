"""The `convergence` job: a fixed number of samples on each level, and the rates they show."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np

from ..execution.pool import Pool
from ..execution.task import Task
from ..limits import LANES
from ..method import Method
from ..multilevel.hierarchy import Hierarchy
from ..multilevel.level import Level
from ..pilots.paths.plain_paths import draw_plain_paths
from ..pilots.plan import Plan, make_plan
from ..pilots.trials import Trials
from ..problem.goal import Goal
from ..problem.problem import Problem, ProblemError
from ..results.rates import cost_rate, variance_rate, weak_rate
from ..results.records import ConvergenceResult, LevelResult, PointRates
from ..sampling.moments import Moments
from ..sampling.sampler import LevelSampler
from .bandwidth import bandwidths, reference_bandwidth
from .estimate import as_point, as_values
from .gradient import Names, gradient_trials, parts_of
from .level_table import level_table, times
from .recovery import with_baseline, with_needed_smoothing, without_needless_smoothing
from .solution import with_accuracies
from .warnings import flaw_warning, has_corrections, level_warnings, recovery_warning

# With no TOL to go by, open settings are made too fine to show in any level.
_NOTIONAL_GOAL = Goal(relative=1e-4)  # finer than the usual number of samples can resolve
_NEWTON_TOLERANCE = (1e-7,)  # leaves errors near rounding, below the finest level's variance

_KERNEL_RELATIVE_BIAS = 0.01  # what a user of kernel densities would typically accept
_BANDWIDTH_DECIMALS = 3  # so that the result's config is readable, and repeats the run
_SOLVER_NOISE = 1e-10  # relative; that tolerance and rounding leave no larger corrections
_BATCHES = 16  # of the finest level, for the jackknife; its error is then known to a fifth


def _kurtosis_error(batches: list[Moments], output: int) -> float | None:
    """By the jackknife: a formula would need moments up to the eighth."""
    if len(batches) < 2:
        return None
    others = (batches[:left_out] + batches[left_out + 1 :] for left_out in range(len(batches)))
    values = [reduce(Moments.merge, rest).kurtosis[output] for rest in others]
    error = float(np.std(values)) * math.sqrt(len(batches) - 1)
    return error if math.isfinite(error) else None


def _in_batches(sampler: LevelSampler, samples: int, batches: int) -> list[Task]:
    whole, rest = divmod(samples, LANES)
    if sampler.integrand.sobol:  # every scrambling needs the same points
        whole, rest = whole + bool(rest), 0
    cuts = sorted({whole * batch // batches for batch in range(batches + 1)})
    tasks = [Task(sampler, range(*ends)) for ends in pairwise(cuts)]
    return [*tasks, Task(replace(sampler, lanes=rest), range(whole, whole + 1))] if rest else tasks


def _sample_levels(hierarchy: Hierarchy, samples: Sequence[int]) -> list[list[Moments]]:
    """Each level's samples in batches."""
    samplers, pool = list(map(hierarchy.sampler, range(len(samples)))), hierarchy.pool
    pool.expect(np.dot(samples, [pilot.cost for pilot in pool.first_blocks(samplers, 1)]))
    batches = [1] * (len(samples) - 1) + [_BATCHES]
    requests = list(map(_in_batches, samplers, samples, batches))
    answers = iter(pool.run([task for tasks in requests for task in tasks]))
    return [[next(answers) for _ in tasks] for tasks in requests]


def _plan(trials: Trials) -> Plan:
    trials, warnings = without_needless_smoothing(trials)
    trials = with_needed_smoothing(trials)
    scales: tuple[float, ...] = ()
    if trials.method.smoother.has_bandwidth:
        usual = round(reference_bandwidth(_KERNEL_RELATIVE_BIAS, trials.plain), _BANDWIDTH_DECIMALS)
        width = trials.method.bandwidth or usual
        trials, scales = trials.using(bandwidth=width), bandwidths(width, trials)
    plan = make_plan(trials, _NOTIONAL_GOAL, scales)
    if plan.flaw and trials.method.smoothing == "auto":
        baseline = with_baseline(trials)
        return replace(_plan(baseline), warnings=(recovery_warning(plan.flaw, baseline.method),))
    flawed = (flaw_warning(plan.flaw),) if plan.flaw else ()
    return replace(plan, warnings=(*warnings, *flawed, *plan.warnings))


def _check_size(problem: Problem, base_steps: int, finest: int) -> None:
    if base_steps << finest > problem.model.max_steps:
        raise ProblemError(
            "levels",
            f"level {finest} has {base_steps << finest:,} time steps, and this model's limit is "
            f"{problem.model.max_steps:,}; lower levels or base_steps",
        )


def check_convergence(problem: Problem, method: Method, finest: int) -> None:
    """What can be known before any pilot has run."""
    if problem.quantity.quantile is not None:
        raise ProblemError(
            "quantity.name",
            "a quantile is not a mean, so it has no levels to test; run estimate for its value, "
            "then test quantity: {name: cdf, at: THAT VALUE}",
        )
    if problem.quantity.implies_volatility:
        raise ProblemError(
            "quantity.name",
            "a volatility is not a mean, so it has no levels to test; test the calls or the puts "
            "at the same strikes",
        )
    _check_size(problem, problem.model.aligned(method.first_steps), finest)


def _settled(asked: Method, problem: Problem) -> Method:
    base_steps = problem.model.aligned(asked.first_steps)
    return replace(
        asked,
        sampler="random" if asked.sampler == "auto" else asked.sampler,
        base_steps=base_steps if asked.base_steps == "auto" else asked.base_steps,
        TOL_Newton=asked.TOL_Newton or _NEWTON_TOLERANCE,
    )


def _base_steps(plan: Plan, asked: Method) -> int:
    if asked.base_steps == "auto":
        return plan.integrand.least_steps
    return plan.integrand.problem.model.aligned(asked.first_steps)


class _Test:
    """The samples of all outputs. `samples` are by level, and the last serves all finer ones."""

    def __init__(
        self, plan: Plan, asked: Method, finest: int, samples: Sequence[int], pool: Pool
    ) -> None:
        hierarchy = Hierarchy(plan.tuner, _base_steps(plan, asked), pool)
        batches = _sample_levels(hierarchy, [*samples, *[samples[-1]] * finest][: finest + 1])
        self._plan, self._asked, self._finest, self._seconds = (
            plan,
            asked,
            batches[-1],
            pool.seconds,
        )
        self._levels = [
            Level(i, hierarchy.sampler(i), reduce(Moments.merge, b)) for i, b in enumerate(batches)
        ]
        self.method = with_accuracies(plan.method, hierarchy)

    def _table(self, output: int, factor: float) -> list[LevelResult]:
        return times(factor, level_table(self._levels, output, [1.0] * len(self._levels)))

    def _rates_at(self, point: tuple[float, ...], output: int) -> PointRates:
        table = self._table(output, 1.0)
        alpha, beta = weak_rate(table), variance_rate(table)
        return PointRates(
            at=as_point(point),
            alpha=alpha.value,
            beta=beta.value,
            kurtosis=table[-1].kurtosis,
            standard_errors={"alpha": alpha.error, "beta": beta.error},
        )

    def result(self, problem: Problem, outputs: slice) -> ConvergenceResult:
        """Its levels are those of the output with the most variance on the finest."""
        plan, levels, quantity = self._plan, self._levels, problem.quantity
        hardest, factor = int(levels[-1].moments.variance[outputs].argmax()), quantity.factor
        table = self._table(outputs.start + hardest, factor)
        rates = {"alpha": weak_rate(table), "beta": variance_rate(table), "gamma": cost_rate(table)}
        rounding = _SOLVER_NOISE * abs(table[-1].mean_fine)
        warnings = [*plan.warnings, *level_warnings(table, plan.integrand, self._asked, rounding)]
        warnings += [
            f"{symbol} is not resolved: the fine levels' {what} lost in the noise. "
            "Try more samples."
            for symbol, name, what in (("α", "alpha", "means are"), ("β", "beta", "variances are"))
            if rates[name].value is None
            and len(levels) > 2
            and has_corrections(table, plan.integrand, rounding)
        ]
        total = np.sum([level.moments.mean for level in levels], axis=0)[outputs]
        error = np.hypot.reduce([level.standard_error for level in levels])[outputs]
        points = enumerate(quantity.points, outputs.start)
        return ConvergenceResult(
            seed=self._asked.seed,
            warnings=warnings,
            seconds=self._seconds,
            alpha=rates["alpha"].value,
            beta=rates["beta"].value,
            gamma=rates["gamma"].value,
            standard_errors={name: rate.error for name, rate in rates.items()}
            | {"kurtosis": _kurtosis_error(self._finest, outputs.start + hardest)},
            fitted_levels={name: list(rate.levels) for name, rate in rates.items()},
            kurtosis=table[-1].kurtosis,
            estimate=as_values(factor * total, problem),
            standard_error=as_values(abs(factor) * error, problem),
            levels_at=as_point(quantity.points[hardest]) if quantity.is_curve else None,
            stepping=plan.integrand.scheme.methods(),
            adjoint=plan.integrand.pulls_back,
            rates_by_point=[self._rates_at(p, i) for i, p in points] if quantity.is_curve else None,
            levels=table,
        )


def run_convergence(
    problem: Problem, asked: Method, finest: int, samples: Sequence[int], pool: Pool
) -> tuple[ConvergenceResult, Method]:
    method = _settled(asked, problem)
    plain = draw_plain_paths(problem, method, pool)
    plan = _plan(Trials.of(problem, method, plain, _NOTIONAL_GOAL, pool))
    _check_size(problem, _base_steps(plan, asked), finest)
    test = _Test(plan, asked, finest, samples, pool)
    return test.result(problem, slice(0, len(problem.quantity.points))), test.method


def run_gradient_convergence(
    problem: Problem, asked: Method, finest: int, samples: Sequence[int], pool: Pool
) -> dict[Names, tuple[ConvergenceResult, Method]]:
    """Of the derivatives that a backward pass can give."""
    if not (trials := gradient_trials(problem, _settled(asked, problem), _NOTIONAL_GOAL, pool)):
        return {}
    plan = make_plan(trials, _NOTIONAL_GOAL)
    if plan.flaw or _base_steps(plan, asked) << finest > plan.integrand.max_steps:
        return {}
    test = _Test(plan, asked, finest, samples, pool)
    parts = parts_of(trials.problem)
    return {names: (test.result(own, outputs), test.method) for names, outputs, own in parts}
