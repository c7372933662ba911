"""The seam between driver and kernel: `LevelSampler.sample(blocks) -> Moments`.

A sampler is plain data, and its moments depend on nothing else. So it may run on any thread or
machine, today or after a restart, and give the same digits.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..limits import LANES, NORMAL_WORK
from ..problem.model import Matrix, Model
from ..problem.quantity import Quantity

PROBE = "probe"


class Accuracy(NamedTuple):
    """How hard one time grid works on its roots and integrals."""

    newton_tolerance: float = 1e-9
    laguerre_points: int = 0
    """0 is the exact normal tail."""
    always_scan: bool = False
    """Otherwise one increasing root is assumed until a path shows the contrary."""
    scan_density: int = 1
    """Scan nodes per unit of y. For a joint density, scanning means more starting points."""
    reach: float = 8.0


@dataclass(frozen=True)
class Integrand:
    """All that the levels of one estimator have in common."""

    model: Model
    quantity: Quantity
    scheme: str
    smoothing: str
    """A config's `smoothing`, or PROBE."""
    seed: int
    sobol: bool = False
    directions: Matrix = ()
    """Orthonormal rows, in independent Brownian coordinates."""
    scales: tuple[float, ...] = ()
    """The observables' spreads; for a kernel, its bandwidths at each output."""

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class LevelSampler:
    """P on `steps` time steps, minus P on half as many if there is a `coarse` accuracy."""

    integrand: Integrand
    steps: int
    fine: Accuracy
    coarse: Accuracy | None = None
    pilot: bool = False
    """Pilots draw from streams of their own, so no choice is judged on the samples it is for."""
    lanes: int = LANES
    cold: bool = False
    """Solve the fine path from scratch, as the next level will when it is the coarse one."""

    @cached_property
    def key(self) -> str:
        accuracies = tuple(self.fine), self.coarse and tuple(self.coarse)
        flags = f"{self.pilot:d} {self.cold:d} {self.lanes}"
        return f"{self.integrand.digest} {self.steps} {accuracies} {flags}"

    @property
    def stream(self) -> int:
        return 4 * self.steps + 2 * self.pilot + (self.coarse is not None)

    @cached_property
    def rough_block_work(self) -> int:
        """A guess at a block's counted work, to size tasks by; it must not depend on timings."""
        model, quantity = self.integrand.model, self.integrand.quantity
        sweeps = 4 + 2 * self.fine.laguerre_points * quantity.needs_quadrature
        sweeps *= len(quantity.points) * len(self.integrand.directions)
        sweeps += 1 + 24 * self.fine.scan_density * self.fine.always_scan
        return LANES * (self.steps + 4) * (6 * model.drivers + sweeps * len(model.states))

    @property
    def bare_path_work(self) -> float:
        """Of one unsmoothed pseudo-random path on this grid."""
        model = self.integrand.model
        return self.steps * (NORMAL_WORK * model.drivers + len(model.states))
