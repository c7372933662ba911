"""A first time is T on the paths that never stop. A result says how many those are."""

from dataclasses import replace

from ..execution.executor import TimeIsUpError
from ..execution.pool import Pool
from ..problem.first_times import takes_the_horizon_for_a_time
from ..problem.formula import in_pairs
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.timetable import scheduled
from ..sampling.sampler import Accuracy, Integrand, LevelSampler
from ..smoothing.unsmoothed import Unsmoothed
from .solution import Solution

_BLOCKS = 128  # 4,096 paths tell a share of 1% to a sixth of itself
_MATERIAL = 2e-3  # eight of them


def share_not_stopped(problem: Problem, solution: Solution, pool: Pool) -> float | None:
    """By one of its first times or more. It is a sketch, from plain paths on a middle level."""
    written, levels = problem.written, solution.levels
    if not (problem.stops and written and levels) or problem.quantity.sensitivity:
        return None
    own = scheduled(
        replace(written, quantity=Quantity((in_pairs("max", written.stops),)).at([0.5]))
    )
    scheme = solution.method.stepper.fitted(own)
    integrand = Integrand(scheme.with_its_noise(own), scheme, Unsmoothed(), solution.method.seed)
    steps = min(levels[len(levels) // 2].sampler.steps, integrand.max_steps // 2)
    sampler = LevelSampler(integrand, own.model.aligned(steps), Accuracy(), pilot=True)
    try:
        return float(pool.first_blocks([sampler], _BLOCKS)[0].mean[0])
    except TimeIsUpError:
        return None


def censoring_warnings(problem: Problem, share: float | None) -> list[str]:
    """Unless the formulas show that the user has thought of those paths."""
    written = problem.written
    if not (share and written) or share < _MATERIAL or not takes_the_horizon_for_a_time(written):
        return []
    return [
        f"About {share:.1%} of the paths have not stopped by T, and count as stopping then. If "
        "they should all stop, raise model.T."
    ]
