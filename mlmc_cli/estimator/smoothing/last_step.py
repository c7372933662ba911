"""The conditional expectation over the last fine increment (Giles, 2008).

A last Euler step is normal, so a sample is Φ((its mean − K) / its deviation).
"""

import math
from collections.abc import Iterator

from ..kernel.job import Job
from ..kernel.paths.observing import observe_integrand
from ..kernel.simd.lanes import absolute, as_lanes, where
from ..kernel.simd.memory import floats, rows
from ..kernel.simd.normal import upper_tail
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.scheme import Scheme
from ..problem.smoothing import DirectionSetting, Objection, Smoothing, Stage
from ..rounding import NONZERO
from .unsmoothed import JUMP_VARIANCE_RATE


def evaluate(job: Job, _warm: int) -> None:
    """With the last increment at ±√Δt Milstein's term vanishes, so two walks give the mean and
    the deviation of a last Euler step under either scheme."""
    path = job.path
    increments, last, deviation = rows(path.increments), path.steps - 1, math.sqrt(path.dt)
    increments[last] = deviation
    up = observe_integrand(job, as_lanes(0.0))[0]
    increments[last] = -deviation
    down = observe_integrand(job, as_lanes(0.0))[0]
    mean, spread = 0.5 * (up + down), 0.5 * (up - down)
    if path.known_increment:
        mean += spread * rows(path.known_increment)[0] * (1.0 / deviation)
        spread *= math.sqrt(0.5)
    for output in range(job.quantity.outputs):
        excess = mean - floats(job.quantity.thresholds)[output]
        tail = upper_tail(excess / (absolute(spread) + NONZERO))
        rows(job.outcome.values)[output] = where(excess > 0.0, 1.0 - tail, tail)


class LastStep(Smoothing):
    name, title = "last_step", "last step"

    def stage(self, quantity: Quantity) -> Stage:
        return evaluate

    def variance_rate(self, scheme: Scheme) -> float:
        """The smoothing is only √Δt wide, which is also how far apart Euler's paths end."""
        return JUMP_VARIANCE_RATE

    def objections(
        self, problem: Problem, scheme: Scheme, direction: DirectionSetting
    ) -> Iterator[Objection]:
        is_plain = problem.model.motions == 1 and not problem.model.jumps
        if not (is_plain and problem.is_linear and problem.quantity.is_probability):
            yield Objection(
                "smoothing",
                "last_step is for digitals and CDFs of a model with one Brownian motion and no "
                "jumps; use numerical",
            )
        if not scheme.ends_with_a_normal_step:
            yield Objection("scheme", f"{scheme.name} does not go with last_step; use milstein")
