"""Walls, by the bridge of the free step.

A wall that reflects pushes the end back by as much as the bridge has passed it (Lépingle, 1995).
One that absorbs keeps the state if the bridge has touched it.
"""

from ...problem.formula import ABOVE
from ...problem.graph.terms import ONE, Term, applied, larger, select
from .bridge import Bridge, smaller
from .program import PlacedWall
from .step import Step, free_variable


def stop_at_walls(step: Step, state: int, walls: list[tuple[PlacedWall, Bridge]]) -> None:
    """Each bridge has the height of its wall."""
    x, is_free = step.sde.states[state], free_variable(state)
    levels: list[tuple[Bridge, Term]] = [(b, b.wall) for _, b in walls if b.wall is not None]
    absorbing = [pair for pair, (wall, _) in zip(levels, walls, strict=True) if wall.absorbs]
    after, stays_free, starts_free = step.steps[x], ONE, ONE
    for bridge, level in levels:
        after -= bridge.sign * larger(bridge.free_top - level, 0)
    for bridge, level in levels:  # within one long step, a push may carry it past the other wall
        after = bridge.sign * smaller(level, bridge.sign * after)
    for bridge, level in absorbing:
        room = level - bridge.free_top
        after, stays_free = (
            select(room, after, bridge.sign * level),
            stays_free * applied(ABOVE, room),
        )
        starts_free *= applied(ABOVE, step.at_start(level - bridge.term))
    if absorbing:
        step.carry(is_free, starts_free, is_free * stays_free)
        step.running.append(is_free)
    step.steps[x] = select(is_free, after, x) if absorbing else after
