"""A job for a list of sensitivities: those of the gradient together, and each other one alone.

All runs have the same seed, and so the same Brownian paths. Each has a page of the ledger.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from ..execution.pool import Pool
from ..method import Method
from ..problem.goal import Goal
from ..problem.problem import Problem
from ..results.records import ConvergenceResult, EstimateResult
from .convergence import run_convergence, run_gradient_convergence
from .estimate import run_estimate
from .gradient import Names, run_gradient

Found = TypeVar("Found")


class Outputs(NamedTuple):
    problems: Sequence[Problem]
    gradient: Problem | None = None
    """Of the first derivatives among them, if they were asked for as a list."""


class _Clock:
    """Shares the pool's time limit among the runs, by the outputs that each answers for."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._section = pool, pool.section
        self.limit = self.left = pool.max_seconds
        self.late = set[str]()
        """The runs whose share ran out."""

    @contextmanager
    def run(self, name: str, share: float) -> Iterator[Pool]:
        pool, left = self._pool, self.left
        pool.max_seconds = left and min(left, share * left)
        pool.begin(f"{self._section} {name}")
        try:
            yield pool
            self.late |= {name} if pool.out_of_time else set()
        finally:
            self.left, pool.max_seconds = left and left - pool.elapsed, self.limit


def _names_of(problem: Problem) -> Names:
    """As a gradient would have it; none for the value and for a second derivative."""
    return problem.quantity.sensitivity if problem.quantity.order == 1 else ()


def _each(
    outputs: Outputs,
    together: Callable[[Problem, Pool], dict[Names, Found]],
    alone: Callable[[Problem, Pool], Found],
    pool: Pool,
) -> list[Found]:
    """Time that quick runs have left over goes to those that were short of it, which carry on."""
    problems, gradient = outputs
    if len(problems) == 1 and not gradient:
        return [alone(problems[0], pool)]
    clock, shared, own = _Clock(pool), dict[Names, Found](), dict[str, Found]()
    names = [f"{each.quantity.sensitivity} {each.quantity.order}" for each in problems]
    due = {"gradient", *names}
    for _ in range(2):
        if gradient and "gradient" in due:
            with clock.run("gradient", len(gradient.quantity.gradient) / len(problems)) as timed:
                shared = together(gradient, timed)
        pairs = zip(names, problems, strict=True)
        rest = [
            (n, p) for n, p in pairs if _names_of(p) not in shared and (n in due or n not in own)
        ]
        for position, (name, problem) in enumerate(rest):
            with clock.run(name, 1 / (len(rest) - position)) as timed:
                own[name] = alone(problem, timed)
        due, clock.late = clock.late, set()
        if not (due and clock.left and clock.left > 0):
            break
    return [shared.get(_names_of(p)) or own[n] for n, p in zip(names, problems, strict=True)]


def run_estimates(
    outputs: Outputs, method: Method, goals: Sequence[Goal], pool: Pool
) -> list[tuple[EstimateResult, Method]]:
    return _each(
        outputs,
        lambda problem, own: run_gradient(problem, method, goals, own),
        lambda problem, own: run_estimate(problem, method, goals, own),
        pool,
    )


def run_convergences(
    outputs: Outputs, method: Method, finest: int, samples: Sequence[int], pool: Pool
) -> list[tuple[ConvergenceResult, Method]]:
    return _each(
        outputs,
        lambda problem, own: run_gradient_convergence(problem, method, finest, samples, own),
        lambda problem, own: run_convergence(problem, method, finest, samples, own),
        pool,
    )
