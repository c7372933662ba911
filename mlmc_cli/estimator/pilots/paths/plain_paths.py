"""A few unsmoothed paths show how far the observables spread, and along what."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...execution.pool import Pool
from ...execution.task import Task
from ...method import Method
from ...problem.first_times import size_when_stopped
from ...problem.model import Model
from ...problem.problem import Problem
from ...problem.quantity import WEIGHT_ROW, Quantity
from ...problem.smoothing import IN_TIME
from ...problem.structure import is_deterministic
from ...rounding import NONZERO, UNDERFLOW
from ...sampling.sampler import Accuracy, Integrand, LevelSampler
from ...smoothing.probe import Probe
from .bumps import Bump, size_bump, with_units
from .stable_grid import Grid, find_stable_grid
from .time_features import find_time_features
from .traced_paths import TracedPaths

_BLOCKS = 4  # 128 paths place the quartiles to about a tenth of the spread
_NORMAL_QUARTILE_RANGE = 1.35  # in standard deviations
_THINNEST = 1e-6  # of a spread; states that are closer are one state
_NOISELESS = 1e-4  # of its size; a formula that spreads less is measured by that instead
_FEWEST_OPEN = 2  # paths within a payoff's gates; one alone may lie where the weight vanishes
_NORMAL_PEAK = 0.4  # of the standard normal density


@dataclass(frozen=True, eq=False)
class PlainPaths:
    model: Model
    """As it was written. A scheme may have added noise to that of the traced paths."""
    grid: Grid
    traced: TracedPaths
    values: np.ndarray
    """Shaped (sample, observable), each times the quantity's sign."""
    gradients: np.ndarray
    """In the standardised terminal Brownian values, shaped (sample, observable, motion)."""
    spreads: np.ndarray
    """Each observable's scale, robust against outliers."""
    bump: Bump | None
    """Of a sensitivity's parameter."""
    weight: float = 0.0
    """The root mean square of a payoff's weight, if it is a formula."""
    known_base: int = 1
    """Steps below which an earlier run, much like the next, found no level worth having."""

    def as_traced(self, problem: Problem) -> Problem:
        traced = self.traced.problem
        if not problem.quantity.gradient:
            return replace(problem, model=traced.model)
        return Problem(traced.model, problem.quantity.with_gradient(traced.quantity.gradient))

    @property
    def steps(self) -> int:
        return self.grid.steps

    @cached_property
    def is_deterministic(self) -> bool:
        """Paths that differ disprove it at once; only the formulas can prove it."""
        return not np.ptp(self.values) and is_deterministic(self.traced.problem)

    @property
    def sensitivity(self) -> float:
        """How fast the observable moves with a sensitivity's parameter; else 1."""
        return float(self.spreads[0] / self.bump.size) if self.bump else 1.0

    @property
    def side(self) -> int:
        return self.bump.side if self.bump else 0

    @property
    def window_units(self) -> np.ndarray:
        """What a `bandwidth` is measured in: each observable's spread, or for a sensitivity the
        change in the parameter that moves the observable so far."""
        return self.spreads / self.sensitivity

    @cached_property
    def _axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The principal deviations and axes of the values, each in units of its own deviation."""
        scores = (self.values - self.values.mean(axis=0)) / (self.values.std(axis=0) + NONZERO)
        _, sizes, axes = np.linalg.svd(scores / len(scores) ** 0.5, full_matrices=False)
        return np.maximum(sizes, _THINNEST), axes

    @property
    def thinness(self) -> float:
        """In spreads: the least deviation of the observables, which correlation makes small."""
        return float(self._axes[0].min()) if self.spreads.size > 1 else 1.0

    def distances_to(self, points: np.ndarray) -> np.ndarray:
        """In deviations, allowing for correlation. `points` are shaped (point, observable)."""
        (sizes, axes), scores = self._axes, (points - self.values.mean(axis=0)) / self.spreads
        return np.asarray(np.linalg.norm(scores @ axes.T / sizes, axis=1))

    def natural_size(self, problem: Problem) -> float:
        """How large the quantity is at a typical threshold; what one sample can be worth."""
        quantity, unit = problem.quantity, float(self.window_units[0])
        if quantity.payoff:
            return self.weight / unit ** (quantity.order if quantity.sensitivity else 0)
        size = float(self.spreads[0]) if quantity.is_payoff else self.sensitivity
        if quantity.is_dirac:
            size *= float(np.prod(_NORMAL_PEAK / self.spreads))
        return size / unit ** (quantity.order - 1)


def _spread(values: np.ndarray, threshold: float) -> float:
    """Where every path is absorbed at 0, only the threshold tells the units."""
    ordered = np.sort(values)
    quartiles = ordered[3 * ordered.size // 4] - ordered[ordered.size // 4]
    sizes = quartiles / _NORMAL_QUARTILE_RANGE, values.std(), abs(values[0]), threshold
    return next((float(size) for size in sizes if size > UNDERFLOW), 1.0)


def _scales(quantity: Quantity, spreads: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """By formula: a change that matters. A weight counts by its size, not by its spread."""
    scales = np.append(spreads[0], np.maximum(spreads, _NOISELESS * sizes)[1:])
    if quantity.payoff:
        scales[WEIGHT_ROW] = max(scales[WEIGHT_ROW], sizes[WEIGHT_ROW])
    return scales


def _weight(quantity: Quantity, values: np.ndarray) -> float:
    """Where the gates are open, if enough paths show that."""
    is_open = values[:, 0] > quantity.thresholds.min()
    is_telling = quantity.gate_rows and is_open.sum() >= _FEWEST_OPEN
    weights = values[is_open if is_telling else slice(None), WEIGHT_ROW]
    return float(np.sqrt(np.mean(weights**2))) or 1.0


def draw_plain_paths(problem: Problem, method: Method, pool: Pool) -> PlainPaths:
    quantity = problem.quantity
    observed, count = replace(problem, quantity=quantity.at([])), len(quantity.observables)
    thresholds = (observed.quantity if quantity.quantile else quantity).thresholds
    traced = TracedPaths.of(observed, method, pool)
    # A direction in time must not depend on the base, or a result's config would not repeat it.
    base_steps = 1 if method.direction in IN_TIME else method.first_steps
    features = find_time_features(traced.problem)
    grid = find_stable_grid(traced, thresholds, base_steps, features)
    integrand = Integrand(traced.problem, traced.scheme, Probe(), method.seed)
    sampler = LevelSampler(integrand, grid.steps, Accuracy(), pilot=True)
    blocks = pool.run([Task(sampler, range(block, block + 1)) for block in range(_BLOCKS)])
    samples = np.concatenate([block.lane_means.T for block in blocks])
    if any(block.failures for block in blocks) and samples.any():
        samples = samples[samples.any(axis=1)]  # the kernel gives a failed path all zeros
    samples = samples.reshape(len(samples), len(quantity.formulas), -1)
    values, gradients = samples[:, :, 0], samples[:, :count, 1:]
    gradients[:, :, traced.aimless] = 0.0
    farthest = np.zeros(len(quantity.formulas))
    farthest[:count] = np.abs(thresholds).max(axis=0, initial=0.0)
    spreads, traced = np.array([*map(_spread, values.T, farthest)]), traced.drawn(grid.steps)
    sizes = np.sqrt(np.mean(values**2, axis=0))
    bump, scales = None, _scales(quantity, spreads, sizes)
    if quantity.gradient:
        bump, traced = Bump(1.0), with_units(traced, problem, scales, features)
    elif quantity.sensitivity:
        bump = size_bump(traced, problem, scales, features)
    weight = _weight(quantity, values) if quantity.payoff else 0.0
    if problem.has_survival:  # paths that hardly come near have tiny weights, and prove nothing
        running = float((values[:, 0] < 0).mean())
        early, late = (size_when_stopped(problem, time) for time in (0.0, problem.model.horizon))
        weight = max(weight, early, running * late)
    observed_parts = values[:, :count], gradients, spreads[:count]
    return PlainPaths(problem.model, grid, traced, *observed_parts, bump, weight)
