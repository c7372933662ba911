"""A control variate for a call or a put: the asset or its average, whose mean the drift gives.

With a multiple b between 0 and 1, a sample is (1 − b) calls and b puts, by their parity. So its
tail is never heavier than the call's own, and under a heavy one it is a put alone.
"""

from dataclasses import replace

import numpy as np

from ..method import ENSEMBLE
from ..sampling.sampler import Control, Integrand
from .choose_accuracy import AccuracyTuner
from .trials import Trials

_BLOCKS = 16  # 512 paths place the multiple to about 0.03
_TRIED = (0.0, 0.5, 1.0)  # a variance is a parabola in it
_CANDIDATES = np.arange(21) / 20  # round, so that other processors' rounding seldom changes it
_WEIGHTS = (1.0, 4.0)  # of the base and of one correction; Sobol points do less for corrections
_WORTH_A_PILOT = 1e5  # plain samples; Sobol points then need no more than every level starts with
_REQUIRED_GAIN = 0.85  # in effort; the control takes a quadrature of its own


def parity_mean(integrand: Integrand) -> float | None:
    """Of the observable, with the quantity's sign."""
    quantity = integrand.problem.quantity
    mean = integrand.scheme.true_mean(integrand.problem) if quantity.has_a_parity else None
    return None if mean is None else quantity.sign * mean


def _best_multiple(tried: np.ndarray) -> float:
    """From the variances of the base and of a correction, for each multiple that was tried."""
    parabolas = np.linalg.solve(np.vander(_TRIED), tried)
    variances = np.maximum(np.vander(_CANDIDATES, len(_TRIED)) @ parabolas, 0.0)
    efforts = np.sqrt(variances) @ _WEIGHTS
    best = int(efforts.argmin())
    return 0.0 if efforts[best] > _REQUIRED_GAIN * efforts[0] else float(_CANDIDATES[best])


def with_control(trials: Trials, tuner: AccuracyTuner) -> Integrand:
    integrand, is_call = tuner.integrand, trials.problem.quantity.is_call
    if trials.has_a_heavy_tail and (mean := parity_mean(integrand)) is not None:
        return replace(integrand, control=Control(1.0, mean) if is_call else None)
    is_at_the_end = not trials.problem.path_functions  # one exact step leaves little to control
    if (integrand.is_exact and is_at_the_end) or trials.method.sampler == ENSEMBLE:
        return integrand
    if not (is_call or integrand.scheme.traits.series):  # Sobol points do as much for a put
        return integrand
    samples = (
        trials.plain.natural_size(trials.problem) / trials.design_points.tolerance.min()
    ) ** 2
    if samples < _WORTH_A_PILOT or (mean := parity_mean(integrand)) is None:
        return integrand
    if not trials.may_add("control"):
        return integrand
    candidates = [replace(integrand, control=Control(b, mean) if b else None) for b in _TRIED]
    runs = [trials.run(each, tuner.first_guess(0), _BLOCKS) for each in candidates]
    by_output = np.array([[m.variance_fine, m.variance] for m in runs]).transpose(2, 0, 1)
    best = tuple(map(_best_multiple, by_output))
    if not any(best):
        return integrand
    return replace(integrand, control=Control(best if len(best) > 1 else best[0], mean))
