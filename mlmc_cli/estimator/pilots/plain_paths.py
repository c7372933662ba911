"""A first look at the problem: how far the observables spread, and along what they move."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..execution.executors import Task
from ..execution.pool import Pool
from ..problem.quantity import Kind
from ..problem.specification import Method, Problem, ProblemError
from ..sampling.sampler import PROBE, Accuracy, Integrand, LevelSampler

_FIRST_STEPS, _MOST_STEPS = 32, 2048
_BLOCKS = 4


@dataclass(frozen=True, eq=False)
class Survey:
    steps: int
    """A grid on which the scheme is stable."""
    values: np.ndarray
    """Shaped (sample, observable), each times the quantity's sign."""
    gradients: np.ndarray
    """In the standardised terminal Brownian values, shaped (sample, observable, driver)."""
    spreads: np.ndarray
    """Each observable's scale, robust against outliers."""
    is_deterministic: bool

    def natural_size(self, problem: Problem) -> float:
        """How large the quantity is at a typical threshold; what one sample can be worth."""
        quantity, start = problem.quantity, problem.model.start
        if quantity.kind == Kind.DENSITY:
            return float(np.prod(0.4 / self.spreads))
        size = float(self.spreads[0]) if quantity.needs_quadrature else 1.0
        return size / min([abs(start[name]) or 1.0 for name in quantity.sensitivity] or [1.0])


def _spread(values: np.ndarray) -> float:
    ordered = np.sort(values)
    quartiles = ordered[3 * ordered.size // 4] - ordered[ordered.size // 4]
    return float(quartiles / 1.35 or values.std() or abs(values[0]) or 1.0)


def _stable_steps(integrand: Integrand, limit: int, pool: Pool) -> int:
    steps, stride = _FIRST_STEPS, integrand.model.drivers + 1
    while 4 * steps <= limit:
        sampler = LevelSampler(integrand, steps, Accuracy(), Accuracy(), pilot=True)
        (pair,) = pool.first_blocks([sampler], 2)
        noise = pair.variance_fine[::stride]
        gap = pair.variance[::stride] + np.where(noise > 0, pair.mean[::stride] ** 2, 0.0)
        if not pair.failures and (gap <= 0.1 * noise).all():
            break
        steps *= 4
    return steps


def take_survey(problem: Problem, method: Method, pool: Pool) -> Survey:
    quantity = replace(problem.quantity, points=())
    integrand = Integrand(problem.model, quantity, method.scheme, PROBE, method.seed)
    steps = _stable_steps(integrand, min(_MOST_STEPS, problem.max_steps), pool)
    sampler = LevelSampler(integrand, steps, Accuracy(), pilot=True)
    blocks = pool.run([Task(sampler, range(block, block + 1)) for block in range(_BLOCKS)])
    samples = np.concatenate([block.lane_means.T for block in blocks])
    failures = sum(block.failures for block in blocks)
    if failures > 0.9 * len(samples):
        raise ProblemError(
            "model",
            f"the paths overflow or leave the formulas' domain, even with {steps} time steps; "
            "check the parameters, and list states under a root or a logarithm in nonnegative",
        )
    if failures:
        samples = samples[samples.any(axis=1)]
    samples = samples.reshape(len(samples), len(quantity.observables), -1)
    values, gradients = samples[:, :, 0], samples[:, :, 1:]
    spreads = np.array([_spread(column) for column in values.T])
    still = np.ptp(values, axis=0) <= 1e-14 * np.abs(values[0]) + math.ulp(0.0)
    flat = np.abs(gradients).max(axis=(0, 2)) <= 1e-14 * spreads
    return Survey(steps, values, gradients, spreads, bool((still & flat).any()))
