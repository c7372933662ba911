"""The method that was asked, or where numerical smoothing fails, the one that needs no roots."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..method import ENSEMBLE
from ..pilots.choose_direction import plainest_direction
from ..pilots.flaws import Flaw
from ..pilots.trials import Trials
from ..problem.goal import Tolerance
from ..problem.problem import ProblemError
from ..problem.smoothing import LIKELIEST
from ..problem.structure import moves_jumps
from ..rounding import PATH_ROUNDING
from ..sampling.sampler import Accuracy
from ..smoothing import baseline_for
from ..smoothing.smoothed_difference import SmoothedDifference
from ..smoothing.unsmoothed import Unsmoothed
from .bandwidth import solve_with_bandwidth
from .expectation import solve
from .solution import Solution
from .warnings import recovery_warning

_DEAR_STEP = 40.0  # counted work; a step that draws a χ² has more
_MANY_STRIKES = 8  # about the factor by which a call needs more samples without smoothing
_ONLY_TIMES = (
    "All the noise that reaches the quantity also decides when jumps come, so there is no "
    "direction to smooth along."
)


def without_needless_smoothing(trials: Trials) -> tuple[Trials, tuple[str, ...]]:
    """Where no path and no shift moves the observable, there is no direction to smooth along."""
    quantity, plain, paths = trials.problem.quantity, trials.plain, trials.design_points.paths
    moves = trials.design_points or plain.gradients.any() or paths.unshifted.lengths.any()
    if paths.tracer.timing_motions and not (plain.is_deterministic or plain.gradients.any()):
        ways = paths.untimed(np.vstack([trials.design_points.headings, paths.unshifted.units.T]))
        if trials.method.smoother.finds_roots and np.abs(ways).max() < PATH_ROUNDING:
            is_pinned = trials.method.smoothing != "auto"
            return with_baseline(trials), (_ONLY_TIMES,) * is_pinned
        return trials, ()
    if (moves or trials.problem.can_stop) and not plain.is_deterministic:
        return trials, ()
    if plain.is_deterministic and (quantity.is_dirac or quantity.quantile):
        raise ProblemError(
            "quantity",
            "no noise reaches the state in question, so it takes one value and has no density; "
            "give it a volatility above 0, or ask for a cdf",
        )
    reach = "reaches" if plain.is_deterministic else "was seen to reach"
    warning = f"No noise {reach} the quantity, so there is nothing to smooth."
    is_derived = quantity.needs_differences or plain.side or not plain.is_deterministic
    plainest = baseline_for(quantity) if is_derived else Unsmoothed()
    return trials.using(smoothing=plainest.name), (warning,)


def with_baseline(trials: Trials) -> Trials:
    """It keeps the shifts that an open direction would have brought."""
    direction = LIKELIEST if trials.method.direction == "auto" else trials.method.direction
    return trials.using(smoothing=baseline_for(trials.problem.quantity).name, direction=direction)


def with_needed_smoothing(trials: Trials) -> Trials:
    """An ensemble has no line to smooth along, and a stopped path jumps at too many places on any.
    A reflected one has as many kinks, too many for the quadrature of a continuous payoff.
    Some derivatives have no tangent, and on the bound of a parameter's domain a tangent is
    singular, so those are differences of smoothed values."""
    method, problem = trials.method, trials.problem
    quantity = problem.quantity
    is_continuous = quantity.is_payoff and quantity.is_continuous
    is_rough = problem.can_stop or (problem.noisy_walls and is_continuous)
    if method.sampler == ENSEMBLE or (is_rough and method.smoothing == "auto"):
        return with_baseline(trials)
    is_on_a_bound = (
        (bump := trials.plain.bump) and bump.is_on_a_bound and method.smoothing == "auto"
    )
    has_no_tangent = quantity.needs_differences or is_on_a_bound or moves_jumps(problem)
    if not has_no_tangent or method.smoother.has_bandwidth:
        return trials
    if trials.flaw and method.smoothing == "auto":
        return with_baseline(trials)
    return trials.using(smoothing=SmoothedDifference.name)


def _suited_to_the_scheme(trials: Trials) -> Trials:
    """A finite difference cuts off the tail of wild tangents. And a payoff is continuous already,
    while its quadrature would take dozens of dear walks, and err at their kinks."""
    problem, traits, method = trials.problem, trials.traits, trials.method
    quantity, scheme, motion = problem.quantity, trials.plain.traced.scheme, problem.private_motion
    has_dear_turns = traits.is_kinked and scheme.cuts_steps(problem.model)
    if method.smoothing != "auto" or not (traits.has_dear_steps or has_dear_turns):
        return trials
    work = scheme.step_work(len(problem.model.states), motion, traits.shares_nodes)
    is_dear = traits.is_discontinuous or not trials.has_a_free_motion or work.per_walk > _DEAR_STEP
    is_dear &= not (method.M_Lag or method.TOL_Newton)
    if traits.has_wild_tangents and not (is_dear or trials.flaw):
        return trials.using(smoothing=SmoothedDifference.name)
    wants_baseline = traits.has_wild_tangents or (quantity.is_payoff and quantity.is_continuous)
    return with_baseline(trials) if is_dear and wants_baseline else trials


def _suited_to_many_strikes(trials: Trials) -> Trials:
    """Unless Black's formula serves them all, each takes a dozen walks to smooth. On one exact step
    that still pays, by what Sobol points gain; over several levels it does not."""
    quantity, method = trials.problem.quantity, trials.method
    is_open = method.smoothing == "auto" and not (method.M_Lag or method.TOL_Newton)
    is_many = quantity.has_strikes and len(quantity.points) >= _MANY_STRIKES
    if not (is_open and is_many and quantity.is_payoff) or trials.traits.is_exact:
        return trials
    if not (direction := plainest_direction(trials)).dimension:
        return with_baseline(trials)
    smoothed = trials.integrand(direction)
    bare = replace(smoothed, smoothing=Unsmoothed())
    costs = [trials.run(each, Accuracy(), 1).cost for each in (smoothed, bare)]
    return with_baseline(trials) if costs[0] > _MANY_STRIKES * costs[1] else trials


def _attempt(trials: Trials, goals: Sequence[Tolerance]) -> Solution | Flaw:
    if trials.flaw and trials.method.smoothing == "auto":
        return trials.flaw
    return (solve_with_bandwidth if trials.method.smoother.has_bandwidth else solve)(trials, goals)


def _remedy(flaw: Flaw, trials: Trials) -> Trials:
    """Each uses up a choice that was open, so there is an end to them."""
    if flaw is Flaw.HEAVY_TAIL:
        # Two quadratures of huge numbers would leave a heavy tail in their difference.
        is_open = trials.asked.smoothing == "auto"
        return replace(with_baseline(trials) if is_open else trials, has_a_heavy_tail=True)
    if flaw is Flaw.TOO_MANY_WAYS:
        return with_baseline(trials).using(sampler=ENSEMBLE)
    if flaw is Flaw.FALSE_TANGENTS:
        return trials.using(smoothing=SmoothedDifference.name)
    may_have_a_pole = flaw is Flaw.UNRESOLVED_ROOTS and trials.problem.quantity.needs_quadrature
    if may_have_a_pole and trials.method.sampler == "auto":
        # The means of Sobol's few scramblings would be too skewed for their standard error.
        trials = trials.using(sampler="random")
    return with_baseline(trials)


def solve_or_recover(trials: Trials, goals: Sequence[Tolerance]) -> Solution:
    trials, warnings = without_needless_smoothing(trials)
    trials = with_needed_smoothing(_suited_to_many_strikes(_suited_to_the_scheme(trials)))
    while isinstance(outcome := _attempt(trials, goals), Flaw):
        trials = _remedy(outcome, trials)
        warnings = (recovery_warning(outcome, trials.method),)
    return replace(outcome, warnings=(*warnings, *outcome.warnings))
