"""Black's volatility at each strike: puts below the forward and calls above it, then inverted.

Errors go through the inversion as intervals, not by a slope, since a wing's price bends sharply.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..multilevel.driver import Stop
from ..problem.black import Black
from ..problem.goal import Goal, Tolerance
from ..problem.payoff import PayoffReader
from ..problem.problem import Problem, ProblemError
from ..problem.schemes.tailored.scheme import Tailored
from ..rounding import NONZERO
from .solution import Solution, Solver, Verdict

_SPAN = 2  # errors on either side, as in a 95% interval
_ROUGH_FORWARD = Goal(relative=1e-3)  # it only says which side of the money a strike is on
_SAMPLED_FORWARD = 0.5  # of TOL; on the same paths, its error may add to that of the prices
_NUDGE = 1e-6  # of the forward, to see how the volatility moves with it


def _price_tolerance(black: Black, goal: Tolerance, share: float, prices: np.ndarray) -> np.ndarray:
    prices = np.clip(np.nan_to_num(prices), 0.0, black.ceiling)
    volatility = np.nan_to_num(black.volatility(prices), posinf=0.0)
    step = _SPAN * share * goal(volatility)
    gaps = np.abs([black.price(volatility + side * step) - prices for side in (1, -1)])
    return np.asarray(gaps.min(axis=0) / _SPAN)


@np.errstate(all="ignore")
def _per_price(black: Black, prices: Solution) -> np.ndarray:
    """How far the volatility moves for each unit of the price's error, on its worse side."""
    step = _SPAN * np.maximum(prices.rmse, _NUDGE * np.abs(prices.estimate)) + NONZERO
    low, middle, high = (black.volatility(prices.estimate + k * step) for k in (-1, 0, 1))
    is_inside = (middle > 0) & np.isfinite(high + step)
    return np.where(is_inside, np.maximum(high - middle, middle - low) / step, np.inf)


def _per_forward(black: Black, prices: np.ndarray) -> np.ndarray:
    nudged = black._replace(forward=black.forward * (1 + _NUDGE))
    with np.errstate(invalid="ignore"):
        change = nudged.volatility(prices) - black.volatility(prices)
    return np.asarray(np.nan_to_num(np.abs(change), posinf=0.0) / (_NUDGE * black.forward))


def _joined(sides: list[tuple[np.ndarray, Solution]]) -> Solution:
    """In the order of the strikes, with the levels of the one that is nearest to missing TOL."""
    order = np.concatenate([places for places, _ in sides]).argsort()
    parts = [solution for _, solution in sides]
    misses = [np.log(part.rmse + NONZERO) - np.log(part.tolerance + NONZERO) for part in parts]
    worst = int(np.argmax([miss.max() for miss in misses]))

    def gathered(arrays: Sequence[np.ndarray]) -> np.ndarray:
        return np.asarray(np.concatenate(arrays)[order])

    checks = [part.cross_check for part in parts if part.cross_check]
    is_checked = len(checks) == len(parts)
    return replace(
        parts[worst],
        estimate=gathered([part.estimate for part in parts]),
        bias=gathered([part.bias for part in parts]),
        standard_error=gathered([part.standard_error for part in parts]),
        stop=next((part.stop for part in parts if part.stop != Stop.FINISHED), Stop.FINISHED),
        warnings=tuple(dict.fromkeys(w for part in parts for w in part.warnings)),
        cross_check=Verdict(*map(gathered, zip(*checks, strict=True))) if is_checked else None,
        tabulated=int(misses[worst].argmax()),
    )


def _named(strikes: np.ndarray) -> str:
    others = f" and {strikes.size - 1} more" * (strikes.size > 1)
    return f"the strike {strikes[0]:g}{others}"


def _outside_the_bounds(black: Black, prices: Solution) -> list[str]:
    if (is_above := prices.estimate >= black.ceiling).all():
        raise ProblemError(
            "quantity",
            f"at {_named(black.strikes)} the option costs more than any volatility gives, since "
            "the underlying can fall below 0; ask for the price of a call or a put",
        )
    faults = (
        (is_above, "is above what any volatility gives, so there is none"),
        (prices.estimate <= 0, "cannot be told from 0, so the volatility is shown as 0"),
    )
    return [f"At {_named(black.strikes[at])}, the price {text}." for at, text in faults if at.any()]


def _forward(problem: Problem, goal: Tolerance, solve: Solver) -> Solution:
    mean = PayoffReader(problem.model, ()).mean_of(problem.quantity.observables[0])
    factor = mean.factor
    found = solve(replace(problem, quantity=mean), [lambda v: goal(factor * v) / abs(factor)])
    errors = abs(factor) * found.bias, abs(factor) * found.standard_error
    return replace(
        found, estimate=factor * found.estimate, bias=errors[0], standard_error=errors[1]
    )


def solve_volatility(problem: Problem, goals: Sequence[Tolerance], solve: Solver) -> Solution:
    """The forward is the one that the drift fixes, or else it is estimated too."""
    calls = replace(problem.quantity, implies_volatility=False)
    strikes, proven = calls.thresholds[:, 0], Tailored().fitted(problem).true_mean(problem)
    rough = _forward(problem, _ROUGH_FORWARD, solve) if proven is None else None
    forward = float(rough.estimate[0]) if rough else proven or 0.0
    if rough and math.isnan(forward):
        return Solution.unknown(rough.stop, rough.method, strikes.size, goals[-1])
    if forward <= 0:
        message = f"its forward is {forward:.3g}, and Black's volatility needs one above 0"
        raise ProblemError("quantity", f"{message}; ask for the price of a call or a put")
    black, sides = Black(forward, strikes, problem.model.horizon), []
    share = _SAMPLED_FORWARD if rough else 1.0
    for sign, is_own in ((-1.0, strikes < forward), (1.0, strikes >= forward)):
        if is_own.any():
            own = black._replace(strikes=strikes[is_own])
            options = replace(problem, quantity=replace(calls, sign=sign).at(own.strikes))
            aims = [partial(_price_tolerance, own, goal, share) for goal in goals]
            sides.append((np.flatnonzero(is_own), solve(options, aims)))
    prices = _joined(sides)
    if not rough:
        return _inverted(black, prices, goals[-1])
    slopes = _per_forward(black, prices.estimate)
    wanted = goals[-1](np.nan_to_num(black.volatility(prices.estimate), posinf=0.0))
    aim = (share * wanted / (slopes + NONZERO))[slopes > 0].min(initial=forward)
    mean = _forward(problem, Goal(min(float(aim), float(rough.tolerance[0]))), solve)
    mean = mean if mean.rmse < rough.rmse else replace(rough, stop=mean.stop)
    # A strike that the better forward has passed changes sides, by parity.
    black = black._replace(forward=float(mean.estimate[0]))
    intrinsic = np.maximum(np.where(strikes < forward, -1, 1) * (black.forward - strikes), 0.0)
    found = _inverted(black, replace(prices, estimate=prices.estimate - intrinsic), goals[-1])
    slopes = slopes + NONZERO
    return replace(
        found,
        bias=found.bias + slopes * mean.bias,
        standard_error=found.standard_error + slopes * mean.standard_error,
        stop=mean.stop if found.stop == Stop.FINISHED else found.stop,
        warnings=tuple(dict.fromkeys([*found.warnings, *mean.warnings])),
    )


@np.errstate(invalid="ignore")
def _inverted(black: Black, prices: Solution, goal: Tolerance) -> Solution:
    slopes, volatility = _per_price(black, prices), black.volatility(prices.estimate)
    volatility[np.isinf(volatility)] = math.nan

    def through(errors: np.ndarray) -> np.ndarray:
        return np.where(np.isfinite(slopes), errors * slopes, np.inf)

    if check := prices.cross_check:
        check = Verdict(through(check.gap), through(check.resolution), check.confirms)
    return replace(
        prices,
        estimate=volatility,
        bias=through(prices.bias),
        standard_error=through(prices.standard_error),
        tolerance=goal(np.nan_to_num(volatility)),
        warnings=(*_outside_the_bounds(black, prices), *prices.warnings),
        cross_check=check,
    )
