"""Every answer the kernel has given in a job, which is all that a checkpoint needs.

The driver's decisions depend on moments and counted work alone. Run again over the same ledger
it asks the same questions, finds them answered, and carries on where it stopped.
"""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from ..problem.goal import Goal
from ..sampling.moments import Moments
from ..sampling.sampler import Description
from .task import Task


class Key(NamedTuple):
    """A request, by the descriptions of its integrand and its level as JSON."""

    section: str
    integrand: str
    level: str
    start: int
    stop: int

    @classmethod
    def of(cls, section: str, request: Task) -> "Key":
        sampler, blocks = request
        return cls(section, sampler.integrand.key, sampler.key, blocks.start, blocks.stop)

    @property
    def is_a_pilot(self) -> bool:
        """Or a check. No estimate rests on its samples, so none is lost with them."""
        return '"pilot": true' in self.level


@dataclass
class Ledger:
    answers: dict[Key, Moments] = field(default_factory=dict)
    """To the requests of this run. An unfinished one holds the moments of its first blocks."""
    saved: dict[Key, Moments] = field(default_factory=dict)
    """From earlier runs, and not asked for by this one so far."""
    earlier_keys: Sequence[Callable[[Key], Key | None]] = ()
    """What an earlier version may have called a request."""
    seconds: dict[str, float] = field(default_factory=dict)
    """Wall time spent so far, by section of the job."""
    itineraries: list[list[Goal]] = field(default_factory=list)
    is_finished: bool = True
    """False once a time limit has cut the job short."""
    reused_work: float = 0.0
    fresh_work: Counter[str] = field(default_factory=Counter)
    """By section."""
    on_change: Callable[[], None] = lambda: None

    def reuse(self, key: Key) -> float:
        """Take over the saved answer to a request, if there is one; return the work it spares."""
        if key in self.answers or not self.saved:
            return 0.0
        names = chain([key], (earlier(key) for earlier in self.earlier_keys))
        if (name := next((name for name in names if name in self.saved), None)) is None:
            return 0.0
        moments = self.answers[key] = self.saved[name]
        del self.saved[name]  # only now, since Ctrl-C saves the ledger as it stands
        self.reused_work += moments.work
        return moments.work

    def saved_bases(self, section: str, integrand: str) -> set[int]:
        """The steps of each level 0 of this integrand whose samples wait to be reused."""
        own = (key for key in self.saved if (key.section, key.integrand) == (section, integrand))
        levels = (json.loads(key.level) for key in own)
        return {level["steps"] for level in levels if not (level["pilot"] or level["coarse"])}

    def saved_integrands(self, section: str, with_pilots: bool = True) -> list[Description]:
        """Of all that an earlier run asked. Format 1 has only digests."""
        keys = (key for key in (*self.saved, *self.answers) if with_pilots or not key.is_a_pilot)
        own = {key.integrand for key in keys if key.section == section} if self.saved else ()
        described = map(json.loads, own)
        return [each for each in described if isinstance(each, dict)]

    def record(self, key: Key, moments: Moments) -> None:
        """The next blocks of a request."""
        self.answers[key] = self.answers[key].merge(moments) if key in self.answers else moments
        self.fresh_work[key.section] += round(moments.work)
        self.on_change()

    def passed_over(self) -> dict[Key, Moments]:
        """Saved samples that the run drew new ones without. One that repeats its plan has none."""
        counted = ((key, m) for key, m in self.saved.items() if not key.is_a_pilot)
        return {key: m for key, m in counted if self.fresh_work[key.section]}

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
