"""The seam between driver and kernel: a level sampler and a range of blocks give `Moments`.

A sampler is plain data, and its moments depend on nothing else. So it may run on any thread or
machine, today or after a restart, and give the same digits.

A `description` lists all that the samples depend on, and checkpoints are keyed on it. It is a
stored format: never rename an entry, and add one only where a new feature is in use.
"""

import hashlib
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..limits import LANES, MAX_PATH_VALUES
from ..problem.formula import as_lists
from ..problem.jumps import mean_total
from ..problem.model import Jump, Matrix, Model
from ..problem.problem import Problem
from ..problem.quantity import Payoff
from ..problem.schemes.scheme import Scheme
from ..problem.smoothing import Smoothing
from ..problem.structure import has_kinks
from .importance import ImportanceSampling
from .work import FAMILY, GRADIENT_WALKS, NORMAL_WORK, RESAMPLING_WORK, path_work

Description = dict[str, Any]

# Guesses at the work of a path that has not been run yet. They cut requests into tasks, so a
# change here moves the last digits of results.
_NEWTON_WALKS = 4  # to find one root on the fine and the coarse path
_SCAN_WALKS = 24  # for each unit of `scan_density`
_SHARED_WALKS = 8  # a compromise, since only the paths show whether they do
_FIXED_STEPS = 4  # the cost of a path beside its steps
_DRAW_WORK = 6  # one increment, with its mixing
_TURN_WORK = 30  # a step to the next jump

_SPLITTING_TIMES = 64  # from one to the next, a way of six deviations gains under one

key_of = json.JSONEncoder(sort_keys=True).encode
"""A description as text, which is equal for equal descriptions."""


class Accuracy(NamedTuple):
    """How hard one time grid works on its roots and integrals."""

    newton_tolerance: float = 1e-9
    laguerre_points: int = 0
    """0 is the exact normal tail."""
    always_scan: bool = False
    """Otherwise one increasing root is assumed until a path shows the contrary."""
    scan_density: int = 1
    """Scan nodes per unit of y. For a joint density, scanning means more starting points."""
    reach: float = 8.0
    """Roots beyond this |y| are ignored."""
    room: float = math.inf
    """From the threshold to a state's edge. A root's residual is within the tolerance of that."""

    def description(self) -> Description:
        return {
            "newton_tolerance": self.newton_tolerance,
            "laguerre_points": self.laguerre_points,
            "always_scan": self.always_scan,
            "scan_density": self.scan_density,
            "reach": self.reach,
        } | ({"room": self.room} if math.isfinite(self.room) else {})


class Control(NamedTuple):
    """A call is sampled as its payoff less a multiple of the observable, plus that one's mean."""

    multiple: float | tuple[float, ...]
    """For a curve, one at each point."""
    mean: float


class Ensemble(NamedTuple):
    """A sample is the weighted sum over a family whose paths are split and thinned."""

    floor: float
    """A probability too small to pursue."""
    usual: tuple[float, ...]
    """As that of `ImportanceSampling`."""
    times: int = _SPLITTING_TIMES
    """How often, on a grid that has that many steps."""


def _described(payoff: Payoff) -> Description:
    edges = {"gates": payoff.gates, "switches": payoff.switches}
    return {"weight": as_lists(payoff.weight)} | {
        k: list(map(as_lists, v)) for k, v in edges.items()
    }


def _described_jump(jump: Jump) -> Description:
    times = key_of(list(map(as_lists, jump.times))).encode()
    return {
        "rate": as_lists(jump.rate),
        "times": jump.times and hashlib.sha256(times).hexdigest(),
        "marks": jump.marks,
        "to": [(state, as_lists(new)) for state, new in jump.to],
    }


def _further_parts(model: Model) -> Description:
    clock = key_of(list(map(as_lists, model.clock))).encode()
    return {
        "walls": [(*wall[:2], as_lists(wall.level), wall.absorbs) for wall in model.walls],
        "drawn": model.drawn,
        "random_starts": [(state, as_lists(start)) for state, start in model.random_starts],
        "jumps": list(map(_described_jump, model.jumps)),
        "clock": model.clock and hashlib.sha256(clock).hexdigest(),
    }


@dataclass(frozen=True)
class Integrand:
    """All that the levels of one estimator have in common."""

    problem: Problem
    scheme: Scheme
    smoothing: Smoothing
    seed: int
    sobol: bool = False
    directions: Matrix = ()
    """Terminal values to smooth along: orthonormal rows, in independent Brownian coordinates."""
    scales: tuple[float, ...] = ()
    """The observables' spreads; for a smoothing with a bandwidth, that at each output."""
    importance: ImportanceSampling | None = None
    control: Control | None = None
    ensemble: Ensemble | None = None
    side: int = 0
    """±1 if a finite difference steps that way alone, to stay within its parameter's domain."""
    is_retimed: bool = False
    """Whether the noise that the scheme's `clock` names runs on it, where paths share its nodes."""

    @property
    def lines(self) -> tuple[np.ndarray, ...]:
        return self.importance.lines if self.importance else ()

    @property
    def dimension(self) -> int:
        """Of y, the part of the noise that is integrated out."""
        return len(self.directions or self.lines)

    @property
    def least_steps(self) -> int:
        """On a coarser grid, one Brownian motion may not part the states of a joint density,
        and an ensemble is split too seldom."""
        least = 2 << (len(self.lines) - 1).bit_length() if len(self.lines) > 1 else 1
        return self.problem.model.aligned(self.ensemble.times if self.ensemble else least)

    @property
    def max_steps(self) -> int:
        """A backward pass keeps every variable at every node."""
        model = self.problem.model
        if not self.pulls_back:
            return model.max_steps
        return min(model.max_steps, MAX_PATH_VALUES // self.problem.most_variables)

    @cached_property
    def pulls_back(self) -> bool:
        """Whether its outputs are a gradient, by the adjoint."""
        smoothing = self.smoothing
        return (
            bool(self.problem.quantity.gradient) and smoothing.finds_roots > smoothing.has_bandwidth
        )

    @property
    def is_exact(self) -> bool:
        """Whether every grid gives the true mean, so that one level is enough."""
        return self.scheme.traits.is_exact

    @property
    def reads_halves(self) -> bool:
        """Whether a coarse step needs the two fine steps' increments, and not just their sums."""
        return self.scheme.traits.shares_draws or bool(self.problem.bridged) or self.cuts_steps

    @property
    def cuts_steps(self) -> bool:
        return self.scheme.cuts_steps(self.problem.model)

    @property
    def can_draw_as_it_goes(self) -> bool:
        """Whether no increment depends on a later one, and one walk of each path reads them all."""
        model = self.problem.model
        is_plain = not (
            self.sobol or self.dimension or self.importance or model.drawn or model.jumps
        )
        has_one_walk = not (self.problem.quantity.sensitivity or self.smoothing.runs_slope_walk)
        return (
            is_plain
            and has_one_walk
            and bool(self.problem.bridged)
            and not self.scheme.traits.nodes
        )

    @property
    def can_be_retimed(self) -> bool:
        """Shifts are aimed in calendar time, and bridges and differences read the noise so."""
        is_plain = not (self.shift_count or self.problem.bridged or self.smoothing.has_bandwidth)
        return bool(self.scheme.traits.clock) and is_plain and self.dimension <= 1

    @property
    def shift_count(self) -> int:
        return len(self.importance.shifts) if self.importance else 0

    @property
    def outputs(self) -> int:
        return self.smoothing.outputs(self.problem)

    @property
    def uses_quadrature(self) -> bool:
        return self.smoothing.finds_roots and self.problem.quantity.needs_quadrature

    def description(self) -> Description:
        model, quantity = self.problem.model, self.problem.quantity
        definitions = [(name, as_lists(formula)) for name, formula in model.definitions]
        return (
            {
                "states": list(model.states.items()),
                "parameters": list(model.parameters.items()),
                "drift": list(map(as_lists, model.drift)),
                "diffusion": [list(map(as_lists, row)) for row in model.diffusion],
                "horizon": model.horizon,
                "nonnegative": model.nonnegative,
                "correlation": model.correlation,
                "observables": list(map(as_lists, quantity.observables)),
                "points": quantity.points,
                "weight": quantity.weight.value,
                "dirac": quantity.is_dirac,
                "sign": quantity.sign,
                "strict": quantity.strict,
                "sensitivity": quantity.sensitivity,
                "scheme": self.scheme.name,
                "smoothing": self.smoothing.name,
                "seed": self.seed,
                "sobol": self.sobol,
                "directions": self.directions,
                "scales": self.scales if self.smoothing.reads_scales(quantity) else (),
            }
            | ({"steering": self.importance.description} if self.importance else {})
            | ({"control": self.control} if self.control else {})
            | ({"ensemble": self.ensemble} if self.ensemble else {})
            | ({"revision": self.scheme.revision} if self.scheme.revision else {})
            | ({"side": self.side} if self.side else {})
            | ({"retimed": True} if self.is_retimed else {})
            | ({"clipped": True} if self.problem.reads_an_overshoot else {})
            | ({"payoff": _described(quantity.payoff)} if quantity.payoff else {})
            | ({"order": quantity.order} if quantity.order > 1 else {})
            | ({"definitions": definitions} if definitions else {})
            | ({"discount": as_lists(quantity.discount)} if quantity.discount else {})
            | ({"strikes": True} if quantity.has_strikes else {})
            | ({"gradient": quantity.gradient} if quantity.gradient else {})
            | {key: entries for key, entries in _further_parts(model).items() if entries}
        )

    @cached_property
    def unseeded(self) -> str:
        """Equal for integrands that differ in their seed alone."""
        return self.key.replace(f'"seed": {self.seed},', "")

    @cached_property
    def key(self) -> str:
        return key_of(self.description())


@dataclass(frozen=True)
class LevelSampler:
    """P on `steps` time steps, minus P on half as many if there is a `coarse` accuracy."""

    integrand: Integrand
    steps: int
    fine: Accuracy
    coarse: Accuracy | None = None
    pilot: bool = False
    """Pilots draw from streams of their own, so no choice is judged on the samples it is for."""
    lanes: int = LANES
    cold: bool = False
    """Solve the fine path from scratch, as the next level will when it is the coarse one."""
    only: int | None = None
    """The one output whose moments are kept, if not all."""

    def description(self) -> Description:
        """Beside that of its integrand."""
        return (
            {
                "steps": self.steps,
                "fine": self.fine.description(),
                "coarse": self.coarse and self.coarse.description(),
                "pilot": self.pilot,
                "lanes": self.lanes,
                "cold": self.cold,
            }
            | ({"finds_kinks": True} if self._scans_kinks else {})
            | ({} if self.only is None else {"only": self.only})
        )

    @property
    def _scans_kinks(self) -> bool:
        """Checkpoints without that entry may hold samples that lack the roots beside a kink."""
        problem = self.integrand.problem
        return self.fine.always_scan and problem.quantity.is_dirac and has_kinks(problem)

    @cached_property
    def key(self) -> str:
        """Among the samplers of one integrand."""
        return key_of(self.description())

    @property
    def stream(self) -> int:
        """Of random numbers: one for each grid, pilot or not, with a coarse path or without."""
        return self.steps << 2 | self.pilot << 1 | (self.coarse is not None)

    @cached_property
    def rough_block_work(self) -> int:
        """A guess at a block's counted work, to size tasks by; it must not depend on timings."""
        model, quantity = self.integrand.problem.model, self.integrand.problem.quantity
        if ensemble := self.integrand.ensemble:
            grids, own = (
                1 + bool(self.coarse),
                self.integrand.scheme.step_work(len(model.states), None, False),
            )
            step = (
                NORMAL_WORK * model.motions + (sum(own) + path_work(self.integrand.problem)) * grids
            )
            resampling = RESAMPLING_WORK * grids * min(ensemble.times, self.steps // grids)
            whole = self.steps * step + resampling + grids * self._rough_jump_work
            return round(LANES * FAMILY * whole)
        walks = _NEWTON_WALKS + 2 * self.fine.laguerre_points * quantity.needs_quadrature
        walks *= len(quantity.formulas) // len(quantity.observables)
        walks *= len(quantity.points) * self.integrand.dimension
        if quantity.has_strikes and not quantity.sensitivity:  # they may share their walks
            walks //= min(len(quantity.points) or 1, _SHARED_WALKS)
        if self.integrand.pulls_back:
            walks = round(GRADIENT_WALKS * walks / len(quantity.gradient))
        walks += 1 + _SCAN_WALKS * self.fine.scan_density * self.fine.always_scan
        step_work = (_DRAW_WORK + self.integrand.shift_count) * model.motions
        step_work += walks * (len(model.states) + round(path_work(self.integrand.problem)))
        return LANES * ((self.steps + _FIXED_STEPS) * step_work + walks * self._rough_jump_work)

    @property
    def _rough_jump_work(self) -> int:
        """A step takes as many turns as its busiest lane has jumps."""
        if not (model := self.integrand.problem.model).jumps:
            return 0
        mean = mean_total(model)
        return round(_TURN_WORK * min(LANES * mean / 2, mean + 2 * math.sqrt(mean * self.steps)))

    @property
    def bare_path_work(self) -> float:
        """Of one unsmoothed pseudo-random path on this grid."""
        model = self.integrand.problem.model
        return (
            self.steps * (NORMAL_WORK * model.motions + len(model.states)) + self._rough_jump_work
        )
