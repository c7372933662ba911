"""Fair timings, and their tables in Markdown."""

import statistics
import time
from collections.abc import Callable, Sequence


def interleaved(actions: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Median seconds of each action after a warm-up, in turns, so that drift hits all alike."""
    timings: list[list[float]] = [[] for _ in actions]
    for _ in range(rounds + 1):
        for action, seconds in zip(actions, timings, strict=True):
            started = time.perf_counter()
            action()
            seconds.append(time.perf_counter() - started)
    return [statistics.median(seconds[1:]) for seconds in timings]


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print_row("---", *["---:"] * (len(titles) - 1))
