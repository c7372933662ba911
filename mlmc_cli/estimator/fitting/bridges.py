"""The noise of transitions that have a given number of jumps of each kind.

Given that, the jumps' times are uniform. They cut a transition into segments, so each is at a
node. A segment's Brownian path is built by halving, so a finer grid refines a coarser one's.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..problem.formula import evaluate
from ..problem.model import Model
from ..problem.observations import Transitions
from ..rounding import PATH_ROUNDING


class Layout(NamedTuple):
    """Of a path's normals: the jumps' times, their marks, and the motions coarsest first."""

    kinds: tuple[int, ...]
    """Of the jumps that come at a rate."""
    given: int
    """The number of those at given times."""
    motions: int
    width: int
    steps: int

    @property
    def segments(self) -> int:
        return len(self.kinds) + self.given + 1

    @property
    def _sizes(self) -> tuple[int, int, int]:
        marks = (self.segments - 1) * self.width
        return len(self.kinds), marks, self.steps * self.segments * self.motions

    @property
    def dimensions(self) -> int:
        return sum(self._sizes)

    def by_move(self, normals: np.ndarray) -> np.ndarray:
        """Standard normals for each step and each jump in turn."""
        _, marks, details = np.split(normals, np.cumsum(self._sizes[:-1]))
        paths = normals.shape[-1]
        details = details.reshape(self.steps, self.segments, self.motions, paths).swapaxes(0, 1)
        moves = np.zeros((self.segments, self.steps + 1, self.width, paths))
        moves[:-1, -1] = marks.reshape(-1, self.width, paths)
        steps, count = moves[:, :-1, : self.motions], 1
        steps[:, 0] = details[:, 0]
        while count < self.steps:
            stride = self.steps // count
            whole, new = steps[:, ::stride], details[:, count : 2 * count]
            steps[:, stride // 2 :: stride] = (whole - new) / math.sqrt(2)
            whole[:], count = (whole + new) / math.sqrt(2), 2 * count
        return moves.reshape(-1, paths)[: -self.width]

    def schedule(self, normals: np.ndarray, rows: Transitions, given: "GivenJumps") -> np.ndarray:
        """By segment: its start, the length of its steps, and the kind of jump at its end."""
        drawn = rows.times + rows.lengths * special.ndtr(normals[: len(self.kinds)])
        listed = given.first_after(rows.times) + np.arange(self.given)[:, None]
        times = np.vstack([drawn, given.times[listed]])
        kinds = np.vstack([np.outer(self.kinds, np.ones(rows.size)), given.kinds[listed]])
        order = times.argsort(axis=0, kind="stable")
        times, kinds = (np.take_along_axis(each, order, 0) for each in (times, kinds))
        shares = np.vstack([0 * rows.times, times - rows.times, rows.lengths])
        lengths = np.maximum(np.diff(shares, axis=0), 0.0) / self.steps
        return np.stack([rows.times + shares[:-1], lengths, np.vstack([kinds, 0 * rows.times])], 1)


class GivenJumps(NamedTuple):
    times: np.ndarray
    kinds: np.ndarray

    @classmethod
    def of(cls, model: Model) -> "GivenJumps":
        every = [(evaluate(t, model.start), k) for k, j in enumerate(model.jumps) for t in j.times]
        return cls(*np.reshape(sorted(every), (-1, 2)).T)

    def first_after(self, times: np.ndarray) -> np.ndarray:
        """A row at the time of a jump shows the states after it, whatever the rounding."""
        return np.searchsorted(self.times, times + PATH_ROUNDING * np.abs(times), "right")

    def counts(self, rows: Transitions) -> np.ndarray:
        return np.asarray(
            self.first_after(rows.times + rows.lengths) - self.first_after(rows.times)
        )
