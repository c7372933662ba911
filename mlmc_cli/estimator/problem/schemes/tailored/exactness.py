"""What functions of the path and walls leave of the rules' orders."""

from collections.abc import Sequence

from ...bridges import sides_of, split_gap
from ...formula import AT, INTEGRAL, STOPS, Formula, name, names_in
from ...jumps import has_a_steady_rate
from ...over_the_path import is_continuous, path_functions, stop_of
from ...structure import is_kinked
from .reading import Reading
from .rule import Rule


def _stops_exactly(stop: Formula, reading: Reading) -> bool:
    """At a level that the path has not set, and with only the state that touches it read there."""
    (bridge,), states = reading.problem.bridged, set(reading.model.own_states)
    sides = sides_of(stop.arguments[0], reading.names)
    levels = (split_gap(side.gap, reading.names)[1] for side in sides)
    stopped = (
        f for f in reading.problem.path_functions if f.operation == AT and stop_of(f) == stop
    )
    read = [*levels, *(function.arguments[0] for function in stopped)]
    return not path_functions(read) and all(names_in(f) & states <= names_in(bridge) for f in read)


def has_steady_rates(reading: Reading) -> bool:
    return all(has_a_steady_rate(jump, reading.model) for jump in reading.model.jumps)


def is_exact(rules: Sequence[Rule], reading: Reading) -> bool:
    """Exact nodes give what is read on dates. They also give one extremum, first time or wall of a
    state that is a Brownian motion with drift, or the exponential of one."""
    problem = reading.problem
    free = [name(reading.names[i]) for i in reading.feeding if reading.has_fixed_coefficients(i)]
    continuous = list(filter(is_continuous, problem.path_functions))
    return (
        all(rule.traits.is_exact for rule in rules)
        and has_steady_rates(reading)
        and len(continuous) + len(problem.model.walls) == len(problem.bridged) <= 1
        and all(bridge.arguments[0] in free for bridge in problem.bridged)
        and all(
            _stops_exactly(each, reading) if each.operation in STOPS else each in problem.bridged
            for each in continuous
        )
    )


def path_order(reading: Reading) -> float:
    """The trapezoid rule is of second order, and a bridge with frozen coefficients of first.

    What has no noise of its own needs no bridge, and is flat at its peak.
    """
    problem = reading.problem
    noisy = {name for name, row in zip(reading.names, reading.rows, strict=True) if row.diffusion}
    integrands = (f.arguments[0] for f in problem.path_functions if f.operation == INTEGRAL)
    is_rough = problem.model.walls or any(is_kinked(each, reading.names) for each in integrands)
    is_rough = is_rough or any(map(is_continuous, problem.stops)) or not has_steady_rates(reading)
    return 1.0 if is_rough or any(names_in(f) & noisy for f in problem.bridged) else 2.0
