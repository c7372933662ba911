"""Every answer the kernel has given in a job, which is all that a checkpoint needs.

The driver's decisions depend on moments and counted work alone. Run again over the same ledger
it asks the same questions, finds them answered, and carries on where it stopped.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..problem.specification import Goal
from ..sampling.moments import Moments


@dataclass
class Ledger:
    moments: dict[str, Moments] = field(default_factory=dict)
    """By request; an unfinished one holds the moments of its first blocks."""
    seconds: dict[str, float] = field(default_factory=dict)
    """Wall time spent so far, by section of the job."""
    itineraries: list[list[Goal]] = field(default_factory=list)
    is_finished: bool = True
    """False once a time limit has cut the job short."""
    on_change: Callable[[], None] = lambda: None

    def itinerary(self, goal: Goal) -> list[Goal]:
        """The goals to pass through so that the samples of a looser, earlier run are reused."""
        known = [route for route in self.itineraries if route[-1] == goal]
        if known:
            return known[0]
        looser = [
            route
            for route in self.itineraries
            if route[-1].absolute >= goal.absolute and route[-1].relative >= goal.relative
        ]
        self.itineraries.append([*min(looser, key=lambda route: route[-1], default=[]), goal])
        return self.itineraries[-1]
