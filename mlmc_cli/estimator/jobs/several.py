"""A job for a list of sensitivities: those of the gradient together, and each other one alone.

All runs have the same seed, and so the same Brownian paths. Each has a page of the ledger.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from ..execution.pool import Pool
from ..method import Method
from ..problem.goal import Goal
from ..problem.problem import Problem
from ..results.records import ConvergenceResult, EstimateResult
from .convergence import run_convergence, run_gradient_convergence
from .estimate import run_estimate
from .gradient import Names, run_gradient
from .pointwise import joined_estimates, joined_tests, sampled_parts

Found = TypeVar("Found")


class Outputs(NamedTuple):
    problems: Sequence[Problem]
    gradient: Problem | None = None
    """Of the first derivatives among them, if they were asked for as a list."""

    @property
    def is_one(self) -> bool:
        return len(self.problems) == 1 and not self.gradient


class _Clock:
    """Shares the pool's time limit among the runs."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._section = pool, pool.section
        self._limit = self.left = pool.max_seconds
        self.has_run_out = False
        """Of some run's share."""

    @contextmanager
    def run(self, name: str, share: float) -> Iterator[Pool]:
        """With a share of what is left."""
        pool, left = self._pool, self.left
        pool.max_seconds = left and min(left, share * left)
        pool.begin(f"{self._section} {name}")
        try:
            yield pool
            self.has_run_out |= pool.out_of_time
        finally:
            self.left, pool.max_seconds = left and left - pool.elapsed, self._limit


def _names_of(problem: Problem) -> Names:
    """As a gradient would have it; none for the value and for a second derivative."""
    return problem.quantity.sensitivity if problem.quantity.order == 1 else ()


def _each(
    outputs: Outputs,
    together: Callable[[Problem, Pool], dict[Names, Found]],
    alone: Callable[[Problem, Pool], Found],
    clock: _Clock,
    settled: Mapping[int, Found],
) -> list[Found]:
    """`settled` are by position, and are not run again."""
    (problems, gradient), found = outputs, dict(settled)
    within = {each.names for each in gradient.quantity.gradient} if gradient else set()
    due = [i for i in range(len(problems)) if i not in found]
    if gradient and (derivatives := sum(_names_of(problems[i]) in within for i in due)):
        with clock.run("gradient", derivatives / len(due)) as timed:
            shared = together(gradient, timed)
        found |= {i: shared[names] for i in due if (names := _names_of(problems[i])) in shared}
    for count, i in enumerate(rest := [i for i in due if i not in found]):
        name = f"{problems[i].quantity.sensitivity} {problems[i].quantity.order}"
        name += f" {i}" * (not problems[i].written)  # a point of a curve
        with clock.run(name, 1 / (len(rest) - count)) as timed:
            found[i] = alone(problems[i], timed)
    return [found[i] for i in range(len(problems))]


def run_estimates(
    outputs: Outputs, method: Method, goals: Sequence[Goal], pool: Pool
) -> list[tuple[EstimateResult, Method]]:
    """Time that quick runs have left over goes to those that were short of it, which carry on."""
    if outputs.is_one and (problem := outputs.problems[0]).parts:
        runs = run_estimates(Outputs(sampled_parts(problem)), method, goals, pool)
        return [joined_estimates(problem, iter(runs), method, goals[-1], pool)]
    if outputs.is_one:
        return [run_estimate(problem, method, goals, pool)]
    each = partial(
        _each,
        outputs,
        lambda problem, own: run_gradient(problem, method, goals, own),
        lambda problem, own: run_estimate(problem, method, goals, own),
        clock := _Clock(pool),
    )
    first = each({})
    if not (clock.has_run_out and clock.left and clock.left > 0):
        return first
    again = each({i: found for i, found in enumerate(first) if found[0].converged})
    return [
        new if new[0].converged or new[0].rmse < old[0].rmse else old
        for new, old in zip(again, first, strict=True)
    ]


def run_convergences(
    outputs: Outputs, method: Method, finest: int, samples: Sequence[int], pool: Pool
) -> list[tuple[ConvergenceResult, Method]]:
    if outputs.is_one and (problem := outputs.problems[0]).parts:
        parts = Outputs(sampled_parts(problem))
        return [joined_tests(problem, run_convergences(parts, method, finest, samples, pool))]
    if outputs.is_one:
        return [run_convergence(problem, method, finest, samples, pool)]
    return _each(
        outputs,
        lambda problem, own: run_gradient_convergence(problem, method, finest, samples, own),
        lambda problem, own: run_convergence(problem, method, finest, samples, own),
        _Clock(pool),
        {},
    )
