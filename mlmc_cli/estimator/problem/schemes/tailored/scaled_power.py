"""dx = c x dt + x^β Σ g_j dW_j, where c and g follow other states or the time, as in SABR.

The noise that it shares with other states moves its logarithm. Its own then moves it as a CEV
state, exactly and with its atom at 0, for as long as that noise's variance says (Choi, Hu and Kwok,
2024). With nothing shared and nothing to read it on the way, all of that is one draw at T.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from ...graph.terms import exp, larger, sqrt
from ...model import HORIZON, Model
from ..scheme import TINY, Constants, Term, Traits
from .chi_squared import TABLE_ERROR, Edge
from .general import General
from .private_noise import PrivateNoise
from .reading import Reading, Row, names_read
from .rule import Step
from .square_root import SquareRoot, is_absorbed, power, root

_LARGEST_GROWTH = 50.0  # as a logarithm, in one step


def exponent_of(model: Model, state: str, row: Row) -> float | None:
    """β, if its formulas have this form."""
    beta = row.noise[0].power_of(state) if row.noise else 0.0
    has_form = (
        all(term.power_of(state) == 1 for term in row.drift)
        and all(term.power_of(state) == beta for term in row.noise)
        and state not in names_read(term._replace(powers=()) for term in row.terms)
    )
    has_edge = beta > 1 or is_absorbed(model, state, beta)
    return beta if has_form and has_edge and model.states[state] > 0 else None


@dataclass(frozen=True)
class ScaledPower(General):
    spares: tuple[int, ...] = ()
    edge: Edge = Edge.REFLECTS
    waits: bool = False
    """Whether it is drawn at T alone."""
    name: str = field(default="", repr=False)
    exponent: float = field(default=1.0, repr=False)
    """2 − 2β."""

    @classmethod
    def of(
        cls, i: int, private: PrivateNoise, roots: list[SquareRoot], spare: int, reading: Reading
    ) -> "ScaledPower":
        row, exponent = reading.rows[i], 2 - 2 * reading.scaled[i]
        edge = Edge.absorbing(2 - 2 / exponent) if exponent > 0 else Edge.REFLECTS
        shares = private.others or len(row.diffusion) > 1
        return cls(
            **vars(replace(General.read(i, (i,), roots, private, reading), has_dates=False)),
            spares=tuple(range(spare, spare + edge.spares)),
            edge=edge,
            waits=not (shares or row.drift or reading.is_read(i)),
            name=reading.names[i],
            exponent=exponent,
        )

    @cached_property
    def traits(self) -> Traits:
        assert self.private
        own = replace(
            self.own_traits,
            is_exact=False,
            terminal_motion=self.private.motion,
            is_discontinuous=self.edge is Edge.ABSORBS_ABRUPTLY,
            draws_chi_squared=True,
            inaccuracy=TABLE_ERROR,
        )
        if self.waits:
            return replace(own, variance_rate=1.0 if own.is_discontinuous else own.variance_rate)
        return replace(own, weak_order=1.0, variance_rate=0.5, terminal_motion=None)

    @property
    def method(self) -> str:
        return f"conditionally {self.edge.method}"

    @property
    def work(self) -> float:
        return self.own_work + self.edge.work * (not self.waits)

    @property
    def spare_motions(self) -> tuple[int, ...]:
        return self.spares

    def constants(self, values: Mapping[str, float], dt: float) -> Constants:
        numbers = {
            "start": power(values[self.name], self.exponent),
            "exponent": 1 / self.exponent,
            "freedom": self.edge.central_freedom(2 - 2 / self.exponent),
            "per root of time": (values[HORIZON] if self.waits else dt) ** -0.5,
            "sign": self.exponent / abs(self.exponent),
        }
        own: Constants = {(key, *self.states): value for key, value in numbers.items()}
        return super().constants(values, dt) | own

    def take(self, step: Step) -> None:
        assert self.private
        sde, stepping, (i,) = step.sde, step.stepping, self.states
        x, exponent = sde.states[i], step.constant("exponent", i)
        variance = self.private.variance_rate(step, i) * sde.dt
        w = sde.drawn if self.waits else sde.increments
        noises = [self.private.noise(step, w), *(w[j] for j in self.spares)]

        def drawn(square: Term, variance: Term, noises: list[Term]) -> Term:
            scale = (variance + TINY) / (4 * exponent**2)
            main, *spares = (noise * step.constant("per root of time", i) for noise in noises)
            normals = [main * step.constant("sign", i), *spares]
            return scale * self.edge.draw(square / scale, step.constant("freedom", i), normals)

        stepping.starts[x] = step.constant("start", i)
        if self.waits:
            variance, *noises = map(step.summed, (variance, *noises))
            stepping.ends[x] = root(drawn(x, variance, noises), exponent)
            return
        shared = self.private.others_loadings(step, step.loadings(i))
        spread = step.averaged(step.covariance(shared, shared)) * sde.dt
        growth = step.averaged(sde.drift[i]) * sde.dt - spread / (2 * (x + TINY))
        growth += self.noise(step, shared, {}) / sqrt(x + TINY)
        # Without noise of its own it keeps its size, so the exponential must stay finite.
        shifted = x * exp(-larger(-growth / exponent, -_LARGEST_GROWTH))
        stepping.steps[x] = drawn(shifted, variance, noises)
        stepping.ends[x] = step.early[x] = step.start[x] = root(x, exponent)
        step.late[x] = root(stepping.steps[x], exponent)
