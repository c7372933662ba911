"""Where a job runs, and the checkpoint that it keeps."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ..config.experiment import Experiment, build_experiment
from ..config.faults import ConfigError
from ..errors import Notice
from ..estimator.execution.checkpoint import Checkpoint
from ..estimator.execution.cluster import Cluster
from ..estimator.execution.dask_client import Scheduler
from ..estimator.execution.executor import Executor, ExecutorError
from ..estimator.execution.pool import Pool
from ..estimator.execution.progress import Observer, Progress
from ..estimator.execution.threads import Threads
from ..estimator.problem.problem import ProblemError


@dataclass(frozen=True, kw_only=True)
class Execution:
    """Where and how a job runs. Nothing here changes its digits."""

    workers: int | None = None
    """Threads, or processes of a `local` scheduler; by default the usable cores."""
    scheduler: Scheduler | None = None
    """The address of a Dask scheduler, its scheduler file, or `local`."""
    checkpoint: str | Path | None = None
    """A file to keep the moments in as the job goes."""
    resume: bool = False
    """Go on from `checkpoint`, if it exists."""
    observer: Observer | None = None
    """Hears of progress, and of notices. Without one, those are Python warnings."""

    def tell(self, event: Progress | str) -> None:
        if self.observer:
            self.observer(event)
        elif isinstance(event, str):
            warnings.warn(event, Notice, stacklevel=2)


def checkpoint_path(execution: Execution) -> Path | None:
    """With its folder made, if that can be done. If not, saving says why."""
    if execution.checkpoint is None:
        return None
    path = Path(execution.checkpoint)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    if execution.resume and not path.exists():
        execution.tell(f"There is no checkpoint at {path}, so this run starts afresh.")
    return path


def _identity(experiment: Experiment, job: str) -> dict[str, Any]:
    """`smoothing: auto` starts as `numerical` does, so the two can share a checkpoint."""
    config = experiment.to_config() | {"smoothing": experiment.method.smoother.name}
    unused = ["title", "tolerances", *["levels", "samples"] * (job != "convergence")]
    return {"job": job} | {k: v for k, v in config.items() if k not in unused}


def _completed(identity: dict[str, Any]) -> dict[str, Any]:
    """A saved identity read as a config, so that a key that is newer gets its default."""
    config = {key: value for key, value in identity.items() if key != "job"}
    try:
        return _identity(build_experiment(config), identity["job"])
    except ConfigError:
        return identity


def check_resumable(experiment: Experiment, job: str, path: Path) -> None:
    """Raises `CheckpointError`."""
    Checkpoint(path, _identity(experiment, job), lambda _notice: None).load(_completed)


@contextmanager
def _checkpointing(
    execution: Execution, experiment: Experiment, job: str
) -> Iterator[Checkpoint | None]:
    if not (path := checkpoint_path(execution)):
        yield None
        return
    checkpoint = Checkpoint(path, _identity(experiment, job), execution.tell)
    if execution.resume and path.exists():
        checkpoint.load(_completed)
    try:
        yield checkpoint
    except (KeyboardInterrupt, ExecutorError) as error:
        if checkpoint.ledger.answers and checkpoint.save():
            error.add_note(f"The work so far is in {checkpoint.path}; go on with --resume.")
        raise
    checkpoint.save(checkpoint.ledger.is_finished)


class Workers:
    """Started by the first run that needs them, and kept for all the points of a sweep."""

    def __init__(self, execution: Execution) -> None:
        self._execution = execution
        self._executor: Executor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        if self._executor:
            self._executor.close()

    @property
    def executor(self) -> Executor:
        if not self._executor:
            asked = self._execution
            self._executor = (
                Cluster(asked.scheduler, asked.workers, asked.tell)
                if asked.scheduler
                else Threads(asked.workers)
            )
        return self._executor

    @contextmanager
    def pool(
        self, experiment: Experiment, job: str, own: Execution, max_seconds: float | None = None
    ) -> Iterator[Pool]:
        """`own` gives this run's checkpoint and observer."""
        with _checkpointing(own, experiment, job) as checkpoint:
            ledger = checkpoint.ledger if checkpoint else None
            try:
                yield Pool(self.executor, ledger, own.tell, max_seconds)
            except ProblemError as error:
                raise experiment.blame(error) from None
