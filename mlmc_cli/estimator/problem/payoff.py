"""The mean of any formula, as a quantity: its kinks and jumps are read from the formula.

A factor such as (a > b) or max(a, 0) is a gate, outside which the payoff is 0. Every other
comparison, minimum, maximum or absolute value has a switch. One gate alone is a probability or a
call, which have tangents and closed forms of their own.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from ..limits import LARGEST_VALUE
from .formula import (
    ABOVE,
    CLOSEST,
    COMPARISONS,
    ONE,
    OVER_THE_PATH,
    REACHES,
    STOPS,
    ZERO,
    Formula,
    applied,
    difference,
    evaluate,
    in_pairs,
    name,
    names_in,
    negated,
    nodes,
    number,
    parts_of_kind,
    product_of,
    rewritten,
)
from .model import TIME, Model
from .quantity import Payoff, Quantity, Weight

MOST_JUMPS = 64
"""Each has its roots solved, and its design points searched."""
_MOST_KINKS = 8  # with more, their roots cost more than the quadrature loses without them


def _factors(formula: Formula) -> Iterator[Formula]:
    operation, arguments = formula
    if operation not in ("mul", "neg"):
        yield formula
        return
    yield from [number(-1)] * (operation == "neg")
    for argument in arguments:
        yield from _factors(argument)


def _ramp(factor: Formula) -> tuple[float, Formula] | None:
    """The sign and the a for which it is ±max(a, 0)."""
    operation, arguments = factor
    if operation not in ("min", "max") or ZERO not in arguments:
        return None
    other = arguments[arguments[0] == ZERO]
    return (1.0, other) if operation == "max" else (-1.0, negated(other))


def _switch(node: Formula) -> Formula | None:
    operation, arguments = node
    if operation in ("min", "max"):
        return ramp[1] if (ramp := _ramp(node)) else difference(*arguments)
    return arguments[0] if operation in (*COMPARISONS, "abs") else None


def _between_jumps(node: Formula) -> Formula | None:
    """A comparison is constant there, unless it lies within a function of the path."""
    if node.operation in OVER_THE_PATH:
        return node
    return ONE if node.operation in COMPARISONS else None


def _above_a_threshold(gate: Formula, strict: bool) -> Quantity:
    """P(f > K) or P(f < K), if the gate is a number's difference from some f."""
    terms = gate.arguments if gate.operation == "add" else ()
    numbers = [term for term in terms if term.operation == "number"]
    if not (len(terms) == 2 and numbers):
        return Quantity((gate,), strict=strict).at([0.0])
    varying = terms[terms[0] == numbers[0]]
    sign = -1.0 if varying.operation == "neg" and varying is terms[1] else 1.0
    observable = varying if sign > 0 else negated(varying)
    threshold = 0.0 - sign * numbers[0].arguments[0]
    return Quantity((observable,), sign=sign, strict=strict).at([threshold])


class PayoffReader:
    """`moving` are the names that a sensitivity moves, which no constant factor may hold."""

    def __init__(self, model: Model, moving: Collection[str]) -> None:
        self._model, self._moving = model, moving

    def _is_random(self, formula: Formula) -> bool:
        return not names_in(formula).isdisjoint(self._model.states)

    def _constant(self, formula: Formula) -> float:
        """0 if it is none, or is no number that a result could be multiplied by."""
        if self._is_random(formula) or parts_of_kind(OVER_THE_PATH, [formula]):
            return 0.0
        value = float(evaluate(formula, self._model.start | {TIME: self._model.horizon}))
        is_fixed = names_in(formula).isdisjoint(self._moving) and TIME not in names_in(formula)
        return value if is_fixed and math.isfinite(value) else 0.0

    def _switches(self, weight: Formula) -> tuple[list[Formula], list[Formula]]:
        """Of its jumps, and of its kinks."""
        jumps, kinks = dict[Formula, None](), dict[Formula, None]()
        for node in nodes(weight, OVER_THE_PATH):
            if (switch := _switch(node)) and self._is_random(switch):
                (jumps if node.operation in COMPARISONS else kinks)[switch] = None
        stops = filter(self._is_random, parts_of_kind(STOPS, [weight]))
        jumps |= {applied(CLOSEST, stop): None for stop in stops}
        are_few = len(kinks) <= _MOST_KINKS
        return list(jumps), [kink for kink in kinks if are_few and kink not in jumps]

    def _payoff(self, weight: Formula, gates: list[Formula], is_cut_off: bool) -> Payoff:
        jumps, kinks = self._switches(weight)
        is_flat = not self._is_random(rewritten(weight, _between_jumps))
        switches = tuple(each for each in jumps + kinks * (not is_flat) if each not in gates)
        return Payoff(weight, tuple(gates), switches, is_cut_off or bool(jumps), is_flat)

    def weighted(self, event: Quantity, weight: Formula) -> Quantity:
        """The mean of a weight on a probability's event, or of a discounted call or put."""
        if constant := self._constant(weight):
            return replace(event, factor=constant)
        if event.is_weighted:
            return replace(event, discount=weight)
        payoff = self._payoff(weight, [*event.observables], is_cut_off=True)
        return replace(event, weight=Weight.FORMULA, payoff=payoff)

    def mean_of(self, formula: Formula) -> Quantity:
        factor, events, ramps, rest = 1.0, dict[Formula, bool](), list[Formula](), list[Formula]()
        for part in _factors(formula):
            if 1 / LARGEST_VALUE < abs(factor * (constant := self._constant(part))) < LARGEST_VALUE:
                factor *= constant
            elif not self._is_random(part):
                rest.append(part)
            elif part.operation in COMPARISONS:
                (gate,) = part.arguments
                events[gate] = events.get(gate, False) or part.operation == ABOVE
            elif ramp := _ramp(part):
                factor *= ramp[0]
                ramps.append(ramp[1])
            else:
                rest.append(part)
        found = self._plain(events, ramps, rest) or self._general(events, ramps, rest)
        return replace(found, factor=factor, formula=formula)

    def _plain(
        self, events: dict[Formula, bool], ramps: list[Formula], rest: list[Formula]
    ) -> Quantity | None:
        """A probability, or a call. A discount is positive, so it can go inside the maximum."""
        if len(events) + len(ramps) != 1:
            return None
        if events:
            return None if rest else _above_a_threshold(*next(iter(events.items())))
        excess = product_of([*ramps, *rest])
        if any(part.operation != "exp" for part in rest) or any(self._switches(excess)):
            return None
        return replace(_above_a_threshold(excess, strict=True), weight=Weight.EXCESS)

    def _general(
        self, events: dict[Formula, bool], ramps: list[Formula], rest: list[Formula]
    ) -> Quantity:
        strict = all(events.values())
        # A tie opens all gates or none, so the weight must close those that are stricter.
        stricter = [applied(ABOVE, gate) for gate, own in events.items() if own > strict]
        gates = list(dict.fromkeys([*events, *ramps]))
        payoff = self._payoff(product_of([*ramps, *rest, *stricter]), gates, bool(events))
        first_state = name(next(iter(self._model.states)))
        smooth = payoff.weight if self._is_random(payoff.weight) else first_state
        guide = in_pairs("min", gates or [*payoff.switches] or [smooth])
        return Quantity((guide,), ((0.0,),), Weight.FORMULA, strict=strict, payoff=payoff)


def as_event(formula: Formula) -> Formula | None:
    """As 1 or 0, if it is comparisons joined by "and" (*, min), "or" (+, max) and "not" (1 −)."""
    operation, arguments = formula
    if operation in COMPARISONS:
        return formula
    if operation == "add" and arguments[0] == ONE and len(arguments) == 2:
        opposite = as_event(negated(arguments[1]))
        if opposite and opposite.operation in COMPARISONS:
            other = REACHES if opposite.operation == ABOVE else ABOVE
            return applied(other, negated(opposite.arguments[0]))
        return opposite and difference(ONE, opposite)
    if operation not in ("mul", "min", "add", "max"):
        return None
    parts = [part for part in map(as_event, arguments) if part]
    if len(parts) < len(arguments):
        return None
    return product_of(parts) if operation in ("mul", "min") else in_pairs("max", parts)


def event_of(phi: Formula) -> Formula:
    """A comparison stands for itself, and any other formula for phi ≥ 0."""
    return as_event(phi) or applied(REACHES, applied("add", phi, ZERO))
