"""How a problem is to be solved."""

from dataclasses import dataclass

from .schemes.scheme import Scheme
from .smoothing import DirectionSetting, Smoothing


@dataclass(frozen=True)
class Method:
    """Fields are named after the config keys. `auto` and None leave a choice to the estimator."""

    scheme: Scheme
    smoothing: Smoothing
    TOL_Newton: tuple[float, ...] | None
    M_Lag: tuple[int, ...] | None
    direction: DirectionSetting
    sampler: str
    estimator: str
    base_steps: int | str
    extrapolation: str
    bandwidth: float | None
    seed: int

    @property
    def first_steps(self) -> int:
        """Of level 0, until a run finds a better base."""
        return 1 if isinstance(self.base_steps, str) else self.base_steps
