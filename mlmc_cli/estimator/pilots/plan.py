"""Run the pilots in turn, and settle every automatic choice that does not depend on the levels."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..method import Method
from ..problem.goal import Tolerance
from .choose_accuracy import AccuracyTuner
from .choose_direction import choose_direction
from .choose_sampler import sobol_pays
from .choose_witness import WitnessPlan, choose_witness
from .coverage import Coverage
from .directions import Direction
from .edge_at_zero import steps_to_resolve_zero
from .flaws import Flaw, is_blind
from .trials import Trials
from .windows import window_shares


class Findings(NamedTuple):
    """What the pilots found out, as far as the error bar depends on it."""

    natural_size: float
    smoothed_share: float
    """Of the noise of the whole path."""
    is_deterministic: bool
    min_steps: int
    """Of a finest level whose bias test can be believed."""
    folds_are_suspect: bool
    """Whether a falling path hints at roots too close for any scan."""
    coverage: Coverage
    time_jump: np.ndarray
    """By output. Over the steps, it bounds the bias from jumps in time that fall between nodes."""
    steps_at_zero: np.ndarray
    """By output. Coarser grids cannot tell its threshold from a state's edge at 0."""
    dismissed: np.ndarray
    """By output, as a share of TOL: mass so far out that no grid or reach was chosen for it."""
    aliased_steps: int = 0
    """The finest grid that the witness has since shown to miss what other grids see."""


@dataclass(frozen=True)
class Plan:
    method: Method
    """With the direction, sampler and extrapolation decided."""
    tuner: AccuracyTuner
    witness: WitnessPlan
    findings: Findings
    fallback: str | None
    """A safe direction to start again with, should the chosen one prove to fold."""
    may_turn: bool
    """Whether the likeliest path is left to try, should the witness dispute this direction."""
    flaw: Flaw | None
    warnings: tuple[str, ...]


def make_plan(trials: Trials, goal: Tolerance, bandwidths: tuple[float, ...] = ()) -> Plan:
    method = trials.method
    choice = choose_direction(trials)
    tuner = AccuracyTuner(trials, trials.integrand(choice.direction, bandwidths), goal)
    flaw = _flaw(trials, choice.direction, tuner) if method.smoother.finds_roots else None

    sampler, extrapolation, base_steps = method.sampler, method.extrapolation, method.base_steps
    if extrapolation == "auto":  # fixed base steps ask for the textbook estimator
        extrapolation = "richardson" if base_steps == "auto" else "none"
    if base_steps == "auto":
        base_steps = trials.least_base
    if sampler == "auto":
        sampler = "sobol" if sobol_pays(trials, tuner) else "random"
    tuner.integrand = replace(tuner.integrand, sobol=sampler == "sobol")
    decided = replace(
        method,
        direction=choice.direction.setting,
        sampler=sampler,
        extrapolation=extrapolation,
        base_steps=base_steps,
    )
    witness, findings = (
        choose_witness(trials, tuner.integrand),
        _findings(trials, choice.direction, bandwidths),
    )
    is_terminal = len(choice.direction.basis) == 1 and not choice.direction.steering
    may_turn = method.direction == "auto" and is_terminal
    warnings = (*choice.warnings, *_base_warnings(trials))
    return Plan(decided, tuner, witness, findings, choice.fallback, may_turn, flaw, warnings)


def _base_warnings(trials: Trials) -> list[str]:
    base, least = trials.method.base_steps, trials.plain.grid.least_base
    if trials.method.first_steps >= least:
        return []
    remedy = (
        "so the levels start finer."
        if base == "auto"
        else f"and level 0 has {base:,}. Raise base_steps."
    )
    return [
        f"On fewer than {least:,} time steps the paths blow up, or miss what the coefficients do "
        f"in time, {remedy}"
    ]


def _flaw(trials: Trials, direction: Direction, tuner: AccuracyTuner) -> Flaw | None:
    problem, line = trials.problem, direction.line(trials.routes)
    has_every_root = problem.is_linear or tuner.choose_scan(trials.plain.steps)
    if problem.quantity.is_dirac and line is not None and is_blind(line, trials.routes):
        return trials.flaw or Flaw.BLIND_DIRECTION
    return trials.flaw or (None if has_every_root else Flaw.TOO_MANY_ROOTS)


def _findings(trials: Trials, direction: Direction, bandwidths: tuple[float, ...]) -> Findings:
    problem, plain, routes = trials.problem, trials.plain, trials.routes
    quantity, is_clipped = problem.quantity, direction.moves_a_clipped_state(problem.model)
    coverage = trials.coverage(direction)
    time_jump = plain.grid.time_jump * coverage.event_size / 2
    if bandwidths:
        coverage = coverage._replace(
            event_size=coverage.event_size / window_shares(bandwidths, plain)
        )
    for_tails = routes.paths.steps // 2 if routes.paths.steps > plain.steps else 0
    for_zero = steps_to_resolve_zero(problem)
    return Findings(
        plain.natural_size(problem),
        direction.share_of_path(routes),
        plain.grid.is_deterministic,
        max(plain.grid.least_finest, for_tails, int(for_zero.max()) * quantity.is_dirac),
        quantity.is_joint or (quantity.is_dirac and problem.is_linear and is_clipped),
        coverage,
        time_jump,
        for_zero,
        routes.dismissed * (not (plain.grid.is_deterministic or quantity.is_joint)),
    )
