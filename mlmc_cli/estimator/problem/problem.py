"""A quantity of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .bridges import BridgeNoise, bridge_of_wall, bridges_of, sides_of
from .formula import (
    AT,
    EXTREMA,
    ONE,
    OVER_THE_PATH,
    RUNNING,
    STOPS,
    SURVIVAL,
    ZERO,
    Formula,
    evaluate,
    is_linear,
    names_in,
    rewritten,
)
from .model import HORIZON, TIME, Model, Wall
from .over_the_path import is_continuous, is_fixed, path_functions, stop_of
from .proofs import is_calm_at, overshooting_states
from .quantity import Payoff, Quantity


class ProblemError(ValueError):
    """The problem cannot be solved as stated; `key` is the config key to change."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def _argument(formula: Formula) -> Formula | None:
    """What a function of the path reads. On a date, it may read another."""
    if formula.operation not in OVER_THE_PATH or stop_of(formula):
        return None
    return rewritten(formula.arguments[0], _argument if formula.operation == AT else lambda f: f)


@dataclass(frozen=True)
class Problem:
    model: Model
    quantity: Quantity
    written: "Problem | None" = field(default=None, repr=False, compare=False)
    """Its value, before its first times were rewritten and its dates were put on a grid."""
    parts: tuple["Problem | float", ...] = field(default=(), repr=False, compare=False)
    """For each point of a curve, a better problem of its own, or its value by definition."""

    @cached_property
    def is_linear(self) -> bool:
        """Whether the observables are linear in the states, and read none of them clipped."""
        return not any(map(self.sees_clipped, self.quantity.observables))

    @cached_property
    def has_plain_edges(self) -> bool:
        """Whether all that has roots is linear in the states and in functions of the path of such.
        Its roots are then as few as those of the states themselves."""
        if not (self.path_functions or self.quantity.payoff):
            return self.is_linear
        payoff = self.quantity.payoff
        edges = payoff.edges if payoff else self.quantity.observables
        return all(is_linear(rewritten(edge, _argument), self.model.states) for edge in edges)

    @cached_property
    def reads_an_overshoot(self) -> bool:
        """Whether it matters in the limit that linear observables read states as max(state, 0)."""
        model, quantity = self.model, self.quantity
        linear = [f for f in quantity.observables if is_linear(f, model.states)]
        states = set().union(*map(names_in, linear)) & model.states.keys()
        if quantity.payoff or (quantity.is_probability and len(states) == 1):
            return False  # `sees_clipped` knows by itself
        return not (
            states.isdisjoint(model.nonnegative) or states.isdisjoint(overshooting_states(model))
        )

    def sees_clipped(self, observable: Formula) -> bool:
        """Whether an observable reads `nonnegative` states as max(state, 0).

        A linear one reads them as they are, which keeps a slope for Newton to follow. But a path
        that has overshot 0 must not cross a threshold that one resting at 0 would not.
        """
        model, quantity = self.model, self.quantity
        if quantity.payoff or self.reads_an_overshoot or not is_linear(observable, model.states):
            return True
        states = names_in(observable) & model.states.keys()
        if not (quantity.is_probability and states <= set(model.nonnegative)):
            return False

        def signed(overshot: str | None = None) -> float:
            at = model.start | {name: -1.0 * (name == overshot) for name in states}
            return float(quantity.sign * evaluate(observable, at | {TIME: model.horizon}))

        resting = signed()
        falls = {signed(state) < resting for state in states}
        excesses = [resting - quantity.sign * point for (point,) in quantity.points]
        return any(falls == {e > 0 if quantity.strict else e >= 0} for e in excesses)

    @property
    def parameter_size(self) -> float:
        """A first guess at the scale of a sensitivity's parameters. It may be far too small."""
        return min(abs(self.model.start[name]) or 1.0 for name in self.quantity.sensitivity)

    @property
    def moving(self) -> tuple[str, ...]:
        """A sensitivity's parameters, and the numbers that are made of them."""
        return (*self.quantity.sensitivity, *dict(self.model.definitions))

    def bumped(self, bump: float) -> dict[str, float]:
        """The value of every name at time 0, with a sensitivity's parameters moved."""
        values = self.model.start
        values |= {name: values[name] + bump for name in self.quantity.sensitivity}
        for name, formula in self.model.definitions:
            if name not in self.quantity.sensitivity:
                values[name] = evaluate(formula, values)
        return values

    def along(self, names: tuple[str, ...]) -> "Problem":
        """With one derivative of its gradient alone."""
        return replace(self, quantity=replace(self.quantity, sensitivity=names, gradient=()))

    @property
    def derivatives(self) -> list["Problem"]:
        """Each that it asks for. Moved together, they might cancel."""
        own = [self.along(partial.names) for partial in self.quantity.gradient]
        return own or [self] * bool(self.quantity.sensitivity)

    def at(self, values: Mapping[str, float]) -> "Problem":
        model = self.model
        states, parameters = (
            {n: values[n] for n in each} for each in (model.states, model.parameters)
        )
        model = replace(model, states=states, parameters=parameters, horizon=values[HORIZON])
        return replace(self, model=model)

    @cached_property
    def path_functions(self) -> list[Formula]:
        return path_functions(self.quantity.formulas)

    @property
    def most_variables(self) -> int:
        """That a scheme carries from step to step."""
        carried = len(self.model.states) + len(self.path_functions) + len(self.bridged)
        if jumps := self.model.jumps:
            carried += self.model.motions + sum(2 + jump.normals for jump in jumps)
        return 2 * carried + self.model.motions

    @property
    def watched(self) -> list[Formula]:
        """What its functions of the path read at all times."""
        return [each.arguments[0] for each in self.path_functions if is_continuous(each)]

    @property
    def extrema(self) -> list[Formula]:
        """What remembers the furthest that a path has gone."""
        return [each for each in self.path_functions if each.operation in (*EXTREMA, *STOPS)]

    @cached_property
    def stops(self) -> list[Formula]:
        """Those that chance decides."""
        stops = (each for each in self.path_functions if each.operation in STOPS)
        return [stop for stop in stops if not names_in(stop).isdisjoint(self.model.states)]

    @property
    def has_survival(self) -> bool:
        return any(stop.operation == SURVIVAL for stop in self.stops)

    @property
    def can_stop(self) -> bool:
        """Whether a path that just misses a level ends far from one that touches it."""
        return bool(self.stops) or any(wall.absorbs for wall in self.model.walls)

    @cached_property
    def noisy_walls(self) -> list[Wall]:
        """Where the noise dies out at a wall, no path touches it and comes back within a step."""
        moved = (own.at(own.bumped(own.parameter_size / 2)).model for own in self.derivatives)
        models = [self.model, *moved] if self.model.walls else []
        return [w for w in self.model.walls if not all(is_calm_at(w, model) for model in models)]

    @cached_property
    def _drawn_bridges(self) -> list[Formula]:
        drawing = (each for each in self.path_functions if each.operation != SURVIVAL)
        own = (bridge for each in drawing for bridge in bridges_of(each, self.model.states))
        return list(dict.fromkeys([*map(bridge_of_wall, self.noisy_walls), *own]))

    @cached_property
    def bridged(self) -> list[Formula]:
        """Its bridges, each as a continuous extremum."""
        own = (b for each in self.path_functions for b in bridges_of(each, self.model.states))
        return list(dict.fromkeys([*self._drawn_bridges, *own]))

    def barrier_sides(self, values: Mapping[str, float]) -> np.ndarray:
        """At time 0, of each stop, and each jump that continuous extrema alone decide: −1, 0 or 1.

        Paths that start beyond a barrier have all met it, so the answer has a kink there. It has a
        step where T passes the time of a model's jump, so those are listed too.
        """
        quantity, states = self.quantity, self.model.states
        stops = (stop.arguments[0] for stop in self.stops if is_continuous(stop))
        gaps = [evaluate(side.gap, values) for stop in stops for side in sides_of(stop, states)]
        times = (evaluate(time, values) for jump in self.model.jumps for time in jump.times)
        sides = [np.sign(gaps), np.sign([(0 < time <= values[HORIZON]) - 1 / 2 for time in times])]
        payoff = quantity.payoff or Payoff(ONE, quantity.observables)
        for edge in payoff.edges * bool(self.bridged and quantity.deltas):
            if names_in(rewritten(edge, self._without_bridges)).isdisjoint(states):
                levels = np.ravel(quantity.points) if edge in payoff.gates else np.zeros(1)
                sides.append(np.sign(evaluate(edge, values) - levels))
        return np.concatenate(sides)

    def _without_bridges(self, part: Formula) -> Formula | None:
        return ZERO if part in self.bridged else None

    @cached_property
    def bridge_noise(self) -> BridgeNoise:
        read = (
            f
            for f in self.path_functions
            if f.operation == AT and not is_fixed(f.arguments[0], self.model.states)
        )
        kinds = {stop.operation for stop in map(stop_of, read) if stop and is_continuous(stop)}
        timing = 2 if RUNNING in kinds else int(SURVIVAL in kinds)
        counts = len(self._drawn_bridges), len(self.bridged), timing
        first = self.model.own_motions + sum(jump.normals for jump in self.model.jumps)
        return BridgeNoise.of(*counts, first)

    def repeated(self, times: int) -> "Problem":
        """With its outputs repeated, to be given several bandwidths."""
        points, gradient = self.quantity.points * times, self.quantity.gradient * times
        return replace(self, quantity=replace(self.quantity, points=points, gradient=gradient))

    @cached_property
    def private_motion(self) -> int | None:
        """A Brownian motion that drives one of the first observable's states and nothing else."""
        model, observed = self.model, names_in(self.quantity.observables[0])
        for state in model.states:
            private = model.motions_of([state]) - model.motions_of(model.states.keys() - {state})
            if private and state in observed:
                return min(private)
        return None
