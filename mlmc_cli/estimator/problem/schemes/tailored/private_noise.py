"""Noise that moves one state alone, which nothing reads before T.

Given all the other noise it is normal, so its variance is summed and it is added once, at T. Its
Brownian motion then matters by its terminal value only, and smoothing removes all of it.
"""

from dataclasses import dataclass, field

import numpy as np

from ..scheme import Constants, Term
from .reading import Reading
from .rule import Step

_LEAST_SHARE = 1e-8  # of its Brownian motion that the others leave free; less is a ρ of ±1
_ROUNDED = 1e-13  # a smaller regression coefficient is 0


@dataclass(frozen=True)
class PrivateNoise:
    driver: int
    others: tuple[int, ...]
    """The Brownian motions that it is correlated with."""
    regression: tuple[float, ...] = field(repr=False)
    share: float = field(repr=False)

    @classmethod
    def read(cls, i: int, reading: Reading) -> "PrivateNoise | None":
        rows, correlation = reading.rows, reading.correlation
        if any(i in reading.parents[k] for k in reading.feeding):
            return None
        shared = {j for k in reading.feeding if k != i for j in rows[k].diffusion}
        for j, terms in rows[i].diffusion.items():
            if j in shared or not any(map(reading.is_noisy, reading.states_in(terms))):
                continue
            rest = sorted((shared | rows[i].diffusion.keys()) - {j})
            weights = np.linalg.pinv(correlation[np.ix_(rest, rest)]) @ correlation[rest, j]
            kept = {k: float(w) for k, w in zip(rest, weights, strict=True) if abs(w) > _ROUNDED}
            if (share := float(1 - weights @ correlation[rest, j])) > _LEAST_SHARE:
                return cls(j, tuple(kept), tuple(kept.values()), share)
        return None

    def constants(self, horizon: float) -> Constants:
        weights = zip(self.others, self.regression, strict=True)
        sizes = {("private share",): self.share, ("per W",): (self.share * horizon) ** -0.5}
        return {**{("regression", k): weight for k, weight in weights}, **sizes}

    def others_loadings(self, step: Step, loadings: dict[int, Term]) -> dict[int, Term]:
        own, rest = loadings[self.driver], dict(loadings)
        del rest[self.driver]
        return rest | {k: rest.get(k, 0) + own * step.constant("regression", k) for k in self.others}

    def add_at_the_end(self, step: Step, i: int, more_variance: Term) -> None:
        sde, stepping, x = step.sde, step.stepping, step.sde.states[i]
        variance, motion, w = step.new_variable(), step.new_variable(), sde.increments
        rate = step.averaged(step.loadings(i)[self.driver] ** 2) * step.constant("private share")
        explained = sum(step.constant("regression", k) * w[k] for k in self.others)
        stepping.steps[variance] = variance + (rate + more_variance) * sde.dt
        stepping.steps[motion] = motion + w[self.driver] - explained
        deviation = sde.call("sqrt", variance + sde.call("tiny")) * step.constant("per W")
        stepping.ends[x] = step.value(i, x + deviation * motion)
