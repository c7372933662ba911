"""The ways to a threshold that take unusually many jumps, or unusually few.

No gradient sees a count. So the counts are tried in turn, likeliest first, and the design points
are searched for with each held fixed.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...limits import MAX_REACH
from ...problem.jumps import count_scores, is_linear_in_marks, mean_count
from ..paths.traced_paths import TracedPaths, middle, unit
from .search import RARE, Arrival, DesignPointSearch

_SPACING = 0.8  # deviations between two counts that are tried; paths around one reach the other
_FURTHER = 14.0  # added to the squared length; such a way is a thousand times less likely
_MOST_TRIED = 96  # a ladder to the last count that does not underflow, and a lattice of two kinds
_PAST = 1e-6  # deviations beyond the score at which a count begins

Rungs = tuple[int, ...]
"""By kind: how many rungs up its ladder, or down."""


def _spaced(scores: np.ndarray) -> list[float]:
    kept = list[float]()
    for score in scores.tolist():
        if not kept or abs(score - kept[-1]) >= _SPACING:
            kept.append(score)
    return kept


class Ladders:
    """For each kind with a random count: the scores at which other counts begin."""

    def __init__(self, paths: TracedPaths) -> None:
        model, self._paths = paths.problem.model, paths
        kinds = [
            (j, own) for j, own in zip(model.jumps, model.jump_motions, strict=True) if not j.times
        ]
        self._motions, self._scores = [own.start for _, own in kinds], list[dict[int, float]]()
        for jump, _ in kinds:
            scores = count_scores(mean_count(jump, model.start))
            scores = scores[np.abs(scores) < MAX_REACH - 1]
            up, down = (
                _spaced(scores[scores > 0] + _PAST),
                _spaced(scores[scores <= 0][::-1] - _PAST),
            )
            self._scores.append(dict(enumerate([*down[::-1], 0.0, *up], -len(down))))
        self.usual: Rungs = (0,) * len(kinds)

    def _amounts(self, rungs: Rungs) -> np.ndarray:
        return np.array([own[rung] for own, rung in zip(self._scores, rungs, strict=True)])

    def length(self, rungs: Rungs) -> float:
        return float(np.linalg.norm(self._amounts(rungs)))

    def shift(self, rungs: Rungs) -> np.ndarray:
        shift = np.zeros(self._paths.shape)
        shift[:, self._motions] = self._amounts(rungs) / math.sqrt(len(shift))
        return shift.ravel()

    def held(self, paths: TracedPaths, rungs: Rungs) -> TracedPaths:
        """All of which have those counts."""
        increments, horizon = paths.increments.copy(), paths.problem.model.horizon
        increments[:, self._motions] = self._amounts(rungs)[:, None] * horizon**0.5 / paths.steps
        return replace(paths, increments=increments)

    def beyond(self, rungs: Rungs, is_sideways: bool) -> Iterator[Rungs]:
        """The next ones out: in every kind, or only in the one kind that is off its usual count."""
        off = [k for k, rung in enumerate(rungs) if rung]
        for k, rung in enumerate(rungs):
            if is_sideways or not off or off == [k]:
                further = (rung + way for way in (-1, 1) if way * rung >= 0)
                yield from (
                    (*rungs[:k], r, *rungs[k + 1 :]) for r in further if r in self._scores[k]
                )


def _knows_every_way(paths: TracedPaths) -> bool:
    """Shifts move the counts and the marks' sums. They do not move the times of the jumps, nor
    make one mark stand out, so neither must matter."""
    model = paths.problem.model
    moves = ((state, new, jump) for jump in model.jumps for state, new in jump.to)
    is_plain = paths.scheme.traits.commutes_with_jumps and not paths.problem.path_functions
    return is_plain and all(is_linear_in_marks(*move, model) for move in moves)


def _nearest(arrivals: list[Arrival]) -> float:
    return min((arrival.length for arrival in arrivals), default=math.inf)


def search_with_jumps(paths: TracedPaths, threshold: float) -> DesignPointSearch:
    search = DesignPointSearch(paths, threshold).run()
    if not paths.problem.model.jumps or _nearest(search.arrivals) <= RARE:
        return search
    ladders, side = Ladders(paths), np.sign(middle(paths.unshifted.values) - threshold)
    lost = [] if search.is_exhaustive else [_nearest(search.arrivals)]
    waiting, tried = [(0.0, ladders.usual)], {ladders.usual}
    while waiting and len(tried) < _MOST_TRIED:
        length, rungs = heapq.heappop(waiting)
        horizon = math.sqrt(_nearest(search.arrivals) ** 2 + _FURTHER)
        if length > horizon:
            waiting.clear()
            break
        held, base, found = ladders.held(paths, rungs), ladders.shift(rungs), list[Arrival]()
        has_crossed = np.sign(middle(held.unshifted.values) - threshold) != side
        if length and has_crossed and not paths.problem.quantity.is_dirac:
            search.arrivals.append(Arrival(unit(base), length, held.unshifted))
            continue
        if length:
            own = DesignPointSearch(held, threshold).run()
            for each in own.arrivals:
                whole = min(math.hypot(length, each.length), MAX_REACH)
                found.append(Arrival(unit(base + each.shift), whole, each.slopes))
            lost += [] if own.is_exhaustive else [_nearest(found)]
        search.arrivals += found
        for further in set(ladders.beyond(rungs, _nearest(found) < horizon)) - tried:
            tried.add(further)
            heapq.heappush(waiting, (ladders.length(further), further))
    horizon = math.sqrt(_nearest(search.arrivals) ** 2 + _FURTHER)
    search.arrivals = [arrival for arrival in search.arrivals if arrival.length <= horizon]
    search.is_exhaustive = (
        _knows_every_way(paths) and not waiting and min(lost, default=math.inf) > horizon
    )
    return search
