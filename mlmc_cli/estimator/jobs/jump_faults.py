"""Rates that turn negative or explode, and jumps that leave a state's domain.

Where the formulas do not rule these out, further states keep a tally of them on plain paths.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..execution.executor import TimeIsUpError
from ..execution.pool import Pool
from ..limits import MAX_JUMPS
from ..pilots.paths.traced_paths import TracedPaths
from ..problem.formula import ABOVE, ONE, ZERO, Formula, applied, name, names_in, negated, sum_of
from ..problem.jumps import least_after_jumps, least_value, mean_total, with_tally
from ..problem.model import TIME, Model
from ..problem.problem import Problem, ProblemError
from ..problem.proofs import vanishes
from ..problem.quantity import Quantity
from ..problem.schemes.tailored.scheme import Tailored
from ..problem.structure import feeding_states, unguarded_states
from ..problem.timetable import scheduled

_STEPS = 64  # a sketch, on which a tailored step is stable
_BUNDLES = (4, 128)  # of 16 paths; the most of them see a fault of one path in a thousand
_JUMPS = 2e5  # that are looked at, in a few milliseconds


class _Fault(NamedTuple):
    gains: list[Formula]
    drift: Formula
    least: float
    """Of its tally, on a path that has it."""
    message: str


def _is_negative(formula: Formula) -> Formula:
    return applied(ABOVE, negated(formula))


def _stays_positive(state: str, model: Model) -> bool:
    """But for jumps: as it is declared to, or as its formulas need, or as a price does."""
    noise = [b for b in model.diffusion[list(model.states).index(state)] if b != ZERO]
    is_a_price = noise and all(
        state in names_in(b) and vanishes(b, model, {state: 0.0}) for b in noise
    )
    is_needed = state in (*model.nonnegative, *unguarded_states(model))
    has_a_wall = any(wall.state == state and wall.side < 0 for wall in model.walls)
    return model.states[state] >= 0 and bool(is_needed or is_a_price) and not has_a_wall


def _possible_faults(model: Model, feeding: list[str]) -> Iterator[_Fault]:
    none = [ZERO] * len(model.jumps)
    felt = [jump for jump in model.jumps if dict(jump.to).keys() & feeding]
    varying = [jump for jump in felt if names_in(jump.rate) & {*model.states, TIME}]
    if varying:
        message = (
            f"the rate explodes: paths reach the limit of {MAX_JUMPS:,} jumps, and count as "
            "failed. Let it decay faster than the jumps raise it, or shorten T"
        )
        yield _Fault(
            [ONE if jump in felt else ZERO for jump in model.jumps], ZERO, MAX_JUMPS, message
        )
    if unsure := [jump.rate for jump in felt if least_value(jump.rate, jump, model, ()) < 0]:
        message = (
            "a jump's rate turns negative, and counts as 0. If that is meant, write max(rate, 0)"
        )
        yield _Fault(none, sum_of(map(_is_negative, unsure)), np.finfo(float).tiny, message)
    for state in feeding:
        if least_after_jumps(state, model) < 0 and _stays_positive(state, model):
            gains = [_is_negative(dict(jump.to).get(state, ZERO)) for jump in model.jumps]
            message = f"a jump takes {state} below 0. To stop it there, write max(..., 0) in to"
            yield _Fault(gains, ZERO, 1.0, message)


def jump_warnings(problem: Problem, seed: int, pool: Pool) -> list[str]:
    """Raises `ProblemError` if most paths have too many jumps."""
    model = (problem.written or problem).model
    if not model.jumps:
        return []
    feeding = [list(model.states)[i] for i in feeding_states(problem.quantity.formulas, model)]
    if not (faults := {f"tally {k}": f for k, f in enumerate(_possible_faults(model, feeding))}):
        return []
    for tally, fault in faults.items():
        model = with_tally(model, tally, fault.gains, fault.drift)
    tallied = scheduled(Problem(model, Quantity((sum_of(map(name, faults)),))))
    rows, least = (
        [list(model.states).index(x) for x in faults],
        [[f.least] for f in faults.values()],
    )
    has_it = np.zeros((len(faults), 0), bool)
    try:
        paths = TracedPaths.under(Tailored(), tallied, seed, pool)
        for group in range(int(np.clip(_JUMPS / (mean_total(model) + _STEPS), *_BUNDLES))):
            tallies = paths.drawn(tallied.model.aligned(_STEPS), group).run().states[rows]
            has_it = np.hstack([has_it, tallies >= least])
            if group >= _BUNDLES[0] and has_it.any():
                break
    except TimeIsUpError:
        return []
    found = list[str]()
    for fault, share in zip(faults.values(), has_it.mean(axis=1), strict=True):
        if fault.least == MAX_JUMPS and share > 1 / 2:
            raise ProblemError("model.jumps", fault.message.replace(". Let", "; let"))
        percent = float(f"{100 * share:.2g}")
        found += [f"On about {percent:g}% of the paths {fault.message}."] * bool(share)
    return found
