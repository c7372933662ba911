"""What every choice is made from: the problem, its plain paths, and short runs of a candidate."""

from dataclasses import dataclass

from ..execution.pool import Pool
from ..method import Method
from ..problem.problem import Problem
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy, Integrand, LevelSampler
from .directions import Direction
from .plain_paths import PlainPaths

_LAGUERRE_POINTS = 6  # a trial needs only the size of a payoff and of its variance


@dataclass(frozen=True)
class Trials:
    problem: Problem
    method: Method
    plain: PlainPaths
    pool: Pool

    def integrand(self, direction: Direction, bandwidths: tuple[float, ...] = ()) -> Integrand:
        method, scales = self.method, bandwidths or tuple(self.plain.spreads.tolist())
        return Integrand(
            self.problem,
            method.stepper,
            method.smoother,
            method.seed,
            directions=direction.basis,
            scales=scales,
        )

    def run(self, integrand: Integrand, accuracy: Accuracy, blocks: int) -> Moments:
        """A level pair on the grid that the plain paths found stable."""
        points = _LAGUERRE_POINTS if integrand.uses_quadrature else 0
        accuracy = accuracy._replace(laguerre_points=points)
        sampler = LevelSampler(integrand, self.plain.steps, accuracy, accuracy, pilot=True)
        return self.pool.first_blocks([sampler], blocks)[0]
