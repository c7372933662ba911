"""How far a run has come, for whoever watches it. No decision rests on this."""

from collections.abc import Callable
from typing import NamedTuple

# Before this much time and counted work, the time has gone on latency and says nothing of speed.
_TELLING_SECONDS, _TELLING_WORK = 0.25, 5e8
_SURE_SECONDS = 1.0  # a forecast this old is steady enough to warn by
_LONG_RUN_SECONDS = 1800.0  # a user would want to know before waiting for it


class Progress(NamedTuple):
    fraction: float
    seconds_left: float | None


Observer = Callable[[Progress | str], None]
"""Hears of progress, and of notices for the user."""


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds / 60:.0f} minutes"


class Forecast:
    def __init__(self, observer: Observer, max_seconds: float | None) -> None:
        self._observer, self._max_seconds = observer, max_seconds
        self._done, self._has_warned = 0.0, False

    def advance(self, work: float, work_left: float, elapsed: float) -> None:
        self._done += work
        if elapsed < _TELLING_SECONDS or self._done < _TELLING_WORK:
            return
        left = max(work_left, 0.0) * elapsed / self._done
        if self._max_seconds is not None:
            left = min(left, max(self._max_seconds - elapsed, 0.0))
        self._observer(Progress(elapsed / (elapsed + left), left or None))
        if left > _LONG_RUN_SECONDS and elapsed > _SURE_SECONDS and not self._has_warned:
            self._has_warned = True
            self._observer(
                f"This run will take about {_duration(left)}. Ask for less (a looser tolerance, "
                "--max-seconds, fewer samples), or stop with Ctrl-C and go on later with --resume."
            )
