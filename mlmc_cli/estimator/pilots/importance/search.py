"""The likeliest shifts that bring paths to a threshold: one for each way of reaching it.

This is the design-point search of reliability theory (Hasofer and Lind), run on a bundle of noisy
paths rather than on one smooth path. The noise keeps Itô's correction in, and rounds off kinks.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...limits import MAX_REACH
from ...rounding import NONZERO
from ..paths.barrier_at_start import steps_to_resolve_gap
from ..paths.traced_paths import Slopes, TracedPaths, middle, unit
from .corner import corner_shift
from .other_wells import has_spare_time, leaves_its_well, moved_in_time

# Lengths are in standard deviations of the noise.
RARE = 2.0
"""Fewer than one path in forty goes this far along a given direction."""
_ITERATIONS = 40  # enough to stride out to MAX_REACH and then settle
_TURNS = 6  # towards the gradient, each gentler than the last; a first guess needs no more
STRIDE = 3.0  # a linearisation is not trusted further
_RECOVERY = 1.2  # of a step that was halved, each time that it goes on the same way
SETTLED = 0.15  # a shift this near the best one samples just as well
_ARRIVED = 0.7  # where no path crosses, as in a narrow corridor, they must end this near
_CREEPING = 0.3  # of the distance; a step that is shorter is not so by the chance of a few paths
_LINE_STEPS = 3  # of at most one deviation each; a corner of ten assets needs no more
SAME_POINT = 1.5  # the paths around one shift also cover another this near
_SHORT_OF_IT = 0.5  # deviations; correlated assets have design points that are hardly more apart
_LEAST_COSINE = 0.3  # bounds the step where the heading lags far behind the gradient
_FURTHER = 30.0  # added to the squared length; such a design point is a million times less likely
_MOST_POINTS = 160  # both ends of 64 assets, and some more
_FRUITLESS_STARTS = 4  # in a row; then no further design point is expected
_WORTH_MOVING = 3.0  # in time; unshifted paths meet a shorter shift often enough at any time
_OVERDRIVE = 1.0  # added to a shift that is moved in time, where the last steps no longer help
_WILD = 3.0  # deviation of the logarithm of the gradients' lengths; smooth paths have under 1
_FAN_SPACING = 1.2  # between shifts along an arc; the paths around each reach the next
_STUCK = 0.1  # of the paths; one of them may touch 0 by chance
_STILL_ARRIVES = 0.25  # of the paths


def normal_tail(z: np.ndarray) -> np.ndarray:
    """Φ(−z) for z ≥ 0, to 0.3% (Börjesson and Sundberg, 1979), without waiting for SciPy."""
    mills = 0.661 * z + 0.339 * np.sqrt(z * z + 5.51)
    return np.asarray(np.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * mills))


class Arrival(NamedTuple):
    heading: np.ndarray
    """A flat unit path vector."""
    length: float
    slopes: Slopes
    """Of the paths that are shifted this far."""

    @property
    def shift(self) -> np.ndarray:
        return self.length * self.heading


def _state_headings(paths: TracedPaths) -> list[np.ndarray]:
    """For each state that matters and that noise reaches, the shift that raises it most."""
    headings = (watcher.slopes().mean_unit() for watcher in paths.watching_states())
    return [heading for heading in headings if heading.any()]


@np.errstate(all="ignore")
def furthest_within(paths: TracedPaths, length: float) -> tuple[float, float] | None:
    """The highest value that a shift of this length brings, or if it is negative the lowest, and
    the length of the gradient there."""
    found = []
    for heading in _state_headings(paths):
        slopes = paths.slopes(length * heading)
        for turn in range(_TURNS):
            heading = unit(turn * heading + 2 * unit(slopes.units.sum(axis=1)))
            slopes = paths.slopes(length * heading)
        found.append((middle(slopes.values), middle(slopes.lengths)))
    sound = [(value, slope) for value, slope in found if math.isfinite(value) and slope > 0]
    return max(sound, key=lambda pair: length * pair[0], default=None)


class DesignPointSearch:
    def __init__(self, paths: TracedPaths, threshold: float) -> None:
        self._paths, self._threshold, self._start = paths, threshold, paths.unshifted
        self._usual_side = np.sign(middle(self._start.values) - threshold)
        self._has_a_corner = len(paths.problem.quantity.gate_rows) > 1 and not paths.focus
        self.arrivals: list[Arrival] = []
        self.outposts: list[tuple[np.ndarray, Slopes]] = []
        """Each starting shift, and what the paths showed there."""
        self.is_exhaustive = True
        """False if it got lost, never ran out of points, or met what gradients cannot see past."""

    @property
    def _nearest(self) -> Arrival | None:
        return min(self.arrivals, key=lambda arrival: arrival.length, default=None)

    @property
    def _horizon(self) -> float:
        """Design points beyond it do not matter beside those that are known."""
        length = nearest.length if (nearest := self._nearest) else 0.0
        return min(math.sqrt(length**2 + _FURTHER), MAX_REACH)

    def _has_crossed(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.sign(values - self._threshold) != self._usual_side)

    def _newton_step(self, slopes: Slopes, heading: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The direction of the gradients, and how far along it each path has the threshold."""
        cosines, shortfall = heading @ slopes.units, self._threshold - slopes.values
        signs = np.where(np.where(cosines == 0, shortfall, cosines) < 0, -1.0, 1.0)
        crossed = self._has_crossed(slopes.values)
        gaps = np.where(crossed, -MAX_REACH, MAX_REACH)  # if flat
        gaps = np.where(slopes.lengths > 0, shortfall * signs / (slopes.lengths + NONZERO), gaps)
        wanted = unit(slopes.units @ signs) if slopes.lengths.any() else heading
        gaps = np.where(np.isfinite(gaps), gaps, -MAX_REACH)
        return wanted, self._unless_creeping(gaps, crossed)

    @staticmethod
    def _unless_creeping(gaps: np.ndarray, crossed: np.ndarray) -> np.ndarray:
        """Down an exponential, as towards 0, Newton's steps are short however far the threshold
        is. If the paths agree on the way, the share that has crossed tells the distance too."""
        if crossed.mean() >= 1 / 2 or np.ptp(np.sign(gaps[~crossed])):
            return gaps
        implied = -NormalDist().inv_cdf(max(crossed.sum(), 1 / 2) / crossed.size)
        gap = abs(middle(gaps))
        return gaps / gap * implied if 0 < gap < _CREEPING * implied else gaps

    def _is_known(self, shift: np.ndarray) -> bool:
        return any(np.linalg.norm(shift - known.shift) < SAME_POINT for known in self.arrivals)

    def _descend(self, heading: np.ndarray, length: float, slopes: Slopes) -> Arrival | None:
        """Steps that turn back on the last one are halved, which settles corners and cliffs."""
        stride, turning, last_gap, last_turn = STRIDE, 1.0, 0.0, np.zeros_like(heading)
        for _ in range(_ITERATIONS):
            wanted, gaps = self._newton_step(slopes, heading)
            turn, gap = wanted - heading, middle(gaps)
            stride = stride / 2 if gap * last_gap < 0 else min(_RECOVERY * stride, STRIDE)
            turning = turning / 2 if turn @ last_turn < 0 else min(_RECOVERY * turning, 1.0)
            is_aligned = turning * length * np.linalg.norm(turn) < SETTLED
            if is_aligned and min(abs(gap), 2 * stride) < SETTLED:
                break
            if gap > 0 and length >= (self._horizon if self.arrivals else MAX_REACH) and is_aligned:
                return None if self.arrivals else Arrival(heading, length, slopes)
            if self.arrivals and gap < -length < 0 and not self._has_crossed(slopes.values).any():
                return None  # it points away from the threshold
            reach = length * (heading @ wanted) + min(max(gap, -stride), stride)
            heading, last_gap, last_turn = unit(heading + turning * turn), gap, turn
            length = min(reach / max(heading @ wanted, _LEAST_COSINE), MAX_REACH)
            if length < 0:
                heading, length, last_gap, last_turn = -heading, -length, -gap, -turn
            if self._is_known(length * heading):
                return None
            slopes = self._paths.slopes(length * heading)
        crossed = self._has_crossed(slopes.values)
        has_arrived = crossed.any() or middle(np.abs(gaps)) < _ARRIVED
        return Arrival(heading, length, slopes) if has_arrived else None

    def _effective(self, arrival: Arrival) -> Arrival:
        """With the length that gives its probability, by line sampling on these few paths.

        The search brings half of them across. At a corner, where several things must happen at
        once, that takes a far longer shift than those that carry the probability.
        """
        if self._has_a_corner or not RARE < arrival.length < MAX_REACH:
            return arrival  # a corner of gates is found exactly, and may have no root on its line
        heading, own = arrival.heading, self._paths.noise_along(arrival.heading)
        roots = np.full_like(own, arrival.length)
        for _ in range(_LINE_STEPS):
            slopes = self._paths.slopes(heading, roots - own)
            steps = (self._threshold - slopes.values) / (heading @ slopes.units * slopes.lengths)
            roots += np.clip(np.nan_to_num(steps, posinf=0.0, neginf=0.0), -1.0, 1.0)
        tail = normal_tail(np.clip(roots, RARE, MAX_REACH)).mean()
        return arrival._replace(length=min(-NormalDist().inv_cdf(tail), arrival.length))

    def _first_crossing(self, heading: np.ndarray, length: float) -> float:
        """Newton's step from far out could land where another asset has taken over again."""
        lengths = length * np.arange(1, self._paths.tracer.lanes + 1) / self._paths.tracer.lanes
        amounts = lengths - self._paths.noise_along(heading)
        short = ~self._has_crossed(self._paths.run(heading, amounts).values[0])
        return float(lengths[min(np.flatnonzero(short).max(initial=0) + 1, lengths.size - 1)])

    def _is_explained(self, shift: np.ndarray) -> bool:
        """Whether it goes about as far along some known heading as that one's point lies."""
        return any(shift @ known.heading > known.length - _SHORT_OF_IT for known in self.arrivals)

    def _try(self, heading: np.ndarray) -> bool:
        """Start far out along a heading; say whether that led to a new design point.

        A few paths on another branch can make a descent slide off to another design point. So a
        start that crosses the threshold is a design point itself, unless one that is known explains
        it.
        """
        length, known = self._horizon, len(self.arrivals)
        slopes = self._paths.slopes(length * heading)
        self.outposts.append((length * heading, slopes))
        if crosses := self._has_crossed(slopes.values).mean() > 1 / 2:
            length = self._first_crossing(heading, length)
            slopes = self._paths.slopes(length * heading)
        if arrival := self._descend(heading, length, slopes):
            self.arrivals.append(arrival)
        if crosses and length > RARE and not self._is_explained(length * heading):
            self.arrivals.append(Arrival(heading, length, slopes))
        return len(self.arrivals) > known

    def _is_lost(self) -> bool:
        """Whether it found no point, or its nearest is rare and lies where gradients mislead.

        A path that rests at 0 has no gradient towards the design points that keep it alive, and one
        that has grazed 0 has a gradient of any size.
        """
        nearest, model = self._nearest, self._paths.problem.model
        if nearest is None:
            return bool(self._start.lengths.any())
        clipped = [i for i in self._paths.feeding if list(model.states)[i] in model.nonnegative]
        stuck = (nearest.slopes.states[clipped] < 0).mean(axis=1).max(initial=0.0)
        live = nearest.slopes.lengths[nearest.slopes.lengths > 0]
        is_wild = live.size > 1 and np.log(live).std() > _WILD
        return nearest.length > RARE and bool(stuck > _STUCK or is_wild)

    def _has_other_wells(self, headings: list[np.ndarray]) -> bool:
        """It matters only if the nearest design point leaves time to reach one.

        An extremum remembers any early shift, so there it is the states that are asked.
        """
        nearest, paths = [arrival.heading] if (arrival := self._nearest) else [], self._paths
        asked = [(paths, -self._usual_side or 1.0)]
        if paths.problem.extrema:
            asked = [(watcher, side) for watcher in paths.watching_states() for side in (-1.0, 1.0)]
        return all(has_spare_time(heading, paths) for heading in nearest) and any(
            leaves_its_well(heading, self._horizon, towards, watcher)
            for watcher, towards in asked
            for heading in headings + nearest
        )

    def _add_other_times(self) -> None:
        """An extremum can be reached earlier or later, by a shift of its own length."""
        nearest, paths = self._nearest, self._paths
        if not (nearest and RARE < nearest.length < MAX_REACH and paths.problem.extrema):
            return
        for sense in (-1, 1):
            for heading in moved_in_time(nearest.heading, nearest.length, sense, paths):
                if self._has_crossed(paths.run(heading, self._horizon).values[0]).mean() < 1 / 2:
                    continue
                length = max(self._first_crossing(heading, self._horizon), nearest.length)
                if not self._is_known(length * heading):
                    copy = Arrival(heading, length, paths.slopes(length * heading))
                    self.arrivals.append(self._effective(copy))

    def _add_copies(self, arrival: Arrival, sense: int) -> None:
        """The same shift earlier or later, while it still arrives: an escape has no set time."""
        for heading in moved_in_time(arrival.heading, arrival.length, sense, self._paths):
            if not self._is_known(arrival.length * heading):
                values = self._paths.run(heading, arrival.length + _OVERDRIVE).values[0]
                if self._has_crossed(values).mean() < _STILL_ARRIVES:
                    return
                self.arrivals.append(arrival._replace(heading=heading))

    def _fan_out(self) -> None:
        """A χ² step adds up two laws with the same exponential tail. On a grid of few steps, a rare
        value then comes from any blend of their normals: an arc of design points, with no peak to
        find."""
        nearest, (steps, motions) = self._nearest, self._paths.shape
        if not (nearest and RARE < nearest.length < MAX_REACH):
            return
        angles = (
            np.arange(_FAN_SPACING, math.pi * nearest.length / 2 + 1, _FAN_SPACING) / nearest.length
        )
        for spare in range(self._paths.problem.model.own_motions, motions):
            axis = unit(np.tile(np.arange(motions) == spare, steps) * 1.0)
            aside = unit(axis - (axis @ nearest.heading) * nearest.heading)
            for angle in (*angles, *-angles):
                heading = math.cos(angle) * nearest.heading + math.sin(angle) * aside
                if (
                    self._has_crossed(self._paths.run(heading, self._horizon).values[0]).mean()
                    > 1 / 2
                ):
                    length = self._first_crossing(heading, self._horizon)
                    self.arrivals.append(
                        Arrival(heading, length, self._paths.slopes(length * heading))
                    )

    def run(self) -> "DesignPointSearch":
        """From no shift, from both ends of every state, and then from mixtures of those."""
        if self._has_a_corner and (shift := corner_shift(self._paths)) is not None:
            length = float(np.linalg.norm(shift))
            self.arrivals.append(Arrival(unit(shift), length, self._paths.slopes(shift)))
        elif self._start.lengths.any():
            first = self._descend(self._start.mean_unit(), 0.0, self._start)
            self.arrivals += [first] if first else []
        headings = _state_headings(self._paths)
        for heading in headings:
            self._try(heading)
            self._try(-heading)
        generator, fruitless = np.random.default_rng(self._paths.seed), 0
        while min(len(headings), len(self.arrivals)) > 1 and fruitless < _FRUITLESS_STARTS:
            if len(self.arrivals) >= _MOST_POINTS:
                self.is_exhaustive = False
                break
            mixture = unit(generator.standard_normal(len(headings)) @ np.array(headings))
            fruitless = 0 if self._try(mixture) else fruitless + 1
        traits = self._paths.scheme.traits
        if traits.is_exact and (traits.is_kinked or self._paths.problem.bridged):
            self._fan_out()
        self.arrivals = list(map(self._effective, self.arrivals))
        if steps_to_resolve_gap(self._paths, np.array(self._threshold)) > self._paths.steps:
            self.arrivals = [arrival for arrival in self.arrivals if arrival.length <= RARE]
        self.is_exhaustive &= not self._is_lost()
        self._add_other_times()
        if self._has_other_wells(headings):
            self.is_exhaustive = False
            is_moved = bool(self._paths.problem.extrema)
            for arrival in [
                a for a in self.arrivals if _WORTH_MOVING < a.length < MAX_REACH and not is_moved
            ]:
                self._add_copies(arrival, -1)
                self._add_copies(arrival, 1)
        return self
