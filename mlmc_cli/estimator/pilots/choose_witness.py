"""The witness: the plainest estimator of the same quantity, to hold the run against.

It has no roots, tangents or direction, and its own random numbers. Only the routes are shared.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..exploration.coverage import coverage_of, mixture, tilts_towards
from ..exploration.edge_at_zero import distances_to_zero
from ..exploration.routes import Routes
from ..exploration.windows import sharpness, window_shares
from ..problem.problem import Problem
from ..sampling.sampler import Integrand
from ..sampling.steering import Steering
from ..smoothing import baseline_for
from .trials import Trials

_WINDOW = 0.2  # in local deviations; a bias of 2% is then well below the witness's noise
_PAYOFF_TILTS = (2.0, 4.0)  # deviations upward, where a heavy tail keeps a payoff's mass


@dataclass(frozen=True, eq=False)
class WitnessPlan:
    integrand: Integrand
    usual: np.ndarray
    event_size: np.ndarray
    """What one of its samples may be worth, which bounds its noise when it has seen few."""
    has_own_window: bool = False
    """Then its outputs are repeated with twice the window, whose effect is the window's bias."""

    def narrowing_for(self, relative_tolerance: np.ndarray) -> np.ndarray:
        """By which its variance would grow, with a window whose bias fits that tolerance."""
        quantity = self.integrand.problem.quantity
        dimensions = len(quantity.observables) * self.has_own_window * quantity.deltas
        return np.asarray(np.maximum(_WINDOW / np.sqrt(relative_tolerance / 2), 1.0) ** dimensions)

    def narrowed(self) -> "WitnessPlan":
        if not self.has_own_window:
            return self
        scales = tuple(scale / 2 for scale in self.integrand.scales)
        quantity = self.integrand.problem.quantity
        size = self.event_size * 2 ** max(len(quantity.observables), quantity.deltas)
        return replace(self, integrand=replace(self.integrand, scales=scales), event_size=size)


def _steering(problem: Problem, routes: Routes) -> Steering | None:
    if not (routes and problem.quantity.needs_quadrature):
        return tilts_towards(routes, None) if routes.all_rare else None
    counts = routes.counts[:, 0]
    starts = np.maximum(routes.lengths[counts, :1], 0.0)
    lengths = starts + np.array([0.0, *_PAYOFF_TILTS])
    pushes = lengths[:, :, None] * routes.headings[counts][:, None, :]
    weights = routes.masses[counts, :1] * (lengths == starts)
    return mixture(pushes.reshape(lengths.size, -1), weights.ravel(), routes)


def choose_witness(trials: Trials, run: Integrand) -> WitnessPlan:
    problem, plain, routes = trials.problem, trials.plain, trials.routes
    quantity = problem.quantity
    baseline, steering = baseline_for(quantity), _steering(problem, routes)
    size = coverage_of(routes, quantity, plain.natural_size(problem), None, steering).event_size
    witness = Integrand(problem, run.scheme, baseline, run.seed, steering=steering)
    if not baseline.has_bandwidth:
        return WitnessPlan(witness, routes.usual, size)
    if run.smoothing.has_bandwidth:  # the same windows, so that their bias cancels
        size = size / window_shares(run.scales, plain)
        return WitnessPlan(replace(witness, scales=run.scales), routes.usual, size)
    scales = np.outer(_WINDOW / sharpness(plain, routes), plain.window_units)
    if quantity.is_density and trials.traits.draws_chi_squared:  # it may have a pole at 0
        scales = np.minimum(scales, _WINDOW * distances_to_zero(problem))
    size = size / window_shares(scales, plain)
    witness = replace(
        witness,
        problem=problem.repeated(2),
        scales=tuple(np.append(scales, 2 * scales).tolist()),
        steering=steering and replace(steering, usual=steering.usual * 2),
    )
    return WitnessPlan(witness, routes.usual, size, has_own_window=True)
