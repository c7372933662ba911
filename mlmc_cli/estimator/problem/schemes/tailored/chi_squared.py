"""The law of dX = push dt + ξ√X dW after a while: a noncentral χ², times a scale.

It has d = 4 push / ξ² degrees of freedom, and is put together from Y(λ), which has none, and
central χ² variables G:

    0 reflects, or is never reached     Y(λ) + G(d)
    0 absorbs, and d ≤ 0                Y(λ − G(−d))
    0 absorbs, and 0 < d < 2            Y(λ − G(2 − d)) + G(2) if G(2 − d) < λ, else 0

Each is drawn as its quantile at Φ(z), from a table. That is continuous in z and in its parameter,
so unlike a rejection sampler it has tangents, and gains from Sobol points. A table's row stands for
r = √λ or √(d/2), at (r / (r + BEND))^¼. A column stands for z.
"""

from enum import Enum, auto

from ....limits import TABLE_SPAN
from ...graph.terms import applied, exp, larger, select, sqrt
from ..scheme import Term

TABLE_ERROR = 2e-7
"""Relative, that the quantile tables may leave in an answer."""
_QUANTILE_WORK = 22.0  # one lookup, with its roots

BEND = 6.0
"""Beyond this r, both laws are nearly normal and need few rows."""
LEAST_PARAMETER = 1e-11
"""Of λ or d. Below it the quantile is taken for 0, which it is but for about that probability."""
NONCENTRAL, CENTRAL = range(2)


def _tabulated(table: int, r: Term, z: Term) -> Term:
    return applied("surface", sqrt(sqrt(r / (r + BEND))), z, 0, 0, table)


def _noncentral_quantile(noncentrality: Term, z: Term) -> Term:
    r = sqrt(larger(noncentrality, LEAST_PARAMETER))
    continued = (r + larger(z, -larger(r, TABLE_SPAN))) ** 2 + _tabulated(NONCENTRAL, r, z)
    return select(noncentrality - LEAST_PARAMETER, larger(continued, 0), 0)


def central_quantile(freedom: Term | float, z: Term) -> Term:
    shape = larger(freedom / 2, LEAST_PARAMETER)
    return freedom * exp(_tabulated(CENTRAL, sqrt(shape), z) * sqrt(1 + shape) / shape)


class Edge(Enum):
    REFLECTS = auto()
    ABSORBS = auto()
    ABSORBS_ABRUPTLY = auto()
    """A path that just survives a step does not end near 0."""

    @classmethod
    def absorbing(cls, freedom: float) -> "Edge":
        return cls.ABSORBS_ABRUPTLY if freedom > 0 else cls.ABSORBS

    @property
    def spares(self) -> int:
        """The normals that a step needs beside its own."""
        return 1 + (self is Edge.ABSORBS_ABRUPTLY)

    @property
    def work(self) -> float:
        return _QUANTILE_WORK * (1 + self.spares)

    @property
    def method(self) -> str:
        return "noncentral χ²" + ", absorbed at 0" * (self is not Edge.REFLECTS)

    def central_freedom(self, freedom: float) -> float:
        return 2 - freedom if self is Edge.ABSORBS_ABRUPTLY else abs(freedom)

    def draw(self, noncentrality: Term, central_freedom: Term, normals: list[Term]) -> Term:
        """It rises with each of the standard normals."""
        main, minor, *last = normals
        if self is Edge.REFLECTS:
            central = central_quantile(central_freedom, minor)
            return _noncentral_quantile(noncentrality, main) + central
        left = noncentrality - central_quantile(central_freedom, -minor)
        drawn = _noncentral_quantile(left, main)
        if last:
            return select(left, drawn + central_quantile(2, *last), 0)
        return drawn
