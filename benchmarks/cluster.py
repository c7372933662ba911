"""What Dask costs beside threads on a run of a minute, and how many workers a scheduler feeds."""

import time

import distributed

import mlmc_cli
from mlmc_cli.estimator.execution.cores import usable_cores

from .measuring import print_header, print_row, verdict
from .problems import shipped

_SECONDS = 60


def main() -> None:
    trial = shipped("heston_digital", {"samples": 10**6})
    samples = round(10**6 * _SECONDS / mlmc_cli.convergence(trial).seconds)
    experiment = trial.with_overrides({"samples": samples})
    threads = mlmc_cli.convergence(experiment).seconds
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=usable_cores(), **options) as cluster:
        # The scheduler and the client share this process, so its CPU time is theirs.
        started, busy = time.perf_counter(), time.process_time()
        mlmc_cli.convergence(
            experiment, execution=mlmc_cli.Execution(scheduler=cluster.scheduler_address)
        )
        dask, busy = time.perf_counter() - started, time.process_time() - busy
        tasks = cluster.scheduler.n_tasks
    overhead = dask / threads - 1
    print_header("threads", "Dask, with the workers' start-up", "overhead", "target", "")
    print_row(
        f"{threads:.1f} s", f"{dask:.1f} s", f"{overhead:.1%}", "15%", verdict(overhead < 0.15)
    )
    work = threads * usable_cores()
    print_header("tasks", "work per task", "scheduler and client per task", "cores they can feed")
    print_row(tasks, f"{work / tasks:.2f} s", f"{1e3 * busy / tasks:.1f} ms", f"{work / busy:.0f}")


if __name__ == "__main__":
    main()
