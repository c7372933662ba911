"""What numerical smoothing does for the chance of touching a barrier: β and the kurtosis."""

import mlmc_cli
from mlmc_cli.report.wording import figure, with_error

from .measuring import print_header, print_row
from .problems import shipped

_METHODS = {
    "none": {"smoothing": "none"},
    "along W(T)": {"smoothing": "numerical", "direction": "diagonal"},
    "along `gradient`": {"smoothing": "numerical", "direction": "gradient"},
}


def main() -> None:
    print_header(
        "scheme", "smoothing", "β", "variance at 64 steps", "kurtosis at 16", "at 64", "at 256"
    )
    for scheme in ("euler", "milstein"):
        for name, settings in _METHODS.items():
            asked = shipped("first_passage", {"scheme": scheme, "samples": 1_000_000, **settings})
            result = mlmc_cli.convergence(asked)
            by_steps = {level.steps: level for level in result.levels}
            beta = with_error(result.beta, result.standard_errors["beta"], 2)
            kurtoses = (figure(by_steps[steps].kurtosis) for steps in (16, 64, 256))
            print_row(scheme.title(), name, beta, f"{by_steps[64].variance:.1e}", *kurtoses)


if __name__ == "__main__":
    main()
