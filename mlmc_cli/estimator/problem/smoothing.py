"""What a smoothing method states about itself. The methods are in `estimator/smoothing/`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from .problem import Problem
from .quantity import Quantity
from .schemes.scheme import Scheme

DirectionSetting = str | tuple[float, ...]
"""A config's `direction`: a name or a vector."""

IN_TIME = GRADIENT, LIKELIEST = "gradient", "likeliest"
"""The directions that vary in time."""

Stage = Callable[[Any, int], None]
"""A function for the kernel to compile; see `kernel/job.py`."""


class Objection(NamedTuple):
    """Why settings do not go together."""

    key: str
    message: str
    """The problem, then its mend."""


@dataclass(frozen=True)
class Smoothing(ABC):
    """How one Brownian path becomes one sample."""

    name: ClassVar[str]
    """In configs and checkpoints."""
    title: ClassVar[str]
    """In tables and figures."""

    smooths: ClassVar[bool] = True
    """False if the samples are the bare indicator or payoff."""
    finds_roots: ClassVar[bool] = False
    """Then it has a direction and a root tolerance, whose errors are tuned and measured."""
    has_bandwidth: ClassVar[bool] = False
    """Then it is biased, by an amount that a second bandwidth measures."""
    has_levels: ClassVar[bool] = True
    """False if it is never run on a coarse path."""
    runs_slope_walk: ClassVar[bool] = False
    """Whether its stage reads the observables' derivatives in the Brownian motions."""

    @abstractmethod
    def stage(self, quantity: Quantity) -> Stage:
        """The kernel's `evaluate` stage."""

    def inner_stage(self, quantity: Quantity) -> Stage | None:
        """One that its stage calls, as a finite difference does on either side."""
        return None

    def runs_integrand_walk(self, quantity: Quantity) -> bool:
        """Whether its stage calls `observe_integrand`."""
        return True

    def sampled(self, quantity: Quantity) -> Quantity:
        """As its stage sees it."""
        return quantity

    def reads_scales(self, quantity: Quantity) -> bool:
        """Whether its samples depend on `Integrand.scales`."""
        return self.has_bandwidth

    def outputs(self, problem: Problem) -> int:
        """The values that its stage writes for each path."""
        return len(problem.quantity.points)

    def variance_rate(self, scheme: Scheme) -> float:
        """The β that theory expects at the least."""
        return min(scheme.traits.variance_rate, scheme.traits.floor_rate)

    def objections(
        self, problem: Problem, scheme: Scheme, direction: DirectionSetting
    ) -> Iterable[Objection]:
        """What it cannot be combined with."""
        return ()
