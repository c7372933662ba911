"""When the jumps of one kind come, and their marks.

They are the points of a Poisson process of unit rate, met as the integral of their rate grows
(Kurtz's random time change). How many lie within the mean count, and the sum of each mark over
those, are functions of normals, which Sobol points, shifts and smoothing reach as any others. Given
these, the points are uniform and the marks exchangeable. That rest is drawn from the path's own
stream, by the number of the jump, so that every grid meets the same.
"""

from ...problem.graph.terms import ONE, ZERO, Term, applied, exp, larger, log, select, sqrt, symbol
from ...problem.schemes.scheme import DT, TIME, TINY
from ...problem.schemes.tailored.chi_squared import central_quantile
from .path_graph import KEY
from .program import PlacedJump
from .step import Step

_EARLY = 1e-9  # of a step; a jump that is given on a node comes before it, whatever the rounding
_LEAST_HAZARD = 1e-30  # that is still to pass; far above TINY, so none comes at a rate of 0


def uniform(index: Term | float) -> Term:
    return applied("uniform", KEY, index)


def _first_share(exponential: Term, count: Term) -> Term:
    """The least of so many uniform numbers."""
    return 1 - exp(-exponential / larger(count, 1))


class Arrivals:
    """Of jumps at given times."""

    def __init__(self, step: Step, jump: PlacedJump, kind: int) -> None:
        self._step, self._jump, self._kind = step, jump, kind
        self._table = step.read.expression(jump.arrivals)
        self.count, self._left = self._variable("count"), self._variable("left")
        """Those that have come, and those still to come of the ones whose marks are summed."""
        self._sums = [self._variable("sum", i) for i in range(len(jump.marks))]
        planned = self._planned()
        self.starts = {self.count: ZERO, self._left: planned}
        for total, (motion, is_exponential) in zip(self._sums, jump.marks, strict=True):
            z, count = symbol("draw", motion), larger(planned, 1)
            self.starts[total] = (
                central_quantile(2 * count, z) / 2 if is_exponential else sqrt(count) * z
            )

    def _variable(self, *label: str | int) -> Term:
        return symbol("variable", "jump", self._kind, *label)

    def _planned(self) -> Term:
        return applied("entry", self._table, -1) - 1

    @property
    def hazards(self) -> dict[Term, Term]:
        """The variables that change between jumps, after a step."""
        return {}

    @property
    def renewed(self) -> dict[Term, Term]:
        """With nothing settled in advance, so that copies of a path go their own ways."""
        return dict.fromkeys([self._left, *self._sums], ZERO)

    def wait(self, done: Term) -> Term:
        """Until the next, as a share of the step, of which `done` has passed."""
        time = applied("entry", self._table, self.count)
        return larger((time - TIME) / DT - done - _EARLY, 0)

    def marks(self, uniforms: list[Term]) -> list[Term]:
        """The next term of a normal sum, or the next share of an exponential one."""
        left, found = applied("floor", self._left), []
        for total, (_, is_exponential), u in zip(
            self._sums, self._jump.marks, uniforms, strict=False
        ):
            if is_exponential:
                alone = -log(u)
                among = total * select(left - 1, _first_share(alone, left - 1), ONE)
            else:
                alone, share = applied("normal", u), 1 / larger(left, 1)
                among = total * share + sqrt(1 - share) * alone
            found.append(select(left, among, alone))
        return found

    def after_one(
        self, marks: list[Term], _uniform: Term, _now: dict[Term, Term]
    ) -> dict[Term, Term]:
        """`_now` holds the `hazards` up to this jump."""
        sums = {total: total - mark for total, mark in zip(self._sums, marks, strict=True)}
        return sums | {self.count: self.count + 1, self._left: larger(self._left - 1, 0)}


class PoissonArrivals(Arrivals):
    """Of jumps at a rate."""

    def __init__(self, step: Step, jump: PlacedJump, kind: int) -> None:
        super().__init__(step, jump, kind)
        assert jump.rate
        self._rate = larger(step.read.coefficient(jump.rate), 0)
        self._gap, self._span = self._variable("gap"), self._variable("span")
        """The hazard until the next, and from there to the mean count."""
        self.starts |= self._next(
            self.starts[self._left], step.read.expression(jump.mean), self._first
        )

    @property
    def _first(self) -> Term:
        return uniform(-1 - self._kind)

    def _planned(self) -> Term:
        return applied("locate", self._table, symbol("draw", self._jump.count_motion))

    def _next(self, left: Term, span: Term, u: Term) -> dict[Term, Term]:
        left, alone = applied("floor", left), -log(u)
        gap = select(left, span * _first_share(alone, left), span + alone)
        return {self._gap: gap, self._span: larger(span - gap, 0)}

    @property
    def hazards(self) -> dict[Term, Term]:
        """By the trapezoid rule. What the forecast in `wait` has missed is thus carried on."""
        early, late = self._step.early(self._rate), self._step.late(self._rate)
        return {self._gap: self._gap - (early if early == late else (early + late) / 2) * DT}

    @property
    def renewed(self) -> dict[Term, Term]:
        return super().renewed | {self._gap: -log(self._first), self._span: ZERO}

    def wait(self, done: Term) -> Term:
        """At the present rate, since a jump's time must not depend on the noise before it."""
        rate = self._step.early(self._rate, TIME + (1 + done) / 2 * DT)
        return larger(self._gap, _LEAST_HAZARD) / (rate * DT + TINY)

    def after_one(self, marks: list[Term], u: Term, now: dict[Term, Term]) -> dict[Term, Term]:
        after = super().after_one(marks, u, now)
        after |= self._next(after[self._left], self._span, u)
        return after | {self._gap: now[self._gap] + after[self._gap]}
