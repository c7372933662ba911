"""Many transitions at once, each with a start, a schedule and noise of its own.

The last axis of every array is the path, and has a multiple of `WIDTH`.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...recent import KEPT
from ..problem.formula import name
from ..problem.model import Model
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.euler import Euler
from .compilation.cache import STAGE, stage_address
from .paths.sobol import DIMENSIONS, INDEX_BITS, direction_numbers
from .simd.memory import address_of, packing
from .simd.values import WIDTH
from .walks.program import slot_names, split
from .walks.transition import NormalsJob, TransitionJob, draw_normals, transitions
from .walks.transition_graph import transition_graph

_NORMALS_JOB, _TRANSITION_JOB = packing(NormalsJob), packing(TransitionJob)


@lru_cache(maxsize=KEPT)
def _net(points: range, dimensions: int) -> np.ndarray:
    bits = np.array(points)[:, None] >> np.arange(INDEX_BITS) & 1
    directions = direction_numbers()[:INDEX_BITS, np.arange(dimensions) % DIMENSIONS]
    return np.ascontiguousarray(np.bitwise_xor.reduce(bits[:, :, None] * directions, axis=1).T)


class Walker:
    def __init__(self, model: Model, fitted: tuple[str, ...], logs: tuple[int, ...]) -> None:
        """The model's Brownian motions must be independent."""
        self._model = model  # the slots hold the addresses of its tables
        problem = Problem(model, Quantity(tuple(map(name, model.states))))
        program, self._numbers = split(problem, Euler())
        self._places = {each: place for place, each in enumerate(slot_names(model))}
        moved = tuple(self._places[each] for each in fitted)
        self.graph = transition_graph(program, model.own_motions, logs, moved)
        self.stage = STAGE(stage_address(transitions, self.graph, layout=TransitionJob))
        self._draw = STAGE(stage_address(draw_normals, layout=NormalsJob))

    def slots(self, changed: Mapping[str, float], is_euler: bool) -> np.ndarray:
        slots = np.array([*self._numbers, not is_euler])
        slots[[self._places[each] for each in changed]] = [*changed.values()]
        return slots

    def normals(
        self, seed: int, stream: int, labels: np.ndarray, points: range, dimensions: int
    ) -> np.ndarray:
        """Shaped (dimension, point, label), and a pure function of those."""
        net, normals = _net(points, dimensions), np.empty((dimensions, len(points), labels.size))
        arrays, sizes = map(address_of, (net, labels, normals)), normals.shape[:2]
        self._draw(_NORMALS_JOB.pack(*arrays, *sizes, labels.size // WIDTH, seed), stream)
        return normals


class Ends(NamedTuple):
    states: np.ndarray
    slopes: np.ndarray
    """Shaped (line, state)."""
    log_weights: np.ndarray


class Slopes(NamedTuple):
    """Of a weighted sum of the ends."""

    in_parameters: np.ndarray
    in_positions: np.ndarray
    in_normals: np.ndarray


class Walks:
    """Paths whose normals are `normals` plus their positions along `lines`."""

    def __init__(
        self,
        walker: Walker,
        slots: np.ndarray,
        starts: np.ndarray,
        schedule: np.ndarray,
        steps: int,
    ) -> None:
        self._walker, self._slots, self._steps = walker, slots, steps
        self._starts, self._schedule = map(np.ascontiguousarray, (starts, schedule))
        (self.states, self.size), graph = starts.shape, walker.graph
        self._moves = len(schedule) * (steps + 1) - 1
        self.normals = np.zeros((self._moves * len(graph.normals), self.size))
        self.lines = np.zeros((self.states, len(self.normals), WIDTH))
        """They repeat, if they have fewer paths."""
        self._ends, self._seeds = np.zeros((2, len(graph.variables), self.size))
        self._slopes = np.empty((len(graph.fitted) + self.states, self.size))
        self._tape = np.empty((self._moves, len(graph.variables), WIDTH))

    def _run(self, positions: np.ndarray, chosen: np.ndarray, gradient: np.ndarray) -> None:
        given = chosen, self._starts, self._schedule, self.normals, self.lines, positions
        found = self._ends, self._seeds, self._slopes, gradient, self._tape
        sizes = chosen.size, self.size // WIDTH, self.lines.shape[-1] // WIDTH
        arrays = address_of(self._slots), 0, *map(address_of, (*given, *found))
        job = _TRANSITION_JOB.pack(*arrays, *sizes, self._steps, self._moves)
        self._walker.stage(job, bool(gradient.size))

    def _by_name(self, variables: np.ndarray) -> Ends:
        slopes = variables[self.states : -1].reshape(self.states, self.states, -1)
        return Ends(variables[: self.states], slopes, variables[-1])

    def ends(self, positions: np.ndarray, is_wanted: np.ndarray | None = None) -> Ends:
        """They last until the next call. Paths that are not wanted may keep their last ends."""
        is_wanted = np.ones(self.size, bool) if is_wanted is None else is_wanted
        self._run(positions, np.flatnonzero(is_wanted.reshape(-1, WIDTH).any(axis=1)), np.zeros(0))
        return self._by_name(self._ends)

    def cleared_seeds(self) -> Ends:
        """The weight of each end in the next `slopes`, for the caller to set."""
        self._seeds[:] = 0.0
        return self._by_name(self._seeds)

    def slopes(self, positions: np.ndarray) -> Slopes:
        self._run(positions, np.arange(self.size // WIDTH), gradient := np.empty_like(self.normals))
        slopes = self._slopes.copy()
        return Slopes(slopes[: -self.states], slopes[-self.states :], gradient)
