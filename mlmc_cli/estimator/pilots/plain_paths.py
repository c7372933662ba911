"""The first pilot: a few unsmoothed paths show how far the observables spread, and along what."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..execution.pool import Pool
from ..execution.task import Task
from ..method import Method
from ..problem.problem import Problem, ProblemError
from ..rounding import SAMPLE_ROUNDING
from ..sampling.sampler import Accuracy, Integrand, LevelSampler
from ..smoothing.probe import Probe

_FIRST_STEPS = 32  # cheap, and fine enough for mild models
_MOST_STEPS = 2048  # a pilot must stay short; the driver refines further if need be
_REFINEMENT = 4  # from one try to the next, so that few are needed
_STABILITY_BLOCKS = 2  # an unstable grid shows on most paths
_STABLE_GAP = 0.1  # of the observable's variance: the mean square between fine and coarse ends
_BLOCKS = 4  # 128 paths place the quartiles to about a tenth of the spread
_HOPELESS_FAILURES = 0.9  # of the paths; too few are left to learn from
_NORMAL_QUARTILE_RANGE = 1.35  # in standard deviations
_NORMAL_PEAK = 0.4  # of the standard normal density


@dataclass(frozen=True, eq=False)
class PlainPaths:
    steps: int
    """A grid on which the scheme is stable."""
    values: np.ndarray
    """Shaped (sample, observable), each times the quantity's sign."""
    gradients: np.ndarray
    """In the standardised terminal Brownian values, shaped (sample, observable, driver)."""
    spreads: np.ndarray
    """Each observable's scale, robust against outliers."""
    is_deterministic: bool

    @property
    def least_steps(self) -> int:
        """No coarser grid can be stable, as far as the search for one has looked."""
        return self.steps // _REFINEMENT

    def natural_size(self, problem: Problem) -> float:
        """How large the quantity is at a typical threshold; what one sample can be worth."""
        quantity, start = problem.quantity, problem.model.start
        if quantity.is_density:
            return float(np.prod(_NORMAL_PEAK / self.spreads))
        size = float(self.spreads[0]) if quantity.needs_quadrature else 1.0
        return size / min([abs(start[name]) or 1.0 for name in quantity.sensitivity] or [1.0])


def _spread(values: np.ndarray) -> float:
    ordered = np.sort(values)
    quartiles = ordered[3 * ordered.size // 4] - ordered[ordered.size // 4]
    return float(quartiles / _NORMAL_QUARTILE_RANGE or values.std() or abs(values[0]) or 1.0)


def _stable_steps(integrand: Integrand, limit: int, pool: Pool) -> int:
    steps, values = _FIRST_STEPS, slice(None, None, integrand.problem.model.drivers + 1)
    while _REFINEMENT * steps <= limit:
        sampler = LevelSampler(integrand, steps, Accuracy(), Accuracy(), pilot=True)
        (pair,) = pool.first_blocks([sampler], _STABILITY_BLOCKS)
        noise = pair.variance_fine[values]
        gap = pair.variance[values] + np.where(noise > 0, pair.mean[values] ** 2, 0.0)
        if not pair.failures and (gap <= _STABLE_GAP * noise).all():
            break
        steps *= _REFINEMENT
    return steps


def draw_plain_paths(problem: Problem, method: Method, pool: Pool) -> PlainPaths:
    observed = replace(problem, quantity=problem.quantity.at([]))
    integrand = Integrand(observed, method.stepper, Probe(), method.seed)
    steps = _stable_steps(integrand, min(_MOST_STEPS, problem.max_steps), pool)
    sampler = LevelSampler(integrand, steps, Accuracy(), pilot=True)
    blocks = pool.run([Task(sampler, range(block, block + 1)) for block in range(_BLOCKS)])
    samples = np.concatenate([block.lane_means.T for block in blocks])
    failures = sum(block.failures for block in blocks)
    if failures > _HOPELESS_FAILURES * len(samples):
        raise ProblemError(
            "model",
            f"the paths overflow or leave the formulas' domain, even with {steps} time steps; "
            "check the parameters, and list states under a root or a logarithm in nonnegative",
        )
    if failures:  # the kernel gives a failed path all zeros
        samples = samples[samples.any(axis=1)]
    samples = samples.reshape(len(samples), len(problem.quantity.observables), -1)
    values, gradients = samples[:, :, 0], samples[:, :, 1:]
    spreads = np.array([_spread(column) for column in values.T])
    still = np.ptp(values, axis=0) <= SAMPLE_ROUNDING * np.abs(values[0]) + math.ulp(0.0)
    flat = np.abs(gradients).max(axis=(0, 2)) <= SAMPLE_ROUNDING * spreads
    return PlainPaths(steps, values, gradients, spreads, bool((still & flat).any()))
