"""The moves of a transition from one observation to the next, as terms.

A transition has its own start and length in every lane, so nothing is worked out for a grid in
advance. The variables are the states, their tangents along as many lines of the noise, and the
logarithm of the path's weight.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from hashlib import sha256
from itertools import product

from ....recent import KEPT
from ...problem.graph.calculus import tangent, tangents
from ...problem.graph.terms import (
    Term,
    add,
    all_substituted,
    applied,
    exp,
    larger,
    log,
    select,
    sqrt,
    substituted,
    symbol,
    symbols_in,
)
from ...problem.schemes.scheme import DT, TIME, TINY
from .path_graph import slot
from .program import Program
from .reader import Reader

KIND, LOG_WEIGHT = symbol("kind"), symbol("variable", "log weight")


@dataclass(frozen=True, repr=False)
class TransitionGraph:
    variables: tuple[Term, ...]
    step: tuple[Term, ...]
    jump: tuple[Term, ...]
    """The variables after each kind of move; none for a jump if the model has none."""
    positions: tuple[Term, ...]
    """y, along each line."""
    normals: tuple[Term, ...]
    """Of one move, before y is added."""
    fitted: tuple[Term, ...]
    varying: tuple[Term, ...]
    """The states and the time, as far as the coefficients read them. With none, a step is exact."""

    @cached_property
    def _digest(self) -> str:
        return sha256(
            repr([[t.key for t in part] for part in vars(self).values()]).encode()
        ).hexdigest()

    def __repr__(self) -> str:
        return self._digest


def _taylor_step(
    states: list[Term], drift: list[Term], noise: list[list[Term]], dw: list[Term], order: Term
) -> list[Term]:
    """Of weak order 2 where the noise commutes (Talay, 1984), or Euler's if `order` is 0."""

    def along(j: int, f: Term) -> Term:
        return tangent(f, {x: row[j] for x, row in zip(states, noise, strict=True)})

    def generator(f: Term) -> Term:
        """b·∇ taken twice also differentiates b, which Stratonovich's drift takes back."""
        twice = (along(j, along(j, f)) for j in motions)
        return tangent(f, stratonovich | {TIME: 1}) + add(*twice) / 2

    motions = range(len(dw))
    stratonovich = {
        x: a - add(*(along(j, b[j]) for j in motions)) / 2
        for x, a, b in zip(states, drift, noise, strict=True)
    }
    after = []
    for x, a, b in zip(states, drift, noise, strict=True):
        squares = (
            along(j, b[k]) * (dw[j] * dw[k] - DT * (j == k)) for j, k in product(motions, repeat=2)
        )
        mixed = ((along(j, a) + generator(b[j])) * dw[j] for j in motions)
        second = add(*squares) + DT * (add(*mixed) + DT * generator(a))
        after.append(x + a * DT + add(*(b[j] * dw[j] for j in motions)) + order / 2 * second)
    return after


class _Equations:
    """In the variables, of which those in `logs` are their states' logarithms."""

    def __init__(self, program: Program, motions: int, logs: tuple[int, ...]) -> None:
        self._program, self._read, self._logs = program, Reader(program), logs
        self.states = states = self._read.states
        self._values = {states[i]: exp(states[i]) for i in logs}
        self.drift, self.noise = list[Term](), list[list[Term]]()
        for i, x in enumerate(states):
            a, *b = map(self._read.coefficient, (program.drift[i], *program.diffusion[i][:motions]))
            if i in logs:
                b = [each / x for each in b]
                a = a / x - add(*(each**2 for each in b)) / 2
            a, *b = all_substituted([a, *b], self._values)
            self.drift.append(a)
            self.noise.append(b)
        self.rates = {
            kind: substituted(larger(self._read.coefficient(jump.rate), TINY), self._values)
            for kind, jump in enumerate(program.jumps)
            if jump.rate
        }

    @property
    def coefficients(self) -> list[Term]:
        return [*self.drift, *(b for row in self.noise for b in row), *self.rates.values()]

    def weight_after(self, stepped: list[Term]) -> Term:
        """The chance of no jump on the way, by the trapezoid rule."""
        late = dict(zip(self.states, stepped, strict=True)) | {TIME: TIME + DT}
        total = add(*self.rates.values())
        return LOG_WEIGHT - DT / 2 * (total + substituted(total, late))

    def jumped(self, normals: list[Term]) -> list[Term]:
        """The states, and then the weight, which gains the rate of the jump."""
        after = [*self.states, LOG_WEIGHT]
        for kind, jump in enumerate(self._program.jumps):
            marks = {
                symbol("mark", i): applied("exponential", z) if is_exponential else z
                for i, (z, (_, is_exponential)) in enumerate(zip(normals, jump.marks, strict=False))
            }
            is_it = 1 / 2 - applied("abs", KIND - kind)
            for i, formula in jump.to:
                new = substituted(self._read.expression(formula), self._values | marks)
                after[i] = select(is_it, log(new) if i in self._logs else new, after[i])
            if kind in self.rates:
                after[-1] = select(is_it, LOG_WEIGHT + log(self.rates[kind]), after[-1])
        return after


@lru_cache(maxsize=KEPT)
def transition_graph(
    program: Program, motions: int, logs: tuple[int, ...], fitted: tuple[int, ...]
) -> TransitionGraph:
    """The slot after the program's own is the order of the step: 1 for Taylor's, 0 for Euler's."""
    equations = _Equations(program, motions, logs)
    states, lines = equations.states, range(len(program.drift))
    width = max(motions, *(len(jump.marks) for jump in program.jumps), 1)
    normals, positions = (
        [symbol("normal", j) for j in range(width)],
        [symbol("y", a) for a in lines],
    )
    moved = [
        z + add(*(y * symbol("line", a, j) for a, y in enumerate(positions)))
        for j, z in enumerate(normals)
    ]
    slopes = [[symbol("variable", "slope", a, i) for i in lines] for a in lines]

    def with_slopes(after: list[Term], weight: Term) -> tuple[Term, ...]:
        rates = (
            dict(zip(states, own, strict=True)) | {y: 1}
            for y, own in zip(positions, slopes, strict=True)
        )
        return (*after, *(term for own in rates for term in tangents(after, own)), weight)

    dw, order = [sqrt(DT) * z for z in moved[:motions]], slot(program.first_constant)
    stepped = _taylor_step(states, equations.drift, equations.noise, dw, order)
    *jumped, weight = equations.jumped(moved)
    return TransitionGraph(
        (*states, *(slope for own in slopes for slope in own), LOG_WEIGHT),
        with_slopes(stepped, equations.weight_after(stepped)),
        with_slopes(jumped, weight) if program.jumps else (),
        tuple(positions),
        tuple(normals),
        tuple(map(slot, fitted)),
        tuple(each for each in symbols_in(*equations.coefficients) if each in (*states, TIME)),
    )
