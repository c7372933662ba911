"""Do the error bars hold? Achieved RMSE over TOL, and the printed interval's coverage."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import mlmc_cli
from mlmc_cli.estimator.execution.cores import usable_cores
from mlmc_cli.estimator.jobs.complexity import pilots_dominate

from .measuring import print_header, print_row
from .problems import Case, all_cases

MOST, LEAST = 1.15, 0.5


class Calibration(NamedTuple):
    """A curve is judged at its worst point."""

    ratio: float
    coverage: float
    converged: float
    by_pilots: bool
    seconds: float

    @property
    def holds(self) -> bool:
        return (
            self.ratio <= MOST and (self.ratio >= LEAST or self.by_pilots) and self.converged == 1
        )


def calibrate(case: Case, seeds: range, workers: int | None = None) -> Calibration:
    execution = mlmc_cli.Execution(workers=workers)
    runs = [
        mlmc_cli.estimate(
            case.experiment.with_overrides({"seed": seed}), case.tol, execution=execution
        )
        for seed in seeds
    ]
    exact = runs[0].reference if case.exact is None else case.exact
    errors = np.array([run.estimate for run in runs]) - np.array(exact)
    return Calibration(
        ratio=float(np.sqrt((errors**2).mean(axis=0)).max() / case.tol),
        coverage=float((np.abs(errors) <= [run.half_width for run in runs]).mean(axis=0).min()),
        converged=float(np.mean([run.converged for run in runs])),
        by_pilots=sum(map(pilots_dominate, runs)) > len(runs) / 2,
        seconds=float(np.mean([run.seconds for run in runs])),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="parts of problem names; by default all")
    parser.add_argument("--seeds", type=int, default=100, help="runs seeds 1 to this")
    arguments = parser.parse_args()
    cases = {n: c for n, c in all_cases().items() if any(p in n for p in arguments.only or [""])}
    seeds, failed = range(1, arguments.seeds + 1), []
    print_header("problem", "TOL", "RMSE / TOL", "coverage", "converged", "seconds")
    with ProcessPoolExecutor(usable_cores()) as processes:
        pending = {
            name: processes.submit(calibrate, case, seeds, 1) for name, case in cases.items()
        }
        for name, future in pending.items():
            found = future.result()
            ratio = f"{found.ratio:.2f}{' (pilots)' * found.by_pilots}"
            shares = (f"{share:.0%}" for share in (found.coverage, found.converged))
            print_row(name, f"{cases[name].tol:.0e}", ratio, *shares, f"{found.seconds:.3f}")
            failed += [name] * (not found.holds)
    if failed:
        sys.exit(
            f"RMSE / TOL is not within {LEAST} to {MOST}, or a run gave up: {'; '.join(failed)}"
        )


if __name__ == "__main__":
    main()
