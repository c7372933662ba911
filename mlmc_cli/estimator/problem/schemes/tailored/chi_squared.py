"""The law of dX = push dt + ξ√X dW after a while: a noncentral χ², times a scale.

It has d = 4 push / ξ² degrees of freedom, and is put together from Y(λ), which has none, and
central χ² variables G:

    0 reflects, or is never reached     Y(λ) + G(d)
    0 absorbs, and d ≤ 0                Y(λ − G(−d))
    0 absorbs, and 0 < d < 2            Y(λ − G(2 − d)) + G(2) if G(2 − d) < λ, else 0
"""

from enum import Enum, auto

from ..scheme import Sde, Term

TABLE_ERROR = 2e-7
"""Relative, that the quantile tables may leave in an answer."""
_QUANTILE_WORK = 22.0  # one lookup, with its roots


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

    def draw(
        self, sde: Sde, noncentrality: Term, central_freedom: Term, normals: list[Term]
    ) -> Term:
        """It rises with each of the standard normals."""
        main, minor, *last = normals
        if self is Edge.REFLECTS:
            central = sde.call("central_quantile", central_freedom, minor)
            return sde.call("noncentral_quantile", noncentrality, main) + central
        left = noncentrality - sde.call("central_quantile", central_freedom, -minor)
        drawn = sde.call("noncentral_quantile", left, main)
        if last:
            return sde.call("select", left, drawn + sde.call("central_quantile", 2, *last), 0)
        return drawn
