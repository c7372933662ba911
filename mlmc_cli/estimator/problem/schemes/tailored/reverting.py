"""An Ornstein–Uhlenbeck state over a step of any length, as between two jumps."""

from dataclasses import dataclass

from ...graph.terms import Term, add, applied, exp, select, sqrt
from ..scheme import Traits
from .linear import linear_in
from .reading import Reading
from .rule import Rule, Step

_SERIES = 1e-3  # below it, exp z − 1 has lost more digits than its series


def relative_growth(z: Term) -> Term:
    """(exp z − 1) / z."""
    is_small = _SERIES - applied("abs", z)
    series = 1 + z * (1 / 2 + z * (1 / 6 + z / 24))
    return select(is_small, series, (exp(z) - 1) / select(is_small, 1, z))


@dataclass(frozen=True)
class Reverting(Rule):
    is_alone: bool
    """Whether its noise is independent of all other states'. A covariance would not be exact."""

    @classmethod
    def read(cls, i: int, reading: Reading) -> "Reverting | None":
        row = reading.rows[i]
        own = [term for term in row.drift if term.varies]
        if not own or any(term.varies for term in row.noise):
            return None
        if any(linear_in(term, reading) != i for term in own):
            return None
        others = (k for k in reading.feeding if k != i)
        return cls((i,), not any(reading.loads_on(k, j) for k in others for j in row.diffusion))

    @property
    def traits(self) -> Traits:
        own = frozenset(self.states)
        return Traits(
            2.0,
            2.0,
            is_exact=self.is_alone,
            is_stable=True,
            settled_states=own,
            resolved_states=own,
        )

    @property
    def method(self) -> str:
        return "Gaussian law"

    @property
    def work(self) -> float:
        return 12.0

    def take(self, step: Step) -> None:
        sde, (i,) = step.sde, self.states
        step.begin(i)
        z = step.slope(sde.drift[i], i) * sde.dt
        noise = add(*(b * sde.increments[j] for j, b in step.loadings(i).items()))
        move = sde.drift[i] * sde.dt * relative_growth(z) + sqrt(relative_growth(2 * z)) * noise
        step.finish(i, sde.states[i] + move)
