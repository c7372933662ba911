"""A model with the data that it is to be fitted to."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .formula import Formula
from .model import TIME, Model

MOST_MEAN_JUMPS = 10
"""Between two rows. With more, no data tell them from a diffusion."""


class Transitions(NamedTuple):
    """From each row of data to the next. The last axis is the transition."""

    numbers: np.ndarray
    """Its place among them all, which picks its random numbers."""
    times: np.ndarray
    lengths: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    """Both are shaped (state, transition)."""

    @property
    def size(self) -> int:
        return self.numbers.size

    def chosen(self, which: Any) -> "Transitions":
        return Transitions(*(part[..., which] for part in self))


@dataclass(frozen=True, eq=False)
class Observations:
    times: np.ndarray
    """Rising."""
    values: np.ndarray
    """Shaped (state, row)."""

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.times.tobytes() + self.values.tobytes()).hexdigest()[:16]

    def outline(self, most: int) -> np.ndarray:
        """About so many rows, that keep each state's highs and lows."""
        if (size := self.times.size) <= most:
            return np.arange(size)
        width = -(-2 * len(self.values) * size // most)
        blocks = np.minimum(np.arange(size + -size % width), size - 1).reshape(-1, width)
        ends = [
            pick(self.values[:, blocks], axis=2) + blocks[:, 0] for pick in (np.argmin, np.argmax)
        ]
        return np.unique(np.append(ends, [0, size - 1]))

    @cached_property
    def transitions(self) -> Transitions:
        times, values = self.times, self.values
        numbers = np.arange(times.size - 1)
        return Transitions(numbers, times[:-1], np.diff(times), values[:, :-1], values[:, 1:])


@dataclass(frozen=True)
class Family:
    """A model at all values of some of its parameters. It has their first guess."""

    model: Model
    """With independent Brownian motions, and no number that is made of a fitted one."""
    fitted: tuple[str, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]

    @property
    def guess(self) -> np.ndarray:
        return np.array([self.model.parameters[name] for name in self.fitted])

    @property
    def sizes(self) -> np.ndarray:
        """A rough one for each parameter, for where its value is about 0."""
        return np.where(self.guess, np.abs(self.guess), 1.0)

    def values(self, theta: np.ndarray, at: Transitions | None = None) -> dict[str, Any]:
        """Of every name; with `at`, those of the states and of t where its transitions start."""
        values: dict[str, Any] = self.model.start | dict(zip(self.fitted, theta, strict=True))
        states = zip(self.model.states, at.starts, strict=True) if at else ()
        return values | dict(states) | ({TIME: at.times} if at else {})


@dataclass(frozen=True, eq=False)
class FitProblem:
    family: Family
    observations: Observations
    priors: dict[str, Formula] = field(default_factory=dict)
    """Each as a function of one standard normal."""


class UnreachableError(ValueError):
    """At the first guess, no path gets from one row to the next."""

    def __init__(self, row: int, count: int) -> None:
        super().__init__(row, count)
        self.row, self.count = row, count
