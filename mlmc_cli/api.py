"""The three jobs, for notebooks and for the command line alike.

>>> experiment = build_experiment({
...     "model": {"name": "gbm", "x0": 100, "sigma": 0.2, "T": 1},
...     "quantity": {"name": "digital", "strike": 100},
... })
>>> result = estimate(experiment, tol=1e-4)
>>> result.converged, abs(result.estimate - result.reference) < 3e-4
(True, True)
"""

import math
import platform
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from .config.experiment import Experiment, build_experiment, load_experiment
from .config.faults import ConfigError
from .errors import InputError
from .estimator.execution.checkpoint import Checkpoint, CheckpointError, saved_identity
from .estimator.execution.cluster import Cluster
from .estimator.execution.executor import Executor, ExecutorError
from .estimator.execution.pool import Pool
from .estimator.execution.progress import Observer
from .estimator.execution.threads import Threads
from .estimator.jobs.complexity import run_complexity
from .estimator.jobs.convergence import run_convergence
from .estimator.jobs.estimate import run_estimate
from .estimator.method import Method
from .estimator.problem.goal import Goal
from .estimator.problem.problem import ProblemError
from .estimator.problem.schemes import SCHEMES
from .estimator.results.records import ComplexityResult, ConvergenceResult, EstimateResult, Result
from .reference import exact_value
from .report.storage import ResultError, SavedResult, load_result, save_result
from .version import __version__

__all__ = [
    "CheckpointError",
    "ComplexityResult",
    "ConfigError",
    "ConvergenceResult",
    "EstimateResult",
    "Execution",
    "ExecutorError",
    "Experiment",
    "InputError",
    "ResultError",
    "build_experiment",
    "complexity",
    "convergence",
    "estimate",
    "load_experiment",
    "load_result",
    "plot",
    "save_result",
]

AnyResult = TypeVar("AnyResult", bound=Result)


@dataclass(frozen=True, kw_only=True)
class Execution:
    """Where and how a job runs. Nothing here changes its digits."""

    workers: int | None = None
    """Threads, or processes of a `local` scheduler; by default the usable cores."""
    scheduler: str | None = None
    """The address of a Dask scheduler, or `local`."""
    checkpoint: str | Path | None = None
    """A file to keep the moments in as the job goes."""
    resume: bool = False
    """Go on from `checkpoint`, if it exists."""
    observer: Observer | None = None


def _identity(experiment: Experiment, job: str) -> dict[str, Any]:
    """`smoothing: auto` starts as `numerical` does, so the two can share a checkpoint."""
    config = experiment.to_config() | {"smoothing": experiment.method.smoother.name}
    unused = ("tolerances",) if job == "convergence" else ("tolerances", "levels", "samples")
    return {"job": job} | {k: v for k, v in config.items() if k not in unused}


def _completed(identity: dict[str, Any]) -> dict[str, Any]:
    """A saved identity read as a config, so that a key that is newer gets its default."""
    config = {key: value for key, value in identity.items() if key != "job"}
    try:
        return _identity(build_experiment(config), identity["job"])
    except ConfigError:
        return identity


@contextmanager
def _checkpointing(execution: Execution, identity: dict[str, Any]) -> Iterator[Checkpoint | None]:
    if execution.checkpoint is None:
        yield None
        return
    tell = execution.observer or (lambda _notice: None)
    checkpoint = Checkpoint(Path(execution.checkpoint), identity, tell)
    if execution.resume and checkpoint.path.exists():
        checkpoint.load(_completed)
    elif execution.resume:
        tell(f"There is no checkpoint at {checkpoint.path}, so this run starts afresh.")
    try:
        yield checkpoint
    except (KeyboardInterrupt, ExecutorError) as error:
        if checkpoint.ledger.answers:
            checkpoint.save()
            error.add_note(f"The work so far is in {checkpoint.path}; go on with --resume.")
        raise
    checkpoint.save(checkpoint.ledger.is_finished)


@contextmanager
def _pool(
    experiment: Experiment, job: str, execution: Execution | None, max_seconds: float | None = None
) -> Iterator[Pool]:
    execution = execution or Execution()
    with ExitStack() as stack:
        # Entered last, the checkpoint is saved first, before any slow shutdown of the workers.
        workers = stack.enter_context(ExitStack())
        checkpoint = stack.enter_context(_checkpointing(execution, _identity(experiment, job)))
        executor: Executor
        if execution.scheduler:
            executor = Cluster(execution.scheduler, execution.workers, execution.observer)
        else:
            executor = Threads(execution.workers)
        workers.enter_context(closing(executor))
        try:
            yield Pool(
                executor, checkpoint.ledger if checkpoint else None, execution.observer, max_seconds
            )
        except ProblemError as error:
            raise experiment.blame(error) from None


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "scipy", "sympy")}
    return {"mlmc-smooth": __version__, "python": platform.python_version()} | libraries


def _described(result: AnyResult, experiment: Experiment, method: Method) -> AnyResult:
    return replace(
        result,
        name=experiment.name,
        config=experiment.to_config(method),
        versions=dict(_versions()),
        warnings=[*experiment.warnings, *result.warnings],
        reference=exact_value(experiment.model.name, experiment.problem),
    )


def _with_scheme(experiment: Experiment, scheme: str) -> Experiment:
    return replace(experiment, settings=experiment.settings.model_copy(update={"scheme": scheme}))


def _with_a_stated_scheme(experiment: Experiment) -> Experiment:
    return _with_scheme(experiment, experiment.method.stepper.name)


def _as_it_was_begun(experiment: Experiment, execution: Execution | None) -> Experiment:
    """`scheme: auto` goes on with a checkpoint's own scheme, such as an earlier default."""
    if not (execution and execution.resume and execution.checkpoint):
        return experiment
    saved = saved_identity(Path(execution.checkpoint)).get("scheme")
    is_open = experiment.method.scheme == "auto" and saved in SCHEMES
    return _with_scheme(experiment, str(saved)) if is_open else experiment


def _check_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} must be a finite number above 0, not {value}")


def estimate(
    experiment: Experiment,
    tol: float | None = None,
    *,
    rel_tol: float | None = None,
    max_seconds: float | None = None,
    execution: Execution | None = None,
) -> EstimateResult:
    """One answer with a root-mean-square error of at most `tol`, or `converged` false.

    With both `tol` and `rel_tol` the looser one is met; with neither, the config's smallest.
    """
    _check_positive(tol=tol, rel_tol=rel_tol, max_seconds=max_seconds)
    if tol is None and rel_tol is None:
        tol = min(_configured_tolerances(experiment))
    experiment = _as_it_was_begun(experiment, execution)
    with _pool(experiment, "estimate", execution, max_seconds) as pool:
        goals = pool.ledger.itinerary(Goal(tol or 0.0, rel_tol or 0.0))
        result, method = run_estimate(experiment.problem, experiment.method, goals, pool)
    return _described(result, experiment, method)


def convergence(experiment: Experiment, *, execution: Execution | None = None) -> ConvergenceResult:
    """The config's `samples` on each level up to `levels`, and the rates α, β and γ."""
    experiment = _with_a_stated_scheme(experiment)
    finest, samples = experiment.settings.levels, experiment.settings.samples
    with _pool(experiment, "convergence", execution) as pool:
        result, method = run_convergence(
            experiment.problem, experiment.method, finest, samples, pool
        )
    return _described(result, experiment, method)


def complexity(
    experiment: Experiment,
    tolerances: Sequence[float] = (),
    *,
    max_seconds: float | None = None,
    execution: Execution | None = None,
) -> ComplexityResult:
    """An estimate for each tolerance (by default the config's), and the exponent of its cost."""
    for tolerance in tolerances:
        _check_positive(tol=tolerance)
    _check_positive(max_seconds=max_seconds)
    experiment = _with_a_stated_scheme(experiment)
    wanted = list(dict.fromkeys(map(float, tolerances))) or _configured_tolerances(experiment)
    with _pool(experiment, "complexity", execution, max_seconds) as pool:
        result, methods = run_complexity(experiment.problem, experiment.method, wanted, pool)
    experiment = replace(
        experiment.with_overrides({"tolerances": wanted}), document=experiment.document
    )
    runs = [_described(run, experiment, m) for run, m in zip(result.runs, methods, strict=True)]
    return _described(replace(result, runs=runs), experiment, methods[wanted.index(min(wanted))])


def plot(results: SavedResult | Sequence[SavedResult], stem: str | Path) -> list[Path]:
    """Draw a result, or several of one kind together, as `stem`.png and `stem`.pdf."""
    from .report.figures import plot_results  # Matplotlib takes longer to load than most runs

    return plot_results([results] if isinstance(results, Result) else results, Path(stem))


def _configured_tolerances(experiment: Experiment) -> list[float]:
    if not experiment.tolerances:
        message = "no tolerance is given; pass --tol 1e-3, or add tolerances: [1e-2, 1e-3]"
        raise experiment.blame(ProblemError("tolerances", message))
    return list(dict.fromkeys(experiment.tolerances))
