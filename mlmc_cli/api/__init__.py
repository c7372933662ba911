"""The jobs, for notebooks and for the command line alike.

>>> config = {
...     "model": {"name": "gbm", "x0": 100, "sigma": 0.2, "T": 1},
...     "quantity": {"name": "digital", "strike": 100},
... }
>>> result = estimate(config, tol=1e-4)
>>> result.converged, abs(result.estimate - result.reference) < 3e-4
(True, True)
>>> [round(each.estimate, 2) for each in sweep(config, {"quantity.strike": [90, 110]}, tol=1e-4)]
[0.67, 0.28]
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..config.experiment import Experiment, build_experiment, load_experiment
from ..config.faults import ConfigError
from ..config.scalars import as_list
from ..errors import InputError
from ..estimator.execution.checkpoint import CheckpointError
from ..estimator.execution.executor import ExecutorError
from ..estimator.problem.problem import ProblemError
from ..estimator.problem.spelling import suggestion
from ..estimator.results.records import Result, SavedResult
from ..report.fits import FitResult
from ..report.notebook import ComplexityResult, ConvergenceResult, EstimateResult, Study
from ..report.sample_paths import SamplePaths
from ..report.storage import ResultError, load_result, load_results, save_csv, save_result
from .execution import Execution, Workers
from .jobs import JOBS, Complexity, Convergence, Estimate, Job
from .paths import SHOWN_PATHS, sample_paths
from .sources import Source, as_experiment
from .sweeps import SweepError, run_points

__all__ = [
    "CheckpointError",
    "ComplexityResult",
    "ConfigError",
    "ConvergenceResult",
    "EstimateResult",
    "Execution",
    "ExecutorError",
    "Experiment",
    "FitResult",
    "InputError",
    "ResultError",
    "SamplePaths",
    "Study",
    "SweepError",
    "build_experiment",
    "complexity",
    "convergence",
    "estimate",
    "fit",
    "load_experiment",
    "load_result",
    "load_results",
    "paths",
    "plot",
    "save_csv",
    "save_result",
    "sweep",
]


def run_one(job: Job, source: Source, execution: Execution | None) -> Any:
    experiment, execution = as_experiment(source), execution or Execution()
    if experiment.points:
        message = f"gives {len(experiment.points)} results; run it with sweep(), not {job.kind}()"
        raise experiment.blame(ProblemError("sweep", message))
    job.check(experiment)
    with Workers(execution) as workers:
        return job.run(experiment, workers, execution)


def estimate(
    experiment: Source,
    tol: float | None = None,
    *,
    rel_tol: float | None = None,
    max_seconds: float | None = None,
    execution: Execution | None = None,
) -> EstimateResult:
    """One answer with a root-mean-square error of at most `tol`, or `converged` false.

    With both `tol` and `rel_tol` the looser one is met; with neither, the config's smallest.
    Here and in the other jobs, `experiment` may be a config's path, or its keys as a dict. With a
    list of sensitivities, or `all`, each job gives a `Study` with one result for each.
    """
    return run_one(Estimate(tol, rel_tol, max_seconds), experiment, execution)


def convergence(experiment: Source, *, execution: Execution | None = None) -> ConvergenceResult:
    """The config's `samples` on each level up to `levels`, and the rates α, β and γ."""
    return run_one(Convergence(), experiment, execution)


def complexity(
    experiment: Source,
    tolerances: Sequence[float] = (),
    *,
    max_seconds: float | None = None,
    execution: Execution | None = None,
) -> ComplexityResult:
    """An estimate for each tolerance (by default the config's), and the exponent of its cost."""
    return run_one(Complexity(tuple(tolerances), max_seconds), experiment, execution)


def sweep(
    experiment: Source,
    values: Mapping[str, Any] | None = None,
    *,
    job: str = Estimate.kind,
    execution: Execution | None = None,
    **options: Any,
) -> Study[Any]:
    """A job at every combination of `values`, such as `{"model.rho": [-0.9, 0]}`, and of the
    config's own `sweep`. The last key changes fastest. `options` are the job's, such as `tol`.
    """
    if job not in JOBS:
        raise InputError(f"job: {job!r} is not known; {suggestion(str(job), JOBS)}")
    asked, experiment = JOBS[job](**options), as_experiment(experiment, values or {})
    if not experiment.points:
        message = "has no key; give one with its values, as in {'model.T': [0.5, 1]}"
        raise experiment.blame(ProblemError("sweep", message))
    asked.check(experiment)
    outcomes = run_points(asked, experiment, execution or Execution())
    return Study[Any](result for outcome in outcomes for result in as_list(outcome))


def fit(
    config: Source,
    data: Any = None,
    *,
    tol: float | None = None,
    max_seconds: float | None = None,
    profiles: bool = True,
    execution: Execution | None = None,
) -> FitResult:
    """The parameters in `fit` by maximum likelihood, and with a `prior` their posterior.

    `data` is a data frame, columns by name or an array, in place of the config's file. `tol` is the
    share of a standard error that the simulation may add. `profiles` are only for the figure.
    """
    from .fits import Fit, as_fitting  # other jobs need not wait for the readers of data

    return Fit(tol, max_seconds, profiles).run(
        as_fitting(config, (), data), execution or Execution()
    )


def paths(experiment: Source, count: int = SHOWN_PATHS) -> SamplePaths:
    """`count` paths of each state, and its quantiles over time. A config needs no quantity."""
    return sample_paths(as_experiment(experiment, needs_quantity=False), count)


def plot(
    results: SavedResult | Sequence[SavedResult] | SamplePaths | FitResult,
    stem: str | Path,
    *,
    overlay: bool = False,
) -> list[Path]:
    """Draw a result, or several of one kind together, as `stem`.png and `stem`.pdf.

    A sweep has its key on the axis; `overlay` draws its convergence or complexity tests instead.
    A posterior goes to `stem`_posterior.
    """
    from ..report.figures import figure_of, save_figure  # Matplotlib is slow to load

    if isinstance(results, SamplePaths | FitResult):
        written = save_figure(results.figure(), Path(stem))
        if isinstance(results, FitResult) and results.posterior:
            written += save_figure(
                results.posterior_figure(), Path(f"{written[0].with_suffix('')}_posterior")
            )
        return written
    several = [results] if isinstance(results, Result) else list(results)
    return save_figure(figure_of(several, overlay), Path(stem))
