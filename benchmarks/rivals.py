"""The paper's claims about last-step and kernel smoothing, and the antithetic scheme's β."""

import numpy as np

import mlmc_cli
from mlmc_cli.report.wording import with_error

from .measuring import print_header, print_row
from .problems import DEFAULTS, GBM, built, shipped

_RELATIVE_TOL, _MAX_SECONDS = 0.02, 20


def _variance_rates() -> None:
    print_header("levels 7 to 10, 200,000 samples", "β", "finest variance", "kurtosis")
    rows = {
        "GBM digital, Euler, last step": shipped("last_step"),
        "GBM digital, Euler, numerical": shipped("gbm_digital"),
        "GBM digital, Milstein, last step": shipped("last_step", {"scheme": "milstein"}),
        "GBM digital, Milstein, numerical": shipped("gbm_digital_milstein"),
        "Heston digital, Euler": shipped("heston_digital"),
        "Heston digital, antithetic": shipped("heston_digital", {"scheme": "antithetic"}),
        "the same, `direction: auto`": shipped(
            "heston_digital", DEFAULTS | {"scheme": "antithetic"}
        ),
    }
    for label, experiment in rows.items():
        result = mlmc_cli.convergence(experiment.with_overrides({"levels": 10, "samples": 200_000}))
        beta = with_error(result.beta, result.standard_errors["beta"], decimals=2)
        print_row(label, beta, f"{result.levels[-1].variance:.1e}", f"{result.kurtosis:.1f}")


def _cost_by_dimension() -> None:
    print_header("assets", "work, kernel", "work, numerical", "ratio", "error / TOL, numerical")
    for assets in range(1, 7):
        joint = built(GBM | {"x0": [1] * assets}, "density", at=[1] * assets)
        runs = [
            mlmc_cli.estimate(
                joint.with_overrides({"scheme": "euler", "smoothing": name}),
                rel_tol=_RELATIVE_TOL,
                max_seconds=_MAX_SECONDS,
            )
            for name in ("kernel", "numerical")
        ]
        more = "" if runs[0].converged else "over "
        ratio = f"{more}{runs[0].cost / runs[1].cost:,.0f}"
        error = abs(np.array(runs[1].estimate) - np.array(runs[1].reference)) / runs[1].tol
        print_row(assets, f"{more}{runs[0].cost:.1e}", f"{runs[1].cost:.1e}", ratio, f"{error:.1f}")


if __name__ == "__main__":
    _variance_rates()
    _cost_by_dimension()
