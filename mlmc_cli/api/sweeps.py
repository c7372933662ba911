"""A job at every point of a sweep, on one set of workers and with one forecast."""

import re
import zlib
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..config.experiment import Experiment
from ..config.faults import ConfigError, Fault
from ..config.scalars import as_list
from ..config.swept_values import merged_faults, point_text, value_text
from ..estimator.execution.executor import ExecutorError
from ..estimator.execution.progress import Observer, Progress
from ..estimator.results.records import SavedResult, seconds_of
from ..report.labels import key_name
from ..report.notebook import Study
from .execution import Execution, Workers
from .jobs import Answer, Job

Outcome = Answer | None
"""None at a point that is refused."""
_LONGEST_FOLDER = 64  # characters; Windows allows 260 in a whole path


class SweepError(ConfigError):
    """Only the pilot runs could find that some points cannot be solved. The others were run."""

    def __init__(
        self, experiment: Experiment, faults: Sequence[list[Fault]], results: Sequence[SavedResult]
    ) -> None:
        by_point = zip((point.swept for point in experiment.points), faults, strict=True)
        super().__init__(experiment.document.source, merged_faults(list(by_point)))
        self.results: Study[Any] = Study(results)


def _spellings(point: Experiment) -> tuple[str, str]:
    """Of its folder's name: the plainest, and one that no other values have, in any letter case."""
    text = ",".join(f"{key_name(key)}={value_text(v)}" for key, v in point.swept.items())
    name = re.sub(r"[^\w.,=+-]+", "_", text)[:_LONGEST_FOLDER].rstrip("._")
    unique = f"{name}-{zlib.crc32(text.encode(errors='replace')):08x}"
    return name if name == text else unique, unique


def point_folders(experiment: Experiment, parent: Path) -> list[Path]:
    """Named by the values alone, so that a sweep with more of them, in any order, can resume.

    Many file systems ignore letter case. So a point takes the folder that is spelled as it is, and
    never one that only looks so.
    """
    there = set[str]()
    with suppress(OSError):
        there = {path.name for path in parent.iterdir()}
    alike, names = set(map(str.casefold, there)), dict[str, str]()
    for number, (plain, unique) in enumerate(map(_spellings, experiment.points), start=1):
        numbered = f"{plain}_{number}"  # of a value that is given twice
        own = (name for name in (plain, unique, numbered) if name in there)
        free = (name for name in (plain, unique) if name.casefold() not in alike)
        name = next((each for each in (*own, *free) if each.casefold() not in names), numbered)
        names[name.casefold()] = name
    return [parent / name for name in names.values()]


@dataclass
class _Forecast:
    """Passes on each point's progress as that of the whole sweep."""

    observer: Observer
    points: Sequence[Experiment]
    done: int = 0
    seconds: float = 0.0
    """Of the points that are done."""

    def __call__(self, event: Progress | str) -> None:
        if isinstance(event, str):
            self.observer(f"At {point_text(self.points[self.done].swept)}: {event}")
            return
        own = event.seconds_left or 0.0
        each = self.seconds / self.done if self.done else own / max(1 - event.fraction, 1e-3)
        left = own + each * (len(self.points) - self.done - 1)
        self.observer(Progress((self.done + event.fraction) / len(self.points), left))

    def finish_point(self, seconds: float) -> None:
        self.done, self.seconds = self.done + 1, self.seconds + seconds
        left = self.seconds / self.done * (len(self.points) - self.done)
        self.observer(Progress(self.done / len(self.points), left))


def _executions(experiment: Experiment, execution: Execution) -> list[Execution]:
    """Each point's checkpoint lies in its own folder, beside where the whole's would be."""
    if execution.checkpoint is None:
        return [execution] * len(experiment.points)
    whole = Path(execution.checkpoint)
    paths = [folder / whole.name for folder in point_folders(experiment, whole.parent)]
    if execution.resume and not any(map(Path.exists, paths)):
        execution.tell(f"There is no checkpoint under {whole.parent}, so this sweep starts afresh.")
    return [replace(execution, checkpoint=p, resume=execution.resume and p.exists()) for p in paths]


def run_points(
    job: Job, experiment: Experiment, execution: Execution
) -> Generator[Outcome, None, None]:
    """In their order. A point that is refused does not stop the others: `SweepError` follows."""
    results, faults = list[SavedResult](), list[list[Fault]]()
    forecast = _Forecast(execution.tell, experiment.points)
    with Workers(execution) as workers:
        for point, own in zip(experiment.points, _executions(experiment, execution), strict=True):
            try:
                outcome: Outcome = job.run(point, workers, replace(own, observer=forecast))
                results += as_list(outcome)
                faults.append([])
            except ConfigError as error:
                outcome = None
                faults.append(error.faults)
            except (KeyboardInterrupt, ExecutorError) as error:
                if execution.checkpoint:
                    done = f"{forecast.done} of {len(experiment.points)} points are done"
                    error.__notes__ = [f"{done}; go on with --resume."]
                raise
            # A result's own seconds leave out compilation, which later points do not repeat.
            forecast.finish_point(seconds_of(as_list(outcome)) if outcome else 0.0)
            yield outcome
    if any(faults):
        raise SweepError(experiment, faults, results)
