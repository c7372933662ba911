"""What the pilots found out, as far as the error bar depends on it."""

from typing import NamedTuple

import numpy as np

from ..method import ENSEMBLE
from ..problem.structure import has_kinks
from .directions.terminal import Direction
from .importance.coverage import Coverage
from .importance.windows import window_shares
from .paths.barrier_at_start import steps_at_barriers
from .paths.edge_at_zero import steps_to_resolve_zero
from .paths.traced_paths import middle
from .trials import Trials


class Findings(NamedTuple):
    natural_size: float
    plausible_size: np.ndarray
    """By output: of the answer, as far as typical paths tell, whatever a few wild ones do."""
    smoothed_share: float
    """Of the noise of the whole path."""
    is_deterministic: bool
    is_smooth: bool
    """Whether the formulas prove that no sample lies on a branch of its own, as past a kink."""
    usual: np.ndarray
    min_steps: int
    """Of a finest level whose bias test can be believed."""
    folds_are_suspect: bool
    """Whether a falling path hints at roots too close for any scan."""
    coverage: Coverage
    time_jump: np.ndarray
    """By output. Over the steps, it bounds the bias from jumps in time that fall between nodes."""
    steps_at_zero: np.ndarray
    """By output. Coarser grids cannot tell its threshold from a state's edge at 0."""
    steps_at_barriers: np.ndarray
    """By output. On coarser grids, a barrier beside the start halves the weak order."""
    dismissed: np.ndarray
    """By output, as a share of TOL: mass so far out that no grid or reach was chosen for it."""


def _plausible_size(trials: Trials) -> np.ndarray:
    quantity, size = trials.problem.quantity, trials.plain.natural_size(trials.problem)
    if quantity.is_dirac or quantity.sensitivity or trials.design_points.modes:
        return np.asarray(size + trials.design_points.masses.sum(axis=0))
    distances = np.abs(trials.plain.values - quantity.thresholds[:, 0])
    return size + quantity.is_weighted * np.array([middle(column) for column in distances.T])


def findings_of(trials: Trials, direction: Direction, bandwidths: tuple[float, ...]) -> Findings:
    problem, plain, design_points = trials.problem, trials.plain, trials.design_points
    quantity, is_clipped = problem.quantity, direction.moves_a_clipped_state(problem.model)
    coverage = trials.coverage(direction)
    time_jump = plain.grid.time_jump * coverage.event_size / 2
    if bandwidths and not (direction.dimension or trials.method.sampler == ENSEMBLE):
        coverage = coverage.within(window_shares(bandwidths, plain))
    for_tails = design_points.paths.steps // 2 if design_points.paths.steps > plain.steps else 0
    for_zero = steps_to_resolve_zero(problem, trials.traits.exact_edges)
    return Findings(
        natural_size=plain.natural_size(problem),
        plausible_size=_plausible_size(trials),
        smoothed_share=direction.share_of_path(design_points),
        is_deterministic=plain.is_deterministic,
        is_smooth=not (has_kinks(problem) or trials.traits.is_kinked),
        usual=design_points.usual * quantity.is_probability,
        min_steps=max(plain.grid.least_finest, for_tails, int(for_zero.max()) * quantity.is_dirac),
        folds_are_suspect=quantity.is_joint
        or (quantity.is_dirac and problem.is_linear and is_clipped),
        coverage=coverage,
        time_jump=time_jump,
        steps_at_zero=for_zero,
        steps_at_barriers=steps_at_barriers(design_points.paths, quantity.thresholds[:, 0]),
        dismissed=design_points.dismissed * (not (plain.is_deterministic or quantity.is_joint)),
    )
