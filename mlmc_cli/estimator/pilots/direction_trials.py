"""Which of two directions is cheaper, by a short run of each on the same paths."""

import math

import numpy as np

from ..limits import MAX_REACH
from ..rounding import NONZERO
from ..sampling.moments import Moments
from ..sampling.sampler import Accuracy
from .directions.terminal import Direction
from .trials import Trials

_TRIAL_BLOCKS = 8  # 256 paths show folds that occur once in a hundred
_TRIAL_ACCURACY = Accuracy(1e-4, reach=6.0)  # enough to compare variances
_SUSPECT_KURTOSIS = 20  # well above a smooth integrand's; it hints at near-folds
_TOLERATED_FOLDS = 0.01  # of the paths, where a fold costs only a scan
EASILY_SEEN = 500  # samples, which every level starts with
_CHANCE_ERRORS = 3  # standard errors by which two trials may differ by chance


def _trial(direction: Direction, trials: Trials) -> Moments:
    reach = _TRIAL_ACCURACY.reach + math.floor(trials.design_points.rarity.max())
    accuracy = _TRIAL_ACCURACY._replace(
        always_scan=not trials.problem.has_plain_edges, reach=min(reach, MAX_REACH)
    )
    return trials.run(trials.integrand(direction), accuracy, _TRIAL_BLOCKS)


def _folds_more(bold: Moments, careful: Moments, trials: Trials) -> bool:
    extra_folds = bold.fold_share + bold.doubt - careful.fold_share - careful.doubt
    return extra_folds > (0.0 if trials.problem.quantity.sits_on_roots else _TOLERATED_FOLDS)


def samples_needed(direction: Direction, trials: Trials) -> float:
    """On every level, to meet each design point, or where all are rare to rule out a surprise."""
    design_points, coverage = trials.design_points, trials.coverage(direction)
    samples = coverage.samples_needed(design_points.tolerance)
    if design_points.all_rare and not direction.lines:
        to_meet = 1 / (design_points.at_main(coverage.chances, 1.0) + NONZERO)
        to_rule_out = coverage.event_size / design_points.tolerance
        return max(samples, float(np.minimum(to_meet, to_rule_out).max()))
    return samples


def _effort(pair: Moments, trials: Trials, missed: float | np.ndarray = 0.0) -> float:
    """Roughly Σ √(V_l C_l) / TOL, whose square is the work: the base, and two levels at β = γ."""
    refinement = max(trials.steps / trials.least_base, 1)
    deviation = np.sqrt(pair.variance_fine + missed) + 2 * np.sqrt(pair.variance * refinement)
    return float(
        (deviation / trials.design_points.tolerance).max() * math.sqrt(pair.cost / refinement)
    )


def _overlooked(pair: Moments, other: Moments, usual: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The variance that a trial must have, to have missed mass that another one found.

    `size` is what a sample that it has not seen may be worth.
    """
    errors = np.sqrt((pair.variance_fine + other.variance_fine) / pair.samples)
    gaps = (
        np.abs(other.mean_fine - usual) - np.abs(pair.mean_fine - usual) - _CHANCE_ERRORS * errors
    )
    return np.asarray(np.maximum(gaps, 0.0) * np.maximum(gaps * pair.samples, size))


def is_cheaper(bold: Direction, careful: Direction, trials: Trials, gain: float) -> bool:
    pairs, model = [_trial(each, trials) for each in (bold, careful)], trials.problem.model
    is_riskier = bold.moves_a_clipped_state(model) > careful.moves_a_clipped_state(model)
    if is_riskier and _folds_more(pairs[0], pairs[1], trials):
        return False

    def effort(direction: Direction, pair: Moments, other: Moments) -> float:
        samples = max(samples_needed(direction, trials), EASILY_SEEN)
        missed = _overlooked(
            pair, other, trials.design_points.usual, trials.coverage(direction).event_size
        )
        return _effort(pair, trials, missed) + math.sqrt(samples * pair.cost)

    return gain * effort(bold, *pairs) < effort(careful, *pairs[::-1])


def steepest_pays(steepest: Direction, safe: Direction, trials: Trials) -> bool:
    """Whether it is cheaper, and folds no more often."""
    problem, quantity = trials.problem, trials.problem.quantity
    # A clipped state puts kinks and folds into f(y). Quadrature resolves kinks badly, and the
    # trial below could not tell those folds from a nonlinear observable's own.
    minds_clipping = quantity.needs_quadrature or (quantity.is_dirac and not problem.is_linear)
    minds_clipping &= not trials.traits.is_exact  # one exact step has its kink in any direction
    if minds_clipping and steepest.moves_a_clipped_state(problem.model):
        return False
    bold = _trial(steepest, trials)
    is_suspect = bold.fold_share or bold.failures or (bold.kurtosis > _SUSPECT_KURTOSIS).any()
    if not (is_suspect or trials.traits.shares_draws):
        return True
    careful = _trial(safe, trials)
    if _folds_more(bold, careful, trials):
        return False
    return _effort(bold, trials) < _effort(careful, trials)
