"""The law of a first time, from problems that end at each time in question.

Its CDF is the chance of having stopped by the horizon, and its density the slope of that.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from .first_times import Line, first_times_in, smoothed
from .formula import (
    ABOVE,
    AT,
    REACHES,
    Formula,
    applied,
    difference,
    evaluate,
    name,
    names_in,
    number,
    substituted,
)
from .model import HORIZON, TIME, Model
from .over_the_path import dates_of
from .payoff import PayoffReader
from .problem import Problem
from .time_switches import SAME_TIME
from .timetable import scheduled

_MOST_POINTS = 8  # of a CDF, each a run of its own; more are quicker unsmoothed, on shared paths


class FirstTimeLaw(NamedTuple):
    """Of an observable that is slope × (first time − root)."""

    model: Model
    stop: Formula
    slope: float
    root: float
    weighs: bool
    """Whether survival weights may be used."""

    @classmethod
    def of(cls, problem: Problem, weighs: bool) -> "FirstTimeLaw | None":
        model, (observable, *_) = problem.model, problem.quantity.observables
        stops, is_dated = first_times_in(observable), any(map(dates_of, problem.path_functions))
        if is_dated or not (stops and (line := Line.of(observable, stops[-1], model))):
            return None
        return cls(model, stops[-1], line.slope, evaluate(line.root, model.start), weighs)

    @property
    def has_random_start(self) -> bool:
        return not names_in(self.stop).isdisjoint(dict(self.model.random_starts))

    @property
    def starts_stopped(self) -> bool:
        return not self.has_random_start and bool(
            evaluate(self.stop.arguments[0], self.model.start)
        )

    def until(self, time: float, has_stopped: bool = True, is_density: bool = False) -> Problem:
        """The chance that it has stopped by then, or has not; or the derivative of that in time."""

        def fixed(formula: Formula) -> Formula:
            return substituted(formula, {HORIZON: number(self.model.horizon)})

        model, moving = self.model, [HORIZON] * is_density
        model = replace(
            model,
            horizon=time,
            drift=tuple(map(fixed, model.drift)),
            diffusion=tuple(tuple(map(fixed, row)) for row in model.diffusion),
            walls=tuple(wall._replace(level=fixed(wall.level)) for wall in model.walls),
            random_starts=tuple((x, fixed(start)) for x, start in model.random_starts),
            jumps=tuple(jump.mapped(fixed) for jump in model.jumps),
        )
        ends = applied(AT, name(TIME), fixed(self.stop)), name(HORIZON)
        event = (
            applied(ABOVE, difference(*ends[::-1]))
            if has_stopped
            else applied(REACHES, difference(*ends))
        )
        quantity = PayoffReader(model, moving).mean_of(smoothed(event, model, moving, self.weighs))
        return scheduled(Problem(model, quantity.derivative(moving) if is_density else quantity))


def by_points(problem: Problem, weighs: bool) -> list[Problem | float]:
    """For the density or the CDF of a first time, a problem or a known value at each point."""
    horizon, quantity = problem.model.horizon, problem.quantity
    is_few = quantity.is_probability and len(quantity.points) <= _MOST_POINTS
    is_plain = not (quantity.quantile or quantity.formula or quantity.sensitivity)
    if not (
        is_plain and (quantity.is_density or is_few) and (law := FirstTimeLaw.of(problem, weighs))
    ):
        return []
    is_before = quantity.is_density or quantity.sign * law.slope < 0
    scale = quantity.factor / abs(law.slope) ** quantity.is_density

    def at(time: float) -> Problem | float:
        if abs(time / horizon - 1) < SAME_TIME:  # where the paths that never stop end
            time = math.inf if quantity.is_probability and is_before != quantity.strict else horizon
        if not 0 < time <= horizon:
            return scale * (quantity.is_probability and is_before == (time > 0))
        own = law.until(time, is_before, quantity.is_density)
        return replace(own, quantity=replace(own.quantity, factor=scale * own.quantity.factor))

    times = [law.root + point / law.slope for (point,) in quantity.points]
    return (
        [] if 0 in times and (law.has_random_start or law.starts_stopped) else list(map(at, times))
    )
