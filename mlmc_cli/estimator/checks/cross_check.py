"""The plainest estimator of the same quantity: a bare indicator, payoff, kernel or difference.

An estimator reports no error for what it is blind to. This one is far less precise, but blind to
other things. Its grid shares no inner node with the levels', and a second one of half as many steps
measures its own bias.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy, Integrand, LevelSampler
from .check import Check, Claim, Evidence

_LEAST_STEPS, _ALWAYS_AFFORDABLE = 16, 512  # the second takes a few milliseconds
_REFINEMENT = 4  # of its grid, for a closer look
_RATES = 0.5, 0.25
"""At which its bias is taken to fall: Euler's strong order, and half of that before it overrules
a run. Weak rates are that low only where paths stick to a boundary."""
_WINDOW_BIAS = 2.0  # times what doubling the window changes: an atom nearby needs that much
_HEAVY_TAIL = 10.0  # times a payoff's mean, which one unseen path may be worth


@dataclass(frozen=True, eq=False)
class CrossCheck(Check):
    integrand: Integrand
    usual: np.ndarray
    """Each output's value on ordinary paths."""
    event_size: np.ndarray
    """What one of its samples may be worth, which bounds its noise when it has seen few."""
    has_own_window: bool = False
    """Then its outputs are repeated with twice the window, whose effect is the window's bias."""
    least_steps: int = 1
    """That its scheme needs to be believed."""
    may_fall_short: bool = False
    """Whether it knows only some of the ways to a rare event, and so gives a lower bound."""
    aliases: bool = False
    """Whether it takes the levels' own grid, to see if that is what they both miss."""

    def _looking(self, closely: bool) -> "CrossCheck":
        if not (closely and self.has_own_window):
            return self
        scales = tuple(scale / 2 for scale in self.integrand.scales)
        quantity = self.integrand.problem.quantity
        size = self.event_size * 2 ** max(len(quantity.observables), quantity.deltas)
        return replace(self, integrand=replace(self.integrand, scales=scales), event_size=size)

    def samplers(self, claim: Claim, closely: bool) -> list[LevelSampler] | None:
        integrand, finest = self._looking(closely).integrand, claim.samplers[-1].steps
        if self.aliases or integrand.is_exact:
            return [LevelSampler(integrand, finest, Accuracy(), pilot=True)]
        model = integrand.problem.model
        steps = max(finest, self.least_steps, _LEAST_STEPS)
        if steps > max(_REFINEMENT * finest, _ALWAYS_AFFORDABLE):
            return None
        most = model.max_steps // 2 // model.grid_unit - 1
        units = min(steps * _REFINEMENT**closely // 2 // model.grid_unit + 1, most)
        return [LevelSampler(integrand, 2 * units * model.grid_unit, Accuracy(), Accuracy(), True)]

    def weigh(self, claim: Claim, runs: list[Moments], closely: bool) -> Evidence:
        (m,), outputs, size = runs, self.usual.size, self._looking(closely).event_size
        value = m.mean_fine[:outputs]
        departure = np.maximum(np.abs(claim.value - self.usual), np.abs(value - self.usual))
        if self.integrand.problem.quantity.needs_quadrature:
            size = np.maximum(size, _HEAVY_TAIL * departure)
        variance = np.maximum(m.variance_fine[:outputs], departure * size) / m.samples
        bias = m.doubt * size + m.failures / m.samples * departure
        if self.has_own_window:
            bias = bias + _WINDOW_BIAS * np.abs(m.mean_fine[outputs:] - value)
        if not (self.aliases or self.integrand.is_exact):
            halving = np.abs(m.mean) + closely * 2 * np.sqrt(m.variance / m.samples)
            bias = bias + halving[:outputs] / (2 ** _RATES[closely] - 1)
        if self.may_fall_short:
            bias = bias + departure - np.abs(value - self.usual)
        return Evidence(claim, value, np.sqrt(variance + (size / m.samples) ** 2), bias)

    def confirms(self, evidence: Evidence) -> np.ndarray:
        """By output: whether it agrees, and could have told it from its value on ordinary paths."""
        departure = np.abs(evidence.claim.value - self.usual)
        return np.asarray((evidence.resolution < departure) & (not evidence.disputes))

    def verdict(self, evidence: Evidence) -> np.ndarray:
        """As a result gives it. A payoff that varies has its mean on ordinary paths, so it is
        enough to tell that from 0."""
        varies = self.integrand.problem.quantity.needs_quadrature
        return self.confirms(evidence) | (
            varies & replace(self, usual=0 * self.usual).confirms(evidence)
        )


def vouches(confirmed: np.ndarray) -> bool:
    return bool(2 * confirmed.mean() > 1)
