"""The ways to a threshold that take unusually many jumps, or unusually few.

No gradient sees a count. So the counts are tried in turn, likeliest first, and the design points
are searched for with each held fixed.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...kernel.tracer import Tracer
from ...limits import MAX_REACH
from ...problem.jumps import count_scores, has_light_marks, is_levy, mean_count
from ..paths.traced_paths import TracedPaths, middle, unit
from .search import RARE, SETTLED, Arrival, DesignPointSearch, furthest_within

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
        self._motions, self._scores = model.count_motions, list[dict[int, float]]()
        for jump in (jump for jump in model.jumps if not jump.times):
            scores = count_scores(mean_count(jump, model.start))
            scores = scores[np.abs(scores) < MAX_REACH - 1]
            up, down = (
                _spaced(scores[scores > 0] + _PAST),
                _spaced(scores[scores <= 0][::-1] - _PAST),
            )
            self._scores.append(dict(enumerate([*down[::-1], 0.0, *up], -len(down))))
        self.usual: Rungs = (0,) * len(self._scores)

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


def _nearest(arrivals: list[Arrival]) -> float:
    return min((arrival.length for arrival in arrivals), default=math.inf)


def _horizon(search: DesignPointSearch) -> float:
    return math.sqrt(_nearest(search.arrivals) ** 2 + _FURTHER)


def _after(counts: np.ndarray, arrival: Arrival) -> Arrival:
    """However near the counts come by themselves, its heading still shows the gradient."""
    shift = counts + max(arrival.length, SETTLED**2) * arrival.heading
    return Arrival(unit(shift), min(float(np.linalg.norm(shift)), MAX_REACH), arrival.slopes)


def _add_other_counts(search: DesignPointSearch, paths: TracedPaths, threshold: float) -> bool:
    """Says whether it has got through all that matter, and no search among them got lost."""
    ladders, side = Ladders(paths), np.sign(middle(paths.unshifted.values) - threshold)
    lost = math.inf if search.is_exhaustive else _nearest(search.arrivals)
    tried = set(ladders.beyond(ladders.usual, True))
    waiting = sorted((ladders.length(rungs), rungs) for rungs in tried)
    while waiting and waiting[0][0] <= _horizon(search):
        if len(tried) > _MOST_TRIED:
            return False
        length, rungs = heapq.heappop(waiting)
        held, base = ladders.held(paths, rungs), ladders.shift(rungs)
        has_crossed = np.sign(middle(held.unshifted.values) - threshold) != side
        if has_crossed and not paths.problem.quantity.is_dirac:
            search.arrivals.append(Arrival(unit(base), length, held.unshifted))
            continue
        own = DesignPointSearch(held, threshold).run()
        found = [_after(base, each) for each in own.arrivals]
        search.arrivals += found
        lost = lost if own.is_exhaustive else min(lost, _nearest(found))
        for further in set(ladders.beyond(rungs, _nearest(found) < _horizon(search))) - tried:
            tried.add(further)
            heapq.heappush(waiting, (ladders.length(further), further))
    return lost >= _horizon(search)


def _times_hardly_matter(paths: TracedPaths, threshold: float, nearest: float) -> bool:
    """Shifts move the counts and the marks' sums, but not the times of the jumps.

    Those do not matter where jumps commute with the steps. With independent increments, the squared
    length to an extremum is convex in the horizon. So if half the horizon takes a longer shift, no
    burst of early jumps is much likelier than jumps all along.
    """
    problem = paths.problem
    if not problem.path_functions:
        return paths.scheme.traits.commutes_with_jumps
    if not (paths.scheme.traits.is_exact and problem.path_functions == problem.bridged):
        return False
    if not all(is_levy(jump, problem.model) for jump in problem.model.jumps):
        return False
    half = replace(problem, model=replace(problem.model, horizon=problem.model.horizon / 2))
    shorter = replace(paths, problem=half, tracer=Tracer(half, paths.scheme)).drawn(paths.steps)
    _add_other_counts(search := DesignPointSearch(shorter, threshold).run(), shorter, threshold)
    return _nearest(search.arrivals) >= nearest


def search_with_jumps(paths: TracedPaths, threshold: float) -> DesignPointSearch:
    search, model = DesignPointSearch(paths, threshold).run(), paths.problem.model
    if model.jumps and _nearest(search.arrivals) > RARE:
        is_whole = _add_other_counts(search, paths, threshold)
        search.arrivals = [each for each in search.arrivals if each.length <= _horizon(search)]
        nearest = _nearest(search.arrivals)
        search.is_exhaustive = is_whole and (
            nearest <= RARE
            or (has_light_marks(model) and _times_hardly_matter(paths, threshold, nearest))
        )
    return search


def furthest_with_jumps(paths: TracedPaths, length: float) -> tuple[float, float] | None:
    """As `furthest_within`, where a part of the length may go to the count of one kind."""
    ladders = Ladders(paths)
    found, waiting = [furthest_within(paths, length)], [*ladders.beyond(ladders.usual, False)]
    while waiting:
        if (left := length**2 - ladders.length(rungs := waiting.pop()) ** 2) > 0:
            held = ladders.held(paths, rungs)
            found.append(furthest_within(held, math.copysign(math.sqrt(left), length)))
            waiting += ladders.beyond(rungs, False)
    return max(filter(None, found), key=lambda pair: length * pair[0], default=None)
