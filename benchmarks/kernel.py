"""The kernel's cost per fine step in NumPy normal draws, and the gain from a second worker."""

from functools import partial

import numpy as np

import mlmc_cli
from mlmc_cli.estimator.execution.cores import usable_cores
from mlmc_cli.estimator.execution.task import Task
from mlmc_cli.estimator.limits import LANES
from mlmc_cli.estimator.sampling.sampler import Accuracy, Integrand, LevelSampler

from .measuring import interleaved, print_header, print_row, verdict
from .problems import shipped

_STEPS, _BLOCKS, _ROUNDS = 64, 500, 400


def level_pair(name: str) -> LevelSampler:
    """The config's problem and root tolerance, along `independent` and with the exact tail."""
    experiment = shipped(name)
    problem, method = experiment.problem, experiment.method
    direction = (1.0, 0.0)[: problem.model.motions]
    integrand = Integrand(
        problem, method.stepper, method.smoother, method.seed, directions=(direction,)
    )
    accuracy = Accuracy(newton_tolerance=min(method.TOL_Newton or ()))
    return LevelSampler(integrand, _STEPS, accuracy, accuracy)


def _cost_per_step() -> None:
    targets = {"gbm_digital": 0.35, "heston_digital": 1.0}
    steps, generator = _STEPS * _BLOCKS * LANES, np.random.default_rng(1)
    buffer = np.empty(steps // 64)  # in cache and allocated once, which favours NumPy

    def draw_normals() -> None:
        for _ in range(64):
            generator.standard_normal(out=buffer)

    kernels = [Task(level_pair(name), range(_BLOCKS)).run for name in targets]
    normals, *timings = interleaved([draw_normals, *kernels], _ROUNDS)
    print_header("one thread, 64 and 32 steps", "ns per fine step", "NumPy draws", "target", "")
    print_row("NumPy `standard_normal`", f"{1e9 * normals / steps:.2f}", 1, "", "")
    for (name, target), seconds in zip(targets.items(), timings, strict=True):
        ratio = seconds / normals
        print_row(
            name, f"{1e9 * seconds / steps:.2f}", f"{ratio:.2f}", target, verdict(ratio <= target)
        )


def _scaling() -> None:
    if usable_cores() < 2:
        print("\nThis machine has one core, so the gain from two workers is not measured.")
        return
    experiment = shipped("gbm_digital", {"levels": 8, "samples": 10**6})
    jobs = [
        partial(mlmc_cli.convergence, experiment, execution=mlmc_cli.Execution(workers=workers))
        for workers in (1, 2)
    ]
    one, two = interleaved(jobs, 7)
    print_header("convergence test", "1 worker", "2 workers", "gain", "target", "")
    print_row(
        "gbm_digital",
        f"{one:.2f} s",
        f"{two:.2f} s",
        f"{one / two:.2f}",
        1.7,
        verdict(one >= 1.7 * two),
    )


if __name__ == "__main__":
    _cost_per_step()
    _scaling()
