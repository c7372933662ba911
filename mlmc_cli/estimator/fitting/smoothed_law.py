"""The law of a transition of any model, from smoothed paths.

It is a sum over the numbers of jumps, so it is smooth in their rates, and misses no rare one.
"""

import math
import zlib
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations_with_replacement
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from ...recent import recalled
from ..kernel.simd.values import WIDTH
from ..kernel.transitions import Walker, Walks
from ..problem.formula import Formula, applied, evaluate, name, rewritten
from ..problem.jumps import least_after_jumps
from ..problem.model import Model
from ..problem.observations import MOST_MEAN_JUMPS, Family, Observations, Transitions
from . import preintegration
from .bridges import GivenJumps, Layout
from .kinks import FINENESS, with_rounded_kinks
from .law import Densities, Grid
from .preintegration import Samples

_MORE_JUMPS = 12  # beyond three times the mean; a row that needs still more counts as a failure
_RARITY = 3  # the samples fall by this power of the count, so that low counts take most work
_UNEXPLAINED_JUMPS = 6  # beyond the mean, that are tried for a row which no fewer reach
_NEGLIGIBLE = 5e-3  # in the log-likelihood: a bound on what more jumps could add to all rows
_NORMALS_AT_ONCE = 1 << 18  # which stay in the second cache
_NEAR_ZERO, _VANISHED = 1e-8, 1e-6  # of a state, and of noise that vanishes there nearly as it does
_HALF_BIT, _COUNTS_BIT = 32, 33  # of a label, above the transition's number

Measure = Callable[[Walks, np.ndarray, np.ndarray], Samples]
_walkers: dict[Hashable, Walker] = {}


def _is_a_price(state: str, model: Model) -> bool:
    """Whether its noise vanishes with it, so that its logarithm has the tamer steps."""
    noise = model.diffusion[list(model.states).index(state)]
    here, near = (
        math.hypot(
            *(evaluate(b, model.start | {state: share * model.states[state]}) for b in noise)
        )
        for share in (1.0, _NEAR_ZERO)
    )
    return near < _VANISHED * here and least_after_jumps(state, model) > 0


def _with_plain_powers(model: Model, positive: list[str]) -> Model:
    """All derivatives of exp(g log x) share one exponential."""

    def plain(part: Formula) -> Formula | None:
        if part.operation != "pow" or part.arguments[1].operation == "number":
            return None
        base, exponent = part.arguments
        is_positive = base in map(name, positive)
        return (
            applied("exp", applied("mul", exponent, applied("log", base))) if is_positive else None
        )

    drift = tuple(rewritten(a, plain) for a in model.drift)
    diffusion = tuple(tuple(rewritten(b, plain) for b in row) for row in model.diffusion)
    return replace(model, drift=drift, diffusion=diffusion)


class _Aim(NamedTuple):
    slots: np.ndarray
    grid: Grid
    states: slice
    """Those that y brings to the next row."""
    measure: Measure


class _Sums:
    """Of the samples and of the samples times their scores, by half, as multiples of exp(top)."""

    def __init__(self, rows: int, scores: int) -> None:
        self.top, self.halves = np.full(rows, -np.inf), np.zeros((2 + scores, 2, rows))

    def add(self, at: np.ndarray, logs: np.ndarray, scores: np.ndarray) -> None:
        """`logs` are shaped (sample, half, row). A failed sample counts as a usual one, apart."""
        is_sound = np.isfinite(logs + scores.sum(axis=0))
        logs = np.where(is_sound, logs, -np.inf)
        top = np.maximum(self.top[at], logs.max(axis=(0, 1)))
        weights, faded = (np.nan_to_num(np.exp(each - top)) for each in (logs, self.top[at]))
        usual = weights.sum(axis=(0, 1)) / np.maximum(is_sound.sum(axis=(0, 1)), 1)
        parts = np.concatenate(
            [[weights], weights * np.where(is_sound, scores, 0), [~is_sound * usual]]
        )
        self.halves[..., at], self.top[at] = faded * self.halves[..., at] + parts.sum(axis=1), top

    @property
    def logs(self) -> np.ndarray:
        return np.asarray(self.top + np.log(self.halves[0].sum(axis=0)))

    def densities(self) -> Densities:
        """The logarithm of a mean is too low by half its relative variance, which is added."""
        shares = np.nan_to_num(self.halves / self.halves[0].sum(axis=0))
        terms, errors = shares[:-1].sum(axis=1), shares[:-1, 0] - shares[:-1, 1]
        errors[1:] -= errors[0] * terms[1:]
        terms[0], terms[1:] = self.logs + errors[0] ** 2 / 2, terms[1:] + errors[0] * errors[1:]
        return Densities(terms, errors, shares[-1].sum(axis=0))


@dataclass(frozen=True)
class SmoothedLaw:
    family: Family
    logs: tuple[int, ...]
    """The states that are stepped in their logarithm."""
    seed: int
    rows: int

    method: ClassVar[str] = "numerical smoothing"
    is_exact: ClassVar[bool] = False

    @classmethod
    def of(cls, family: Family, observations: Observations, seed: int) -> "SmoothedLaw":
        model = with_rounded_kinks(family, observations.transitions)
        lowest = observations.values.min(axis=1)
        positive = [x for x, value in zip(model.states, lowest, strict=True) if value > 0]
        prices = [x for x in positive if _is_a_price(x, model)]
        clipped = tuple(x for x in model.nonnegative if x not in prices)
        model = replace(_with_plain_powers(model, positive), nonnegative=clipped)
        logs = tuple(map(list(model.states).index, prices))
        return cls(replace(family, model=model), logs, seed, observations.times.size)

    @property
    def _walker(self) -> Walker:
        asked = self.family.model, self.family.fitted, self.logs
        return recalled(_walkers, (asked[0].key, *asked[1:]), lambda: Walker(*asked))

    @property
    def has_bias(self) -> bool:
        return bool(self._walker.graph.varying)

    def prepare(self) -> bool:
        return bool(self._walker)

    def _slots(self, theta: np.ndarray, grid: Grid) -> np.ndarray:
        changed = dict(zip(self.family.fitted, theta, strict=True)) | {FINENESS: grid.steps**-0.5}
        return self._walker.slots(changed, grid.is_euler)

    def _stepped(self, rows: Transitions) -> Transitions:
        starts, ends, logs = rows.starts.copy(), rows.ends.copy(), list(self.logs)
        starts[logs], ends[logs] = np.log(starts[logs]), np.log(ends[logs])
        return rows._replace(starts=starts, ends=ends)

    def _samples(self, rows: Transitions, layout: Layout, drawn: np.ndarray, aim: _Aim) -> Samples:
        """`drawn` are the normals of some copies of all the rows. Each path is mirrored too."""
        given, copies = GivenJumps.of(self.family.model), drawn.shape[-1] // rows.size
        # Paths with the same schedule share their lines.
        own = rows.chosen(np.tile(np.arange(rows.size), copies if layout.kinds else 1))
        schedule, repeats = (
            layout.schedule(drawn[:, : own.size], own, given),
            2 * drawn.shape[-1] // own.size,
        )
        calm, walks = (
            Walks(
                self._walker, aim.slots, np.tile(own.starts, n), np.tile(schedule, n), layout.steps
            )
            for n in (1, repeats)
        )
        lines, start = preintegration.likeliest_lines(calm, aim.states, own.ends[aim.states])
        preintegration.lay_along(walks, lines, layout.by_move(drawn))
        return aim.measure(walks, np.tile(own.ends[aim.states], repeats), np.tile(start, repeats))

    def _add_count(
        self, sums: _Sums, at: np.ndarray, rows: Transitions, layout: Layout, aim: _Aim
    ) -> np.ndarray:
        """For the rows `at`. Returns a bound on what so many jumps could add to each."""
        padded = rows.chosen(np.resize(at, -(-at.size // WIDTH) * WIDTH))
        pairs = max(aim.grid.pairs >> (max(len(layout.kinds), 1) ** _RARITY).bit_length() - 1, 1)
        orders = sum(math.lgamma(n + 1) for n in Counter(layout.kinds).values())
        shared = len(layout.kinds) * np.log(rows.lengths[at]) - orders - math.log(4 * pairs)
        code = zlib.crc32(bytes(layout.kinds)) >> 2 << _COUNTS_BIT
        labels = (padded.numbers + code + (np.arange(2)[:, None] << _HALF_BIT)).ravel()
        at_once = max(_NORMALS_AT_ONCE // (2 * labels.size * max(layout.dimensions, WIDTH)), 1)
        ceiling = np.full(at.size, -np.inf)
        for first in range(0, pairs, at_once):
            points = range(first, min(first + at_once, pairs))
            z = self._walker.normals(self.seed, aim.grid.stream, labels, points, layout.dimensions)
            drawn = z.reshape(layout.dimensions, -1)
            logs, scores, ceilings = (
                each.reshape(*each.shape[:-1], 2 * len(points), 2, padded.size)[..., : at.size]
                for each in self._samples(padded, layout, drawn, aim)
            )
            sums.add(at, logs + shared, scores)
            ceiling = np.fmax(ceiling, np.fmax.reduce(ceilings, axis=(0, 1)))
        return np.asarray(ceiling + shared + math.log(4 * pairs))

    def _summed(self, theta: np.ndarray, rows: Transitions, aim: _Aim, scores: int) -> _Sums:
        model, sums, values = (
            self.family.model,
            _Sums(rows.size, scores),
            self.family.values(theta, rows),
        )
        random = [kind for kind, jump in enumerate(model.jumps) if not jump.times]
        means = rows.lengths * sum(evaluate(model.jumps[kind].rate, values) for kind in random)
        counts, rows = GivenJumps.of(model).counts(rows), self._stepped(rows)
        shape = model.own_motions, len(self._walker.graph.normals), aim.grid.steps
        for given in np.unique(counts).tolist() * bool((means <= MOST_MEAN_JUMPS).all()):
            at = np.flatnonzero(counts == given)
            for count in range(round(3 * means.max()) + _MORE_JUMPS if random else 1):
                ceilings = [
                    self._add_count(sums, at, rows, Layout(kinds, given, *shape), aim)
                    for kinds in combinations_with_replacement(random, count)
                ]
                logs, bound = sums.logs[at], np.logaddexp.reduce(ceilings)
                is_open = (bound > logs + math.log(_NEGLIGIBLE / self.rows)) | (
                    count < means[at] + 1
                )
                is_open |= np.isinf(logs) & (count < means[at] + _UNEXPLAINED_JUMPS)
                if not (at := at[is_open & bool(random)]).size:
                    break
            sums.halves[-1][:, at] = sums.halves[0][:, at]  # still more jumps may matter to them
        return sums

    @np.errstate(all="ignore")
    def densities(
        self, theta: np.ndarray, rows: Transitions, grid: Grid, has_gradient: bool
    ) -> Densities:
        measure = partial(preintegration.densities, has_gradient=has_gradient)
        aim = _Aim(self._slots(theta, grid), grid, slice(None), measure)
        found = self._summed(theta, rows, aim, theta.size * has_gradient).densities()
        found.terms[0] -= np.log(rows.ends[list(self.logs)]).sum(axis=0)
        return found

    @np.errstate(all="ignore")
    def residuals(self, theta: np.ndarray, rows: Transitions, grid: Grid) -> np.ndarray:
        def tail(state: int, side: int) -> np.ndarray:
            measure = partial(preintegration.tails, state=state, side=side)
            aim = _Aim(self._slots(theta, grid), grid, slice(state, state + 1), measure)
            return self._summed(theta, rows, aim, 0).logs

        below, above = (
            np.array([tail(i, side) for i in range(len(rows.ends))]) for side in (-1, 1)
        )
        smaller = np.minimum(below, above) - np.logaddexp(below, above)
        return np.asarray(special.ndtri_exp(smaller) * np.sign(above - below))
