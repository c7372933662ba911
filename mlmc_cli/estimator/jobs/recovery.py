"""The method that was asked, or where numerical smoothing fails, the one that needs no roots."""

from collections.abc import Sequence
from dataclasses import replace

from ..exploration.flaws import Flaw
from ..pilots.trials import Trials
from ..problem.goal import Tolerance
from ..problem.problem import ProblemError
from ..problem.smoothing import LIKELIEST
from ..smoothing import baseline_for
from ..smoothing.unsmoothed import Unsmoothed
from .bandwidth import solve_with_bandwidth
from .expectation import solve
from .solution import Solution
from .warnings import recovery_warning

_DEAR_STEP = 40.0  # counted work; a step that draws a χ² has more


def without_needless_smoothing(trials: Trials) -> tuple[Trials, tuple[str, ...]]:
    """Where no path and no push moves the observable, there is no direction to smooth along."""
    quantity, plain = trials.problem.quantity, trials.plain
    moves = trials.routes or plain.gradients.any() or trials.routes.paths.unpushed.lengths.any()
    if moves and not plain.grid.is_deterministic:
        return trials, ()
    if quantity.is_dirac or quantity.quantile:
        raise ProblemError(
            "quantity",
            "no noise reaches the state in question, so it takes one value and has no density; "
            "give it a volatility above 0, or ask for a cdf",
        )
    reach = "reaches" if plain.grid.is_deterministic else "was seen to reach"
    warning = f"No noise {reach} the quantity, so there is nothing to smooth."
    return trials.using(smoothing=Unsmoothed.name), (warning,)


def with_baseline(trials: Trials) -> Trials:
    """It keeps the tilts that an open direction would have brought."""
    direction = LIKELIEST if trials.method.direction == "auto" else trials.method.direction
    return trials.using(smoothing=baseline_for(trials.problem.quantity).name, direction=direction)


def _is_too_dear_to_smooth(trials: Trials) -> bool:
    """A payoff is continuous already. Its quadrature takes dozens of sweeps, and errs at kinks."""
    problem, traits, method = trials.problem, trials.traits, trials.method
    is_open = method.smoothing == "auto" and not (method.M_Lag or method.TOL_Newton)
    if not (is_open and problem.quantity.is_payoff and traits.draws_chi_squared) or traits.is_exact:
        return False
    scheme, states = trials.plain.traced.scheme, len(problem.model.states)
    work = scheme.step_work(states, problem.private_driver, traits.shares_nodes)
    moves_nodes = any(problem.private_driver in (None, *nodes.drivers) for nodes in traits.nodes)
    return traits.has_jumps or moves_nodes or work.per_sweep > _DEAR_STEP


def _attempt(trials: Trials, goals: Sequence[Tolerance]) -> Solution | Flaw:
    if trials.flaw and trials.method.smoothing == "auto":
        return trials.flaw
    return (solve_with_bandwidth if trials.method.smoother.has_bandwidth else solve)(trials, goals)


def solve_or_recover(trials: Trials, goals: Sequence[Tolerance]) -> Solution:
    trials, warnings = without_needless_smoothing(trials)
    if _is_too_dear_to_smooth(trials):
        trials = with_baseline(trials)
    if isinstance(outcome := _attempt(trials, goals), Flaw):
        trials = with_baseline(trials)
        warnings = (recovery_warning(outcome, trials.method),)
        outcome = _attempt(trials, goals)
    assert isinstance(outcome, Solution)
    return replace(outcome, warnings=(*warnings, *outcome.warnings))
