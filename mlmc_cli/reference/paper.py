"""What the paper prints in its Tables 1 to 4, to be shown beside what is measured."""

from typing import Any, NamedTuple


class Printed(NamedTuple):
    kurtosis: str | None = None
    alpha: str | None = None
    beta: str | None = None
    gamma: str | None = None
    complexity: str | None = None


_GBM = {"name": "gbm", "mu": 0, "sigma": 0.2, "T": 1}
_HESTON = {
    "name": "heston",
    "v0": 0.04,
    "mu": 0,
    "rho": -0.9,
    "zeta": 1,
    "xi": 0.1,
    "theta": 0.0025,
    "T": 1,
}
_DIGITAL = {"x0": 100}, {"name": "digital", "strike": 100}
_DENSITY = {"x0": 1}, {"name": "density", "at": 1}
_JOINT_DENSITY = {"x0": 1}, {"name": "density", "at": [1, 0.04]}
_OPTIMAL, _NEARLY_OPTIMAL, _SLOW = "TOL^-2", "TOL^-2 log²", "TOL^-2.5"

_ROWS: list[tuple[dict[str, Any], Any, str, Printed]] = [
    (_GBM, _DIGITAL, "euler none mlmc", Printed("709", "1", "1/2", "1", _SLOW)),
    (_GBM, _DIGITAL, "euler numerical mlmc", Printed("3", "1", "1", "1", _NEARLY_OPTIMAL)),
    (_GBM, _DIGITAL, "milstein none mlmc", Printed("116009", "1", "1", "1", _NEARLY_OPTIMAL)),
    (_GBM, _DIGITAL, "milstein numerical mlmc", Printed("3", "1", "2", "1", _OPTIMAL)),
    (_HESTON, _DIGITAL, "euler none mlmc", Printed("350", "1", "1/2", "1", _SLOW)),
    (_HESTON, _DIGITAL, "euler numerical mlmc", Printed("9", "1", "1", "1", _NEARLY_OPTIMAL)),
    (_GBM, _DENSITY, "euler numerical mlmc", Printed("3", "1", "1", "1", _NEARLY_OPTIMAL)),
    (_GBM, _DENSITY, "milstein numerical mlmc", Printed("3", "1", "2", "1", _OPTIMAL)),
    (_HESTON, _DENSITY, "euler numerical mlmc", Printed("9", "1", "1", "1", _NEARLY_OPTIMAL)),
    (
        _HESTON,
        _JOINT_DENSITY,
        "euler numerical mlmc",
        Printed("bounded", None, "1", None, _NEARLY_OPTIMAL),
    ),
    (_GBM, _DIGITAL, "euler numerical mc", Printed(complexity=_OPTIMAL)),
]


def printed_figures(config: dict[str, Any]) -> Printed | None:
    """For a resolved config that is one of the paper's problems and methods, whatever its name."""
    if config["sampler"] != "random":  # Sobol points change the complexity
        return None
    method = " ".join(config[key] for key in ("scheme", "smoothing", "estimator"))
    for model, (start, quantity), its_method, printed in _ROWS:
        if (config["model"], config["quantity"], method) == (model | start, quantity, its_method):
            return printed
    return None
