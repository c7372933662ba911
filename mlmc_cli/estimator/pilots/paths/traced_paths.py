"""A few paths in the pilots' own hands, to be shifted about and differentiated.

A shift is a path vector (see `sampling/importance.py`), added to every path's standard normals.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...execution.pool import Pool
from ...kernel.job import HISTORY, NO_GRADIENT
from ...kernel.tracer import Trace, Tracer
from ...method import Method
from ...problem.problem import Problem
from ...problem.quantity import WEIGHT_ROW
from ...problem.schemes.scheme import Scheme
from ...problem.structure import feeding_states
from ...rounding import NONZERO
from ...sampling.work import GRADIENT_WALKS

_BUNDLES = 4  # 64 paths; the noise in a mean over fewer spoils what Sobol points gain along it
_BUMP = 1e-6  # of a parameter's size: above rounding, and below any curvature


def unit(vector: np.ndarray) -> np.ndarray:
    return vector / (math.sqrt(np.vdot(vector, vector)) + NONZERO)


def middle(values: np.ndarray) -> float:
    """The median, at a twentieth of NumPy's fixed cost. NaN counts as the largest value."""
    (ordered := values.copy()).sort()
    return float(ordered.item((ordered.size - 1) // 2) + ordered.item(ordered.size // 2)) / 2


class Slopes(NamedTuple):
    """The last axis is the path."""

    values: np.ndarray
    units: np.ndarray
    """The gradients as flat unit vectors; 0 where a path is flat or undefined."""
    lengths: np.ndarray
    states: np.ndarray

    def sense(self, shift: np.ndarray) -> float:
        """−1 if the observable falls along it on these paths, else 1."""
        return -1.0 if (shift @ self.units).sum() < 0 else 1.0

    def mean_unit(self) -> np.ndarray:
        """Gradients that oppose their own sum are turned round first."""
        along = self.units.sum(axis=1) + self.units[:, self.lengths.argmax()]
        return unit(self.units @ np.where(along @ self.units < 0, -1.0, 1.0))


@dataclass(frozen=True, eq=False)
class TracedPaths:
    problem: Problem
    scheme: Scheme
    seed: int
    pool: Pool
    tracer: Tracer
    feeding: list[int]
    """The states that the observables depend on."""
    root: np.ndarray
    """Of the correlation matrix."""
    increments: np.ndarray
    """Shaped (step, Brownian motion, path)."""
    normals: np.ndarray
    """That the first half of the paths were drawn from; the second half mirrors them."""
    group: int = 0
    focus: int = 0
    """Which of the quantity's formulas, or then of the states, the paths show first."""

    @classmethod
    def of(cls, problem: Problem, method: Method, pool: Pool) -> "TracedPaths":
        return cls.under(method.stepper, problem, method.seed, pool)

    @classmethod
    def under(cls, scheme: Scheme, problem: Problem, seed: int, pool: Pool) -> "TracedPaths":
        """With no paths yet. Its problem has any further Brownian motions that the scheme needs."""
        scheme = scheme.fitted(problem)
        problem = scheme.with_its_noise(problem)
        tracer = pool.compiled(lambda: Tracer(problem, scheme))
        feeding = feeding_states(problem.quantity.formulas, problem.model)
        root, none = problem.model.correlation_root(), np.zeros(0)
        return cls(problem, scheme, seed, pool, tracer, feeding, root, none, none)

    @property
    def steps(self) -> int:
        return len(self.increments)

    @property
    def shape(self) -> tuple[int, int]:
        """Of a path vector."""
        return self.steps, len(self.root)

    @property
    def dt(self) -> float:
        return self.problem.model.horizon / self.steps

    @property
    def aimless(self) -> list[int]:
        """Brownian motions that are only squared, so that no shift or direction should use them."""
        noise = self.problem.bridge_noise
        return [*([] if self.scheme.traits.is_exact else noise.heights), *noise.timing]

    @property
    def is_redrawn(self) -> bool:
        """Whether the paths of another grid draw some of their noise anew."""
        return bool(self.aimless) or self.scheme.cuts_steps(self.problem.model)

    def leaving(self, motions: Sequence[int], vectors: np.ndarray) -> np.ndarray:
        """The part of vectors in independent normals (their last axis) that moves none of them."""
        if not motions:
            return vectors
        moving = self.root[list(motions)]
        return np.asarray(vectors @ (np.eye(len(self.root)) - np.linalg.pinv(moving) @ moving))

    def untimed(self, lines: np.ndarray) -> np.ndarray:
        """Of flat path vectors or terminal values, the part that y may move."""
        by_step = lines.reshape(-1, len(self.root))
        return self.leaving(self.tracer.timing_motions, by_step).reshape(lines.shape)

    def watching(self, row: int) -> "TracedPaths":
        return self if row == self.focus else replace(self, focus=row)

    def along(self, names: tuple[str, ...]) -> "TracedPaths":
        """With one derivative of a gradient alone."""
        return replace(self, problem=self.problem.along(names), tracer=self.tracer.along(names))

    def watching_states(self) -> list["TracedPaths"]:
        return [self.watching(len(self.problem.quantity.formulas) + i) for i in self.feeding]

    def _in_focus(self, trace: Trace) -> np.ndarray:
        shown = np.vstack([trace.values, trace.states]) if self.focus else trace.values
        return shown[self.focus : self.focus + len(self.problem.quantity.observables)]

    def drawn(self, steps: int, group: int = 0) -> "TracedPaths":
        """In mirrored pairs, so that so few paths still have the right centre."""
        shape = steps, len(self.root), self.tracer.lanes // 2
        normals = np.random.default_rng([self.seed, steps, group]).standard_normal(shape)
        increments = np.empty((*shape[:2], self.tracer.lanes))  # large ones are slow to copy
        half, mirrored = increments[..., : shape[2]], increments[..., shape[2] :]
        np.multiply(normals, (self.problem.model.horizon / steps) ** 0.5, out=half)
        if self.problem.model.correlation is not None:
            half[:] = self.root @ half
        np.negative(half, out=mirrored)
        return replace(self, increments=increments, normals=normals, group=group)

    @cached_property
    def bundles(self) -> list["TracedPaths"]:
        """These paths and more like them, where a few would be too noisy."""
        return [self, *(self.drawn(self.steps, group) for group in range(1, _BUNDLES))]

    @cached_property
    def unshifted(self) -> Slopes:
        return self.slopes()

    def noise_along(self, heading: np.ndarray) -> np.ndarray:
        """How far each path's own noise has shifted it that way."""
        half = heading @ self.normals.reshape(heading.size, -1)
        return np.append(half, -half)

    def antithetic(self) -> "TracedPaths":
        return replace(self, increments=self.increments[np.arange(self.steps) ^ 1])

    def coarsened(self) -> "TracedPaths":
        return replace(self, increments=self.increments[::2] + self.increments[1::2])

    @cached_property
    def refined(self) -> "TracedPaths":
        """The same Brownian paths, with a node halfway through each step."""
        bridges = self.drawn(self.steps, _BUNDLES).increments
        halves = np.stack([self.increments + bridges, self.increments - bridges], axis=1) / 2
        return replace(self, increments=halves.reshape(2 * self.steps, *bridges.shape[1:]))

    def _as_increments(self, shift: np.ndarray | None) -> np.ndarray:
        if shift is None:
            return np.zeros(self.shape)
        return np.asarray(shift.reshape(self.shape) @ (self.root * self.dt**0.5))

    def _charge(self, walks: float) -> None:
        self.pool.charge(walks * self.tracer.lanes * self.steps * len(self.problem.model.states))

    def _trace(
        self,
        increments: np.ndarray,
        shift: np.ndarray,
        amounts: Any,
        of: int = NO_GRADIENT,
        bump: float = 0.0,
    ) -> Trace:
        return self.tracer(increments, self.dt, shift, amounts, of, bump, (self.seed, self.group))

    def run(self, shift: np.ndarray | None = None, amounts: float | np.ndarray = 1.0) -> Trace:
        self._charge(1)
        trace = self._trace(self.increments, self._as_increments(shift), amounts)
        return Trace(self._in_focus(trace), *trace[1:])

    def weights(self, shift: np.ndarray | None = None) -> np.ndarray:
        """Of a payoff, whether its gates are open or not; 0 where it is undefined."""
        return np.nan_to_num(self.watching(WEIGHT_ROW).run(shift).values[0], posinf=0.0, neginf=0.0)

    def history(self) -> np.ndarray:
        """The states on the way, shaped (time, state, path)."""
        return self._trace(self.increments, np.zeros(self.shape), 0.0, HISTORY).history

    def first_steps(self, count: int) -> Trace:
        self._charge(count / self.steps)
        return self._trace(self.increments[:count], np.zeros(self.shape)[:count], 0.0)

    @np.errstate(all="ignore")
    def slopes(
        self, shift: np.ndarray | None = None, amounts: float | np.ndarray = 1.0, of: int = 0
    ) -> Slopes:
        """`of` counts on from the focus."""
        self._charge(GRADIENT_WALKS)
        trace = self._trace(self.increments, self._as_increments(shift), amounts, self.focus + of)
        gradient = trace.gradient
        if aimless := self.aimless:
            gradient[:, aimless] = 0.0
        if self.problem.model.correlation is not None:
            gradient = self.root @ gradient
        gradient = gradient.reshape(-1, self.tracer.lanes)
        lengths = np.sqrt(np.einsum("ij,ij->j", gradient, gradient))
        if not math.isfinite(sum(lengths.tolist())):
            is_lost = ~np.isfinite(lengths)
            gradient[:, is_lost], lengths[is_lost] = 0.0, 0.0
        gradient *= np.sign(lengths) / (lengths + NONZERO)
        return Slopes(self._in_focus(trace)[0], gradient, lengths * self.dt**0.5, trace.states)

    def changes(self, bump: float, shift: np.ndarray | None = None) -> np.ndarray:
        """Of the formulas and then the states, from the focus on, as the parameter moves."""
        self._charge(2)
        moved = self._as_increments(shift)
        there, here = (self._trace(self.increments, moved, 1.0, bump=b) for b in (bump, 0.0))
        return np.vstack([there.values - here.values, there.states - here.states])[self.focus :]

    @np.errstate(all="ignore")
    def sensitivity(self, shift: np.ndarray | None = None, least_size: float = 0.0) -> float:
        """The root mean square of the observable's derivative in that parameter. Of a gradient's,
        each in its own unit, the largest."""
        if gradient := self.problem.quantity.gradient:
            each = ((self.along(names), unit) for names, unit, _ in gradient)
            return max(unit * own.sensitivity(shift, least_size * unit) for own, unit in each)
        bump = _BUMP * max(self.problem.parameter_size, least_size)
        # The smaller side: the other may leave the parameter's domain, or cross a jump.
        rates = np.fmin(*(np.abs(self.changes(b, shift)[0]) for b in (bump, -bump))) / bump
        rates = rates[np.isfinite(rates)]
        return float(np.sqrt(np.mean(rates**2))) if rates.size else 0.0
