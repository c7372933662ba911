"""What functions of the path leave of the rules' orders."""

from collections.abc import Sequence

from ...formula import INTEGRAL, name, names_in
from ...over_the_path import dates_of
from ...structure import is_kinked
from .reading import Reading
from .rule import Rule


def is_exact(rules: Sequence[Rule], reading: Reading) -> bool:
    """Exact nodes give what is read on dates, and one extremum of a state that is a Brownian
    motion with drift, or the exponential of one."""
    free = [name(reading.names[i]) for i in reading.feeding if not reading.parents[i]]
    continuous = [each for each in reading.problem.path_functions if not dates_of(each)]
    return (
        all(rule.traits.is_exact for rule in rules)
        and len(continuous) <= 1
        and all(each.operation != INTEGRAL and each.arguments[0] in free for each in continuous)
    )


def path_order(reading: Reading) -> float:
    """The trapezoid rule is of second order, and a bridge with frozen coefficients of first.

    What has no noise of its own needs no bridge, and is flat at its peak.
    """
    noisy = {name for name, row in zip(reading.names, reading.rows, strict=True) if row.diffusion}
    integrands = (f.arguments[0] for f in reading.problem.path_functions if f.operation == INTEGRAL)
    is_rough = any(is_kinked(each, reading.names) for each in integrands)
    return 1.0 if is_rough or any(names_in(f) & noisy for f in reading.problem.bridged) else 2.0
