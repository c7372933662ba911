"""The default settings against the paper's, pilots included."""

import statistics

import mlmc_cli

from .measuring import print_header, print_row, verdict
from .problems import DEFAULTS, shipped

_TARGETS = {"heston_digital": (5e-5, 200), "heston_density": (5e-4, 200)}
_SEEDS = range(1, 11)


def main() -> None:
    print_header("all cores", "TOL", "paper's settings", "defaults", "gain", "target", "")
    for name, (tol, target) in _TARGETS.items():
        # The exact tail spares the paper's settings their Laguerre points.
        slow = mlmc_cli.estimate(shipped(name, {"M_Lag": "auto"}), tol)
        runs = [mlmc_cli.estimate(shipped(name, DEFAULTS | {"seed": seed}), tol) for seed in _SEEDS]
        fast = statistics.mean(run.seconds for run in runs)
        met = slow.seconds >= target * fast and all(run.converged for run in (slow, *runs))
        times = f"{slow.seconds:.1f} s", f"{fast:.3f} s"
        print_row(
            name, f"{tol:.0e}", *times, f"{slow.seconds / fast:.0f}×", f"{target}×", verdict(met)
        )


if __name__ == "__main__":
    main()
