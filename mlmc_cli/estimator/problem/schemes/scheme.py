"""What a scheme states about itself, and the terms that it writes its step in."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, TypeAlias

Term: TypeAlias = Any  # a SymPy expression; schemes need only its arithmetic


class Sde(Protocol):
    """dX = drift dt + diffusion dW over one time step, in symbols."""

    dt: Term
    states: list[Term]
    increments: list[Term]
    drift: list[Term]
    diffusion: list[list[Term]]

    def correlation(self, j: int, k: int) -> Term:
        """Of two Brownian motions; for a scheme that `reads_correlation`."""

    def along(self, term: Term, rates: dict[Term, Term]) -> Term:
        """The directional derivative, when each symbol changes at its rate."""


@dataclass(frozen=True)
class Scheme(ABC):
    name: ClassVar[str]
    """In configs and checkpoints."""
    title: ClassVar[str]
    """In tables and figures."""

    weak_order: ClassVar[float]
    """α. The bias test never assumes that level means fall faster."""
    variance_rate: ClassVar[float]
    """The β that theory expects at the least, of a continuous or smoothed quantity."""

    reads_correlation: ClassVar[bool] = False
    needs_commuting_noise: ClassVar[bool] = False
    has_twin: ClassVar[bool] = False
    """Whether the fine path is averaged with a twin that swaps each pair of increments."""

    @abstractmethod
    def step(self, sde: Sde, i: int) -> Term:
        """State i after one time step."""
