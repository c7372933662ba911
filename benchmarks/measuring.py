"""Fair timings, and their tables in Markdown."""

import time
from collections.abc import Callable, Sequence


def interleaved(actions: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The best time of each action, taken in turns, so that a busy machine hits all alike."""
    timings: list[list[float]] = [[] for _ in actions]
    for _ in range(rounds):
        for action, seconds in zip(actions, timings, strict=True):
            started = time.perf_counter()
            action()
            seconds.append(time.perf_counter() - started)
    return [min(seconds) for seconds in timings]


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print_row("---", *["---:"] * (len(titles) - 1))
