"""Terms as the machine takes them: two operands at a time, with those that change least first.

So what is constant is worked out before the time loop, and what y does not reach once for a path.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from enum import IntEnum, auto
from functools import reduce

from ...problem.graph.terms import Term, as_power, in_order, summands
from .path_graph import IN_CELL


class Pace(IntEnum):
    """What a term changes with."""

    CONSTANT = auto()
    TIME = auto()
    NOISE = auto()
    STILL = auto()
    """A variable that is the same in all walks of one path."""
    PULL = auto()
    """Noise that y moves, beside such variables."""
    VARIABLE = auto()


_PACES = {"increment": Pace.NOISE, "variable": Pace.VARIABLE}
_PACES |= dict.fromkeys(("t", "phase", "line", IN_CELL), Pace.TIME)


def usual_pace(symbol: Term) -> Pace:
    return _PACES.get(symbol.label[0], Pace.CONSTANT)


class Arranger:
    def __init__(
        self, pace_of: Callable[[Term], Pace] = usual_pace, joins_variables: bool = False
    ) -> None:
        """A variable times its adjoint is in the derivative of each slot, and best taken once."""
        self._pace_of, self._joins_variables = pace_of, joins_variables
        self.paces: dict[Term, Pace] = {}
        """Of every part of what has been arranged."""

    def _node(self, operation: str, *arguments: Term) -> Term:
        term = Term(operation, arguments)
        self.paces[term] = max(self.paces[argument] for argument in arguments)
        return term

    def _chain(self, operation: str, parts: list[Term]) -> Term:
        return reduce(lambda left, right: self._node(operation, left, right), parts)

    def _sum(self, terms: list[Term]) -> Term:
        """A product after something else is one fused multiply-add."""
        return self._chain(
            "add", sorted(terms, key=lambda t: (self.paces[t], t.operation == "mul"))
        )

    def _product(self, factors: list[Term]) -> Term:
        """Still factors stay together, so that a step and its tangent record the same one."""
        factors = sorted(factors, key=self.paces.__getitem__)
        joined = Pace.VARIABLE if self._joins_variables else Pace.STILL
        still = [factor for factor in factors if self.paces[factor] == joined]
        if still and (self._joins_variables or self.paces[factors[-1]] > Pace.STILL):
            factors = [*(f for f in factors if f not in still), self._chain("mul", still)]
        return self._chain("mul", factors)

    def _power(self, base: Term, exponent: float) -> Term:
        is_half = not exponent.is_integer()
        if exponent < 0:
            inverse = self._node("inverse", self._node("sqrt", base) if is_half else base)
            return self._power(inverse, -exponent * (1 + is_half))
        if exponent == 1:
            return base
        if exponent < 1:
            return self._node("sqrt", base)
        if rest := exponent % 1 or exponent % 2:
            return self._node("mul", self._power(base, exponent - rest), self._power(base, rest))
        return self._node("mul", *[self._power(base, exponent / 2)] * 2)

    def __call__(self, terms: Iterable[Term]) -> tuple[Term, ...]:
        order, new = in_order(roots := list(terms)), dict[Term, Term]()
        uses = Counter([*roots, *(argument for part in order for argument in part.arguments)])
        within = {a for part in order if part.operation == "add" for a in part.arguments}
        for part in order:
            base, exponent = as_power(part)
            if not part.arguments:
                new[part] = part
                self.paces[part] = Pace.CONSTANT if part.is_number else self._pace_of(part)
            elif part.operation == "mul":
                new[part] = self._product([new[factor] for factor in part.arguments])
            elif part.operation == "sealed":
                new[part] = new[part.arguments[0]]
            elif base is not part:
                new[part] = self._power(new[base], exponent)
            elif part.operation != "add":
                new[part] = self._node(part.operation, *(new[a] for a in part.arguments))
            elif uses[part] > 1 or part not in within:
                new[part] = self._sum([new[term] for term in summands(part, new.__contains__)])
        return tuple(new[root] for root in roots)

    def edge(self, pace: Pace, roots: tuple[Term, ...]) -> tuple[Term, ...]:
        """The largest parts of arranged terms that have this pace."""
        faster = [part for part in in_order(roots) if self.paces[part] > pace]
        read = [*roots, *(argument for part in faster for argument in part.arguments)]
        return tuple(dict.fromkeys(part for part in read if self.paces[part] == pace))
