"""A time limit holds in pilots too, and what it leaves is honest."""

import math
import time
from contextlib import closing

import pytest
from single_samples import sampler
from support import BENT, GBM, assert_meets, experiment, sde, warned

import mlmc_cli
from mlmc_cli.estimator.execution import pool
from mlmc_cli.estimator.execution.executor import TimeIsUpError
from mlmc_cli.estimator.execution.task import Task
from mlmc_cli.estimator.execution.threads import Threads
from mlmc_cli.estimator.multilevel.numerical_bias import NumericalBias
from mlmc_cli.estimator.sampling.sampler import Accuracy


def test_a_task_of_minutes_is_abandoned_and_its_thread_set_free():
    scanning = Accuracy(always_scan=True, scan_density=256, reach=30)
    quick, endless = sampler(GBM, BENT), sampler(GBM, BENT, accuracy=scanning, steps=2**18)
    with closing(Threads(1)) as threads:
        threads.prepare(endless.integrand)
        task = Task(endless, range(8))
        with pytest.raises(TimeIsUpError):
            list(threads.map([task], task.rough_work, time.perf_counter() + 0.2))
        # It would wait behind the first, and so fail, if that were still being worked on.
        (moments,) = threads.map([Task(quick, range(1))], math.inf, time.perf_counter() + 30)
    assert moments.samples == 32


@pytest.mark.parametrize("quantity", [BENT, {"name": "quantile", "probability": 0.1}], ids=str)
def test_time_that_ends_in_the_pilots_leaves_no_number_and_can_be_resumed(quantity, monkeypatch):
    monkeypatch.setattr(pool, "_GRACE_SECONDS", 0)
    case, execution = experiment(GBM, quantity), mlmc_cli.Execution(checkpoint="saved", resume=True)
    cut = mlmc_cli.estimate(case, rel_tol=1e-2, max_seconds=1e-9, execution=execution)
    assert (cut.converged, cut.rmse, math.isnan(cut.estimate)) == (False, math.inf, True)
    assert warned(cut, "before the error could be measured")
    resumed = mlmc_cli.estimate(case, rel_tol=1e-2, execution=execution)
    assert resumed.estimate == mlmc_cli.estimate(case, rel_tol=1e-2).estimate


@pytest.mark.parametrize("last_task", range(1, 120, 7))
def test_wherever_time_ends_the_error_bar_covers_the_truth_or_is_unknown(
    last_task, drawn, monkeypatch
):
    """The clock counts tasks, so that the cut falls in the same place on any machine."""
    monkeypatch.setattr(pool, "_GRACE_SECONDS", 3)
    monkeypatch.setattr(pool.time, "perf_counter", lambda: len(drawn) + 1e-9 * time.monotonic())
    case = experiment(sde(2, "60*(0.9 - x)", 1), {"name": "digital", "strike": 1})
    execution = mlmc_cli.Execution(workers=1)
    result = mlmc_cli.estimate(case, 2e-4, max_seconds=last_task, execution=execution)
    exact = math.erfc(0.1 * 60**0.5) / 2
    if result.converged:
        assert_meets(result, exact)
    assert math.isinf(result.rmse) or abs(result.estimate - exact) < 4 * result.rmse
    assert not result.estimate < 0 and not result.estimate > 1


def test_time_may_end_between_a_new_level_and_its_rerun(monkeypatch):
    """The error of two Laguerre points is material, so its cause is looked for after the run."""
    measure = NumericalBias.measure

    def until_a_level_is_added(bias, tolerance):
        if len(bias._hierarchy.levels) > 4:
            raise TimeIsUpError
        measure(bias, tolerance)

    monkeypatch.setattr(NumericalBias, "measure", until_a_level_is_added)
    wild = GBM | {"mu": 1}
    case = experiment(wild, {"name": "call", "strike": 400}, M_Lag=2, base_steps=1)
    assert warned(mlmc_cli.estimate(case, 0.1), "Time ran out")
