"""Which rule each state gets: the most exact one that its formulas fit."""

from collections.abc import Sequence

from ...formula import names_in
from ...jumps import least_after_jumps
from ...monomials import Expander
from ...problem import Problem
from .exactness import is_exact
from .general import General, View
from .linear import MOST_STATES, Exponential, Gaussian, linear_in
from .one_motion import with_merged_motions
from .private_noise import PrivateNoise
from .reading import Reading, Row, is_proportional
from .reverting import Reverting
from .rule import Rule
from .scaled_power import ScaledPower, exponent_of
from .square_root import SquareRoot


def _next_spare(problem: Problem, rules: Sequence[Rule]) -> int:
    return problem.model.motions + sum(len(rule.spare_motions) for rule in rules)


def _may_change_sign(i: int, plain: Reading) -> bool:
    """Whether a logarithm would serve on either side of 0: it is a plain factor of its own
    coefficients, and nothing else reads it within a step."""
    name, terms = plain.names[i], plain.rows[i].terms
    others = (part for term in terms for part in term.others)
    return (
        all(term.power_of(name) == 1 for term in terms)
        and not any(name in names_in(f) for f in (*others, *plain.problem.bridged))
        and not any(i in plain.parents[k] for k in plain.feeding if k != i)
        and name not in plain.model.nonnegative
    )


def _read(plain: Reading, may_split: bool) -> tuple[list[SquareRoot], Reading]:
    """Find the states that stay positive. Square-root ones must have independent noises."""
    problem, model = plain.problem, plain.model
    roots, logs, scaled = list[SquareRoot](), list[int](), dict[int, float]()
    for i in plain.feeding:
        if (name := plain.names[i]) in model.unusual_states:
            continue
        row = Row.of(model, i, Expander(model, problem.moving, [name]))
        root = SquareRoot.read(problem, i, row, _next_spare(problem, roots), may_split)
        if (least := least_after_jumps(name, model)) < 0 or (
            root and least == 0 > root.coefficients.exponent
        ):
            root = None
        moves_others = any(
            i in plain.states_in(plain.rows[k].noise) for k in plain.feeding if k != i
        )
        is_alone = (i,) in plain.blocks and not moves_others and PrivateNoise.read(i, plain)
        if root and not any(plain.correlation[root.motion, other.motion] for other in roots):
            roots.append(root)
        elif is_alone and not model.jumps and (beta := exponent_of(model, name, row)) is not None:
            scaled[i] = beta
        elif is_proportional(model, name, row) and (least > 0 or _may_change_sign(i, plain)):
            logs.append(i)
    return roots, Reading(problem, [root.states[0] for root in roots], logs, scaled)


def _is_gaussian(i: int, roots: list[SquareRoot], reading: Reading) -> bool:
    row = reading.rows[i]
    return (
        not (i in reading.scaled or any(term.varies for term in row.noise))
        and not reading.is_watched(i)
        and all(linear_in(t, reading) is not None for t in row.drift if reading.states_in([t]))
        and View.of(i, roots, reading) == View()
    )


def _block_rules(
    block: tuple[int, ...], roots: list[SquareRoot], before: list[Rule], reading: Reading
) -> list[Rule]:
    is_additive = not any(
        reading.states_in(reading.rows[i].noise) or View.of(i, roots, reading).raw for i in block
    )
    if not reading.commutes_with_jumps:  # a matrix exponential is for steps of one length
        if is_additive and (own := Reverting.read(block[0], reading)):
            return [own]
    elif is_additive and 1 < len(block) <= MOST_STATES and not any(map(reading.has_walls, block)):
        return [Exponential.read(block, reading)]
    first, private = block[0], PrivateNoise.read(block[0], reading)
    if private and first in reading.scaled:
        spare = _next_spare(reading.problem, [*roots, *before])
        return [ScaledPower.of(first, private, roots, spare, reading)]
    # Two such states could each have counted the other's noise as given.
    is_first = not (reading.scaled or any(isinstance(r, General) and r.private for r in before))
    if not (private and is_first and private.is_worth_waiting_for(first, reading)):
        private = None
    return [General.read(i, block, roots, private, reading) for i in block]


def read_rules(problem: Problem, may_split: bool) -> tuple[list[Rule], Reading]:
    roots, reading = _read(with_merged_motions(problem), may_split)
    others = [i for i in reading.feeding if all(root.states != (i,) for root in roots)]
    coupled = sorted({k for i in others if reading.parents[i] for k in (i, *reading.parents[i])})
    rules: list[Rule] = []
    is_small = 0 < len(coupled) <= MOST_STATES and reading.commutes_with_jumps
    if is_small and all(_is_gaussian(i, roots, reading) for i in others):
        rules.append(Gaussian.read(tuple(coupled), reading, _next_spare(problem, roots)))
        others = [i for i in others if i not in coupled]
    for block in reading.blocks:
        if block[0] in others:
            rules += _block_rules(block, roots, rules, reading)
    if not is_exact([*roots, *rules], reading):
        raw = {k for i in others for k in View.of(i, roots, reading).raw}
        for k, root in enumerate(roots):
            roots[k] = root.shared(root.states[0] in raw, _next_spare(problem, [*roots, *rules]))
    return [*roots, *rules], reading
