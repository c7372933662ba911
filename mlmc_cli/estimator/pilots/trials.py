"""What every choice is made from: the problem, its plain paths, and short runs of a candidate."""

from dataclasses import dataclass, replace
from typing import Any

from ..execution.pool import Pool
from ..method import Method
from ..problem.goal import Tolerance
from ..problem.problem import Problem
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy, Integrand, LevelSampler
from .coverage import Coverage, coverage_of
from .directions import Direction
from .flaws import Flaw, flaw_of_problem
from .plain_paths import PlainPaths
from .routes import Routes, find_routes

_LAGUERRE_POINTS = 6  # a trial needs only the size of a payoff and of its variance


@dataclass(frozen=True)
class Trials:
    problem: Problem
    method: Method
    plain: PlainPaths
    routes: Routes
    flaw: Flaw | None
    """Of numerical smoothing on this problem, in any direction."""
    pool: Pool

    @classmethod
    def of(
        cls, problem: Problem, method: Method, plain: PlainPaths, goal: Tolerance, pool: Pool
    ) -> "Trials":
        routes = find_routes(problem, plain, goal)
        return cls(problem, method, plain, routes, flaw_of_problem(problem, plain, routes), pool)

    def using(self, **settings: Any) -> "Trials":
        return replace(self, method=replace(self.method, **settings))

    def coverage(self, direction: Direction) -> Coverage:
        size, line = self.plain.natural_size(self.problem), direction.line(self.routes)
        return coverage_of(self.routes, self.problem.quantity, size, line, direction.steering)

    def integrand(self, direction: Direction, bandwidths: tuple[float, ...] = ()) -> Integrand:
        method, scales = self.method, bandwidths or tuple(self.plain.spreads.tolist())
        return Integrand(
            self.problem,
            method.stepper,
            method.smoother,
            method.seed,
            directions=direction.basis,
            scales=scales,
            steering=direction.steering,
        )

    def run(self, integrand: Integrand, accuracy: Accuracy, blocks: int) -> Moments:
        """A level pair on the grid that the plain paths found stable."""
        points = _LAGUERRE_POINTS if integrand.uses_quadrature else 0
        accuracy = accuracy._replace(laguerre_points=points)
        sampler = LevelSampler(integrand, self.plain.steps, accuracy, accuracy, pilot=True)
        return self.pool.first_blocks([sampler], blocks)[0]
