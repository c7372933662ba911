"""The loop over the jumps within one step, which every stage runs before the rest of that step."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...problem.graph.terms import Term
from ..simd.lanes import Lanes, any_lane
from ..simd.translator import inlined
from .arranging import Arranger
from .path_graph import PathGraph
from .scope import Scope

Values = tuple[Lanes, ...]


class Turns(NamedTuple):
    """Arranged terms; none for a model without jumps."""

    variables: tuple[Term, ...]
    after: tuple[Term, ...]
    is_due: tuple[Term, ...]

    @classmethod
    def of(cls, path: PathGraph, variables: tuple[Term, ...], arrange: Arranger) -> "Turns":
        """With the variables in this order."""
        after = dict(zip(path.variables, path.turns, strict=False))
        own = [after[x] for x in variables if after]
        return cls(variables, arrange(own), arrange(path.is_due))

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.after + self.is_due


@inlined
def take_turns(
    turns: Turns, scope: Scope, values: Values, keep: Callable[[int, Values, Scope], None] | None
) -> tuple[Values, Any]:
    """The variables after them, and how many they were. `scope` reads the step's time and noise."""
    count = 0
    if turns.is_due:
        while True:
            now = scope.given(turns.variables, values).having(turns.is_due)
            if not any_lane(now(turns.is_due)[0] > 0.0):
                break
            now = now.having(turns.after)
            if keep:
                keep(count, values, now)
            values, count = now(turns.after), count + 1
    return values, count
