"""How a problem is to be solved."""

from dataclasses import dataclass

from .problem.quantity import Quantity
from .problem.schemes import SCHEMES
from .problem.schemes.euler import Euler
from .problem.schemes.scheme import Scheme
from .problem.smoothing import DirectionSetting, Smoothing
from .smoothing import SMOOTHINGS
from .smoothing.numerical import Numerical

ENSEMBLE = "ensemble"
"""The `sampler` whose paths are split and thinned as they go."""


def ensemble_objection(quantity: Quantity) -> str | None:
    if quantity.sensitivity:
        return "an ensemble follows one value of each parameter, so it gives no sensitivity"
    return (
        "an ensemble follows one observable, so it gives no joint density"
        if quantity.is_joint
        else None
    )


@dataclass(frozen=True)
class Method:
    """Fields are config keys, as users see them in `Experiment.method`.

    `auto` and None leave a choice to the estimator.
    """

    scheme: str
    smoothing: str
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
    def stepper(self) -> Scheme:
        """Not yet fitted to a problem. `auto` is Euler's, until an estimate has chosen."""
        return SCHEMES[Euler.name if self.scheme == "auto" else self.scheme]

    @property
    def smoother(self) -> Smoothing:
        """`auto` is numerical smoothing, until a run finds that it fails."""
        return SMOOTHINGS[Numerical.name if self.smoothing == "auto" else self.smoothing]

    @property
    def first_steps(self) -> int:
        """Of level 0, until a run finds a better base."""
        return 1 if isinstance(self.base_steps, str) else self.base_steps
