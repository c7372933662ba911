"""One time step while it is being written: first the scheme's, then all that reads the path."""

from functools import partial

from ...problem.formula import Formula
from ...problem.graph.calculus import tangent
from ...problem.graph.terms import ZERO, Term, add, applied, substituted, symbol, symbols_in
from ...problem.schemes.scheme import PHASE, Sde, Stepping
from .clock import cell_rate, passed
from .path_graph import slot
from .program import Program
from .reader import Reader

Loadings = dict[int, Term]
"""By Brownian motion."""


def free_variable(state: int) -> Term:
    """1 until a wall absorbs the state, then 0."""
    return symbol("variable", "free", state)


def while_free(program: Program, state: int, coefficient: Term) -> Term:
    is_absorbed = any(wall.absorbs and wall.state == state for wall in program.walls)
    return free_variable(state) * coefficient if is_absorbed else coefficient


class Step:
    """The terms that it is given are in the states and in further variables."""

    def __init__(
        self, program: Program, read: Reader, sde: Sde, scheme: Stepping, is_a_jump: bool = False
    ) -> None:
        self.program, self.read, self.sde, self.is_a_jump = program, read, sde, is_a_jump
        self.steps, self.starts = dict(scheme.steps), dict(scheme.starts)
        self.states = {x: scheme.ends.get(x, x) for x in sde.states}
        """In the variables."""
        self.running = list[Term]()
        """Variables that are 0 once a path has stopped."""
        self._scheme = scheme

    def carry(self, variable: Term, start: Term, after: Term) -> None:
        self.starts[variable], self.steps[variable] = start, after

    def early(self, term: Term, time: Term | float | None = None) -> Term:
        """Comparisons in time keep the step's own phase at both its ends."""
        t = self.sde.t
        return substituted(term, self.states | {t: t if time is None else time})

    def late(self, term: Term) -> Term:
        """With all that has been stepped so far."""
        return substituted(self.early(term, self.sde.t + self.sde.dt), self.steps)

    def freely(self, term: Term, time: Term) -> Term:
        """After the scheme's step alone, before any wall or function of the path."""
        return substituted(self.early(term, time), self._scheme.steps)

    def at_start(self, term: Term) -> Term:
        return substituted(self.early(term, 0), self.starts | {PHASE: self.sde.dt / 2})

    def ends_of(self, term: Term, *label: str | int) -> tuple[Term, Term]:
        """One that takes work is carried to the next step, unless it may jump."""
        early, late = self.early(term), self.late(term)
        if not early.arguments or self.program.cuts_steps or PHASE in symbols_in(term):
            return early, late
        self.carry(last := symbol(*label, "last"), self.at_start(term), late)
        return last, late

    def dates(self, dates: Formula) -> Term:
        """How many the step has. A list holds their count by the end of each cell."""
        if dates.operation == "listed":
            counts = partial(applied, "entry", self.read.expression(dates.arguments[0]))
            return passed(counts, cell_rate(self.program))
        rate = self.read.expression(dates) / slot(len(self.sde.states))
        return passed(add, rate, of_the_grid=False)

    def dates_at_start(self, dates: Formula) -> Term:
        if dates.operation != "listed":
            return ZERO
        return applied("entry", self.read.expression(dates.arguments[0]), 0)

    def slopes(self, term: Term) -> Loadings:
        """Along each Brownian motion."""
        slopes = {}
        for j, column in enumerate(zip(*self.program.noise, strict=True)):
            rates = {
                x: while_free(self.program, i, self.read.coefficient(b))
                for i, (x, b) in enumerate(zip(self.sde.states, column, strict=True))
            }
            if (slope := tangent(term, rates)) != 0:
                slopes[j] = slope
        return slopes

    def averaged(self, slopes: Loadings) -> Loadings:
        middle = self.sde.t + self.sde.dt / 2
        return {j: (self.early(b, middle) + self.freely(b, middle)) / 2 for j, b in slopes.items()}

    def covariance(self, left: Loadings, right: Loadings) -> Term:
        pairs = ((j, a, k, b) for j, a in left.items() for k, b in right.items())
        return add(*(a * b * self.sde.correlation(j, k) for j, a, k, b in pairs))
