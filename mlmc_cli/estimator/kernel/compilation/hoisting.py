"""Parts of a time step that do not depend on y, such as Heston's whole variance path.

The first sweep of a path records them, and Newton's and Laguerre's later sweeps read them back.
"""

from functools import cache
from typing import Any, NamedTuple

import sympy

from .equations import Equations
from .sharing import symbols_in


class Hoisted(NamedTuple):
    moving: dict[Any, Any]
    """Steps of the variables that y reaches, in terms of the memo's symbols."""
    still: dict[Any, Any]
    """Steps of the other variables."""
    memo: dict[Any, Any]
    """What each of the memo's symbols stands for."""


def hoist(equations: Equations, steps: dict[Any, Any], driver: int) -> Hoisted:
    def with_clips(variables: Any) -> set[Any]:
        return {*variables, *(s for x in variables for s in equations.clips.get(x, ()))}

    reached = {w for w, draw in equations.draws.items() if draw.driver == driver}
    while more := [x for x in steps if x not in reached and symbols_in(steps[x]) & reached]:
        reached |= with_clips(more)
    still = {x: step for x, step in steps.items() if x not in reached}
    remembered, names = with_clips(still), dict[Any, Any]()

    @cache
    def rewritten(expression: Any) -> Any:
        if not symbols_in(expression) & remembered:
            return expression
        if not symbols_in(expression) & reached:
            return names.setdefault(expression, sympy.Symbol(f"m{len(names)}"))
        if not (expression.is_Add or expression.is_Mul):
            return expression.func(*map(rewritten, expression.args))
        # Constant factors stay outside, so that a step and its tangent share one memo.
        group = [
            part
            for part in expression.args
            if not symbols_in(part) & reached
            and (expression.is_Add or symbols_in(part) & remembered)
        ]
        rest = [rewritten(part) for part in expression.args if part not in group]
        return expression.func(rewritten(expression.func(*group)), *rest)

    moving = {x: rewritten(step) for x, step in steps.items() if x in reached}
    return Hoisted(moving, still, {symbol: part for part, symbol in names.items()})
