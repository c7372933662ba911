"""The rates of the tailored schemes beside Euler's, from convergence tests."""

from typing import Any

import mlmc_cli
from mlmc_cli.report.wording import with_error

from .measuring import print_header, print_row
from .problems import HESTON, LONG_DATED, MARKET, with_variance

_SETTINGS = {"levels": 8, "samples": 100_000, "sampler": "sobol"}


def _hybrid(with_asset: float, with_v: float) -> dict[str, Any]:
    correlation = [[1, with_asset, -0.7], [with_asset, 1, with_v], [-0.7, with_v, 1]]
    rate = 0.03, "0.3*(0.03 - r)", "0.02"
    return with_variance(1, correlation, x=(100, "r*x", "sqrt(v)*x"), r=rate)


_LOCAL = 100, "0", "(1 - 0.3*tanh(x/50 - 2))*sqrt(v)*x"
_ROWS = {
    "the paper's Heston, d = 1": (HESTON, "splitting"),
    "market Heston, d = 0.47": (MARKET, "tailored"),
    "long-dated Heston, d = 0.08": (LONG_DATED, "tailored"),
    "market Heston–Hull–White": (_hybrid(0, 0), "tailored"),
    "the same, rate correlated with the asset": (_hybrid(0.3, 0), "tailored"),
    "the same, and with the variance": (_hybrid(0.3, -0.2), "tailored"),
    "market Heston with local volatility": (
        with_variance(1, [[1, -0.7], [-0.7, 1]], x=_LOCAL),
        "tailored",
    ),
}


def main() -> None:
    print_header("digital", "scheme", "α", "β", "γ", "finest variance", "Euler's β", "its variance")
    for label, (model, scheme) in _ROWS.items():
        config = {"model": model, "quantity": {"name": "digital", "strike": 100}} | _SETTINGS
        own, euler = (
            mlmc_cli.convergence(
                mlmc_cli.build_experiment(config, {"scheme": name, "direction": "independent"})
            )
            for name in (scheme, "euler")
        )
        rates = [
            "–" if rate is None else with_error(rate, result.standard_errors[name], decimals=2)
            for result, name in [(own, "alpha"), (own, "beta"), (own, "gamma"), (euler, "beta")]
            for rate in [getattr(result, name)]
        ]
        own_variance, its = (f"{result.levels[-1].variance:.1e}" for result in (own, euler))
        print_row(label, scheme, *rates[:3], own_variance, rates[3], its)


if __name__ == "__main__":
    main()
