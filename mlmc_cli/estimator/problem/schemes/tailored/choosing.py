"""Which rule each state gets: the most exact one that its formulas fit."""

from dataclasses import replace

from ...monomials import Expander
from ...problem import Problem
from ...structure import feeding_states
from .general import General, View
from .linear import MOST_STATES, Exponential, Gaussian, linear_in
from .private_noise import PrivateNoise
from .reading import Reading, Row, is_proportional
from .rule import Rule
from .square_root import SquareRoot


def _positive_states(problem: Problem) -> tuple[list[SquareRoot], list[int]]:
    """The square-root states, whose noises must be independent, and the proportional ones."""
    model, roots, logs = problem.model, list[SquareRoot](), list[int]()
    names, correlation = list(model.states), model.correlation_matrix()
    for i in feeding_states(problem.quantity.observables, model):
        row = Row.of(model, i, Expander(model, problem.quantity.sensitivity, [names[i]]))
        root = SquareRoot.read(problem, i, row, _next_spare(problem, roots))
        if root and not any(correlation[root.driver, other.driver] for other in roots):
            roots.append(root)
        elif is_proportional(model, names[i], row):
            logs.append(i)
    return roots, logs


def _next_spare(problem: Problem, roots: list[SquareRoot]) -> int:
    return problem.model.drivers + sum(len(root.spares) for root in roots)


def _is_gaussian(i: int, roots: list[SquareRoot], reading: Reading) -> bool:
    row = reading.rows[i]
    return (
        not any(term.varies for term in row.noise)
        and all(linear_in(t, reading) is not None for t in row.drift if reading.states_in([t]))
        and View.of(i, roots, reading) == View()
    )


def _block_rules(
    block: tuple[int, ...], roots: list[SquareRoot], may_be_private: bool, reading: Reading
) -> list[Rule]:
    is_additive = not any(
        reading.states_in(reading.rows[i].noise) or View.of(i, roots, reading).raw for i in block
    )
    if is_additive and 1 < len(block) <= MOST_STATES:
        return [Exponential.read(block, reading)]
    private = PrivateNoise.read(block[0], reading) if may_be_private else None
    return [General.read(i, block, roots, private, reading) for i in block]


def read_rules(problem: Problem) -> tuple[list[Rule], Reading]:
    roots, logs = _positive_states(problem)
    carried = [root.states[0] for root in roots]
    reading = Reading(problem, carried + logs, logs)
    others = [i for i in reading.feeding if i not in carried]
    coupled = sorted({k for i in others if reading.parents[i] for k in (i, *reading.parents[i])})
    rules: list[Rule] = []
    if 0 < len(coupled) <= MOST_STATES and all(_is_gaussian(i, roots, reading) for i in others):
        rules.append(Gaussian.read(tuple(coupled), reading, _next_spare(problem, roots)))
        others = [i for i in others if i not in coupled]
    for block in reading.blocks:
        if block[0] in others:
            is_first = all(rule.traits.terminal_driver is None for rule in rules)
            rules += _block_rules(block, roots, is_first, reading)
    if not all(rule.traits.is_exact for rule in rules):
        raw = {k for i in others for k in View.of(i, roots, reading).raw}
        roots = [replace(root, is_shared=root.states[0] not in raw) for root in roots]
    return [*roots, *rules], reading
