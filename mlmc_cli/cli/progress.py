"""A progress bar with the time left, on stderr and only if that is a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from ..estimator.execution.progress import Observer, Progress
from ..report.wording import printable
from .streams import Unbreakable
from .terminal import show_notice


@contextmanager
def _bar(name: str) -> Iterator[Observer]:
    from rich import console, progress

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=24),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[left]}"),
    )
    stream: Any = Unbreakable(sys.stderr)
    terminal = console.Console(file=stream, markup=False, highlight=False, emoji=False)
    with progress.Progress(
        *columns, console=terminal, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(printable(name)[:28], total=None, left="preparing")

        def observe(event: Progress | str) -> None:
            if isinstance(event, str):
                terminal.print(event, soft_wrap=True)
            elif event.seconds_left is not None:
                left = f"{timedelta(seconds=round(min(event.seconds_left, 1e9)))} left"
                bar.update(task, total=1.0, completed=event.fraction, left=left)

        yield observe


@contextmanager
def watching(name: str) -> Iterator[Observer]:
    if sys.stderr.isatty():
        with _bar(name) as observer:
            yield observer
    else:
        yield lambda event: show_notice(event) if isinstance(event, str) else None
