"""The `reflecting` and `absorbing` keys."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Annotated, Any

from pydantic import BeforeValidator

from ...estimator.problem.formula import ZERO, Formula, evaluate, number
from ...estimator.problem.model import Model, Wall, normal_of
from ...estimator.problem.proofs import overshooting_states, vanishes
from ...estimator.problem.spelling import match_name, suggestion
from ..document import Document
from ..faults import KeyPath, shown
from ..scalars import Number

_FAR = 6.0  # deviations of a random start's normals; one path in a billion lies beyond
_ROUNDING = 1e-12
_REVERSED = "the lower wall is not below the upper one; write [low, high]"
_NO_WALL = "inf", "none", ""


def _pair(value: Any) -> Any:
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise ValueError(f"found {shown(value)}; write [low, high], with null for no wall")
    is_open = (str(each).lower().lstrip("+-.") in _NO_WALL for each in value)
    return [None if no_wall else each for each, no_wall in zip(value, is_open, strict=True)]


Walls = dict[str, Annotated[list[Number | None], BeforeValidator(_pair)]]


def _written(
    document: Document, keys: Mapping[str, Walls], model: Model, formulas: Mapping[KeyPath, Formula]
) -> Iterator[tuple[KeyPath, Wall]]:
    for key, walls in keys.items():
        for text, levels in walls.items():
            if (state := match_name(text, model.own_states)) is None:
                mend = suggestion(text, model.own_states)
                document.complain(("model", key, text), f"is not a state; {mend}")
                continue
            if levels[0] is not None and levels[1] is not None and levels[0] >= levels[1]:
                document.complain(("model", key, text), _REVERSED)
                continue
            for index, level in enumerate(levels):
                if level is not None:
                    path = ("model", key, text, index)
                    formula = formulas.get(path, number(level))
                    yield path[:3], Wall(state, 2 * index - 1, formula, key == "absorbing")


def _far_starts(model: Model) -> Iterator[dict[str, float]]:
    """With one draw at a time at either end of its law."""
    normals = dict.fromkeys(map(normal_of, model.drawn), 0.0)
    for normal, end in product(normals, (-_FAR, _FAR)):
        far = model.start | normals | {normal: end}
        yield far | {x: evaluate(formula, far) for x, formula in model.random_starts}


def _fault(wall: Wall, others: list[Wall], model: Model) -> str | None:
    start, where = model.start, "upper" if wall.side > 0 else "lower"
    level, own = evaluate(wall.level, start), [w for w in others if w.state == wall.state]
    if any(other.side == wall.side for other in own):
        return f"{wall.state} has two {where} walls; write null in place of one"
    if any(wall.side * (level - evaluate(other.level, start)) <= 0 for other in own):
        return _REVERSED
    if wall.side * (start[wall.state] - level) > 0:
        beyond = (
            f"{wall.state} starts at {start[wall.state]:g}, beyond its {where} wall at {level:g}"
        )
        return f"{beyond}; start it between its walls, or move them"
    for far in _far_starts(model):
        if wall.side * (far[wall.state] - evaluate(wall.level, far)) > _ROUNDING * abs(level):
            return f"{wall.state} can start beyond its {where} wall; draw from a narrower law"
    return None


def _is_a_natural_edge(wall: Wall, model: Model) -> bool:
    """A lone wall at 0 where the noise dies out does what `nonnegative` does, for which some
    states have exact steps."""
    index, clipped = list(model.states).index(wall.state), replace(model, nonnegative=(wall.state,))
    is_alone = sum(other.state == wall.state for other in model.walls) == 1
    rests = not wall.absorbs or vanishes(model.drift[index], model, {wall.state: 0.0})
    rests &= not (wall.absorbs and model.moves_of(wall.state))
    is_at_zero = is_alone and wall.side < 0 and wall.level == ZERO
    return is_at_zero and rests and not overshooting_states(clipped)


def with_walls(
    document: Document, keys: Mapping[str, Walls], model: Model, formulas: Mapping[KeyPath, Formula]
) -> Model:
    """`formulas` are those of the levels that are made of other numbers."""
    walls = list[Wall]()
    for path, wall in _written(document, keys, model, formulas):
        if fault := _fault(wall, walls, model):
            document.complain(path, fault)
            return model
        walls.append(wall)
    model = replace(model, walls=tuple(sorted(walls, key=lambda wall: wall[:2])))
    edges = [wall for wall in walls if _is_a_natural_edge(wall, model)]
    return replace(
        model,
        walls=tuple(wall for wall in model.walls if wall not in edges),
        nonnegative=tuple(dict.fromkeys([*model.nonnegative, *(wall.state for wall in edges)])),
    )


def doubt_clipping(document: Document, model: Model) -> None:
    """`nonnegative` looks like a wall, and is none where the noise goes on at 0."""
    for state in model.nonnegative:
        if any(far[state] < 0 for far in _far_starts(model)):
            message = f"{state} can start below 0, where formulas read it as 0; narrow its law"
            document.warn(("model", "draw"), message)
    walled, start = {w.state for w in model.walls if w.side < 0}, document.medians | model.start
    for state, row in zip(model.states, model.diffusion, strict=True):
        if state in model.nonnegative and state not in walled:
            noise = (evaluate(b, start | {state: 0.0}) for b in row)
            if any(size and math.isfinite(size) for size in noise):
                document.warn(
                    ("model", "nonnegative"),
                    f"{state} goes on below 0, and formulas only read it as 0 there; for a wall, "
                    f"write reflecting: {{{state}: [0, null]}}, or absorbing",
                )
