"""The part of a state's noise that is independent of all the noise of other states."""

from dataclasses import dataclass, field

import numpy as np

from ...graph.terms import sqrt
from ..scheme import Constants, Term
from .reading import Reading
from .rule import Step

_LEAST_SHARE = 1e-8  # of its Brownian motion that the others leave free; less is a ρ of ±1
_ROUNDED = 1e-13  # a smaller regression coefficient is 0


@dataclass(frozen=True)
class PrivateNoise:
    motion: int
    others: tuple[int, ...]
    """The Brownian motions that it is correlated with."""
    regression: tuple[float, ...] = field(repr=False)
    share: float = field(repr=False)

    @classmethod
    def read(cls, i: int, reading: Reading) -> "PrivateNoise | None":
        rows, correlation = reading.rows, reading.correlation
        shared = {j for k in reading.feeding if k != i for j in rows[k].diffusion}
        for j in sorted(rows[i].diffusion.keys() - shared):
            rest = sorted((shared | rows[i].diffusion.keys()) - {j})
            weights = correlation[rest, j]
            if weights.any():
                weights = np.linalg.pinv(correlation[np.ix_(rest, rest)]) @ weights
            kept = {k: float(w) for k, w in zip(rest, weights, strict=True) if abs(w) > _ROUNDED}
            if (share := float(1 - weights @ correlation[rest, j])) > _LEAST_SHARE:
                return cls(j, tuple(kept), tuple(kept.values()), share)
        return None

    def is_worth_waiting_for(self, i: int, reading: Reading) -> bool:
        """Whether nothing reads the state between dates, and the size of this noise is random.

        Given all other noise it is then normal. So its variance is summed, and it is added once for
        each date. With none but T, its Brownian motion matters by its terminal value alone, and
        smoothing removes all of it.
        """
        sizes = reading.states_in(reading.rows[i].diffusion[self.motion])
        return not reading.is_always_read(i) and any(map(reading.is_noisy, sizes))

    @property
    def constants(self) -> Constants:
        weights = zip(self.others, self.regression, strict=True)
        numbers: Constants = {("regression", self.motion, k): weight for k, weight in weights}
        return {**numbers, ("private share", self.motion): self.share}

    def others_loadings(self, step: Step, loadings: dict[int, Term]) -> dict[int, Term]:
        own, rest = loadings[self.motion], dict(loadings)
        del rest[self.motion]
        return rest | {
            k: rest.get(k, 0) + own * step.constant("regression", self.motion, k)
            for k in self.others
        }

    def variance_rate(self, step: Step, i: int) -> Term:
        size = step.loadings(i)[self.motion]
        return step.averaged(size**2) * step.constant("private share", self.motion)

    def noise(self, step: Step, w: list[Term]) -> Term:
        """The increment of a standard Brownian motion, from these of the model's."""
        known = sum(step.constant("regression", self.motion, k) * w[k] for k in self.others)
        return (w[self.motion] - known) / sqrt(step.constant("private share", self.motion))
