"""A model is its drift, diffusion and jumps. The estimator knows no model by name."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ...recent import KEPT
from ..limits import MAX_PATH_VALUES, WINDOW
from .formula import ZERO, Formula, evaluate

TIME, HORIZON = "t", "T"
PHASE = "middle of the step"
"""The time as comparisons see it, where they change only at the grid's nodes."""
TIMES = TIME, PHASE
Matrix = tuple[tuple[float, ...], ...]

_ROUNDED_EIGENVALUE = 1e-12  # of a singular correlation matrix; its root would be 1e-6, not 0

# The test of commuting noise, with lengths relative to each state's start.
_TEST_POINTS = 16  # formulas that differ at all differ at almost every point
_SCATTER = (0.05, 0.9)  # random factors that keep the points off any line of symmetry
_DISTANCES = (0.02, 2)  # near the start and far from it, in case a coefficient has a kink
_BUMP = 1e-6  # of the central differences, which are then good to about 1e-10
_COMMUTING_GAP = 1e-6  # well above that error


def as_matrix(entries: Sequence[Sequence[float]] | np.ndarray) -> Matrix:
    return tuple(map(tuple, np.asarray(entries, dtype=float).tolist()))


@lru_cache(maxsize=KEPT)
def _root_of(correlation: Matrix | None, size: int) -> np.ndarray:
    root = np.eye(size)
    if correlation is not None:
        values, vectors = np.linalg.eigh(correlation)
        root = (vectors * np.sqrt(np.where(values > _ROUNDED_EIGENVALUE, values, 0.0))) @ vectors.T
    root.flags.writeable = False
    return root


class Wall(NamedTuple):
    state: str
    side: int
    """1 if it is above the state, −1 if below."""
    level: Formula
    absorbs: bool


class Mark(NamedTuple):
    """A standard normal or exponential number that is drawn anew for each jump."""

    name: str
    is_exponential: bool


class Jump(NamedTuple):
    """One kind: it comes at a rate, or else at given times."""

    rate: Formula
    times: tuple[Formula, ...]
    marks: tuple[Mark, ...]
    to: tuple[tuple[str, Formula], ...]
    """The new values of some states, from the old ones and the marks."""

    @property
    def normals(self) -> int:
        """One for a random count, then one for each mark's sum over the path."""
        return (not self.times) + len(self.marks)

    @property
    def formulas(self) -> list[Formula]:
        return [self.rate, *self.times, *dict(self.to).values()]

    def mapped(self, change: Callable[[Formula], Formula]) -> "Jump":
        to = tuple((state, change(new)) for state, new in self.to)
        return Jump(change(self.rate), tuple(map(change, self.times)), self.marks, to)


def normal_of(drawn: str) -> str:
    """The name of the standard normal that a random number is made of. No user can declare it."""
    return f"the normal of {drawn}"


@dataclass(frozen=True)
class Model:
    """dX = drift dt + diffusion dW on [0, horizon], with d<W_j, W_k> = correlation[j][k] dt."""

    states: dict[str, float]
    parameters: dict[str, float]
    drift: tuple[Formula, ...]
    diffusion: tuple[tuple[Formula, ...], ...]
    horizon: float
    nonnegative: tuple[str, ...] = ()
    correlation: Matrix | None = None
    spare_motions: int = 0
    """The last Brownian motions, which are in no formula. Jumps draw on the first of them, and
    then extrema and schemes."""
    grid_unit: int = 1
    """Every grid has a multiple of so many steps, which puts dates and jumps in time on nodes."""
    definitions: tuple[tuple[str, Formula], ...] = ()
    """Of the numbers that follow a sensitivity's parameter, each after those that it reads."""
    walls: tuple[Wall, ...] = ()
    drawn: tuple[str, ...] = ()
    """Random numbers. Each is made of the terminal value of one of the last own motions."""
    random_starts: tuple[tuple[str, Formula], ...] = ()
    """In their normals. `states` has the value where those are 0."""
    random_parameters: int = 0
    """The last states, which never move."""
    clock: tuple[Formula, ...] = ()
    """The times at which the `grid_unit` cells of the grid begin and end, if they are uneven."""
    jumps: tuple[Jump, ...] = ()

    @cached_property
    def key(self) -> str:
        """Equal for equal models."""
        return repr(self)

    @property
    def motions(self) -> int:
        return len(self.diffusion[0])

    @property
    def own_motions(self) -> int:
        return self.motions - self.spare_motions

    @property
    def jump_motions(self) -> list[range]:
        """By kind: those whose terminal values are its `normals`."""
        ends = np.cumsum([self.own_motions, *(jump.normals for jump in self.jumps)]).tolist()
        return list(map(range, ends, ends[1:]))

    @property
    def count_motions(self) -> list[int]:
        """Those whose terminal values say how many jumps come at a rate."""
        kinds = zip(self.jumps, self.jump_motions, strict=True)
        return [own.start for jump, own in kinds if not jump.times]

    @property
    def has_random_counts(self) -> bool:
        return not all(jump.times for jump in self.jumps)

    @property
    def has_exponential_marks(self) -> bool:
        """Their sums come from the χ² tables."""
        return any(mark.is_exponential for jump in self.jumps for mark in jump.marks)

    def moves_of(self, state: str) -> list[tuple[Jump, Formula]]:
        """Each kind of jump that it takes, with its new value."""
        return [(jump, new) for jump in self.jumps for own, new in jump.to if own == state]

    @property
    def own_states(self) -> list[str]:
        return list(self.states)[: len(self.states) - self.random_parameters]

    @cached_property
    def unusual_states(self) -> frozenset[str]:
        """Those with a wall or a random start, of which no known law holds."""
        return frozenset([*(wall.state for wall in self.walls), *dict(self.random_starts)])

    @property
    def max_steps(self) -> int:
        return MAX_PATH_VALUES // self.motions

    @property
    def max_base_steps(self) -> int:
        """It leaves room for the levels that the bias test needs."""
        return self.max_steps >> WINDOW

    def aligned(self, steps: int) -> int:
        """Rounded up to a whole number of `grid_unit`s."""
        return -(-steps // self.grid_unit) * self.grid_unit

    def nested(self, steps: int) -> int:
        """Rounded up to a grid that halves to one on whole `grid_unit`s."""
        return steps if self.grid_unit == 1 else 2 * self.aligned(-(-steps // 2))

    def with_motions(self, count: int) -> "Model":
        """Further ones, which are independent and in no coefficient."""
        correlation = np.eye(self.motions + count)
        correlation[: self.motions, : self.motions] = self.correlation_matrix()
        return replace(
            self,
            diffusion=tuple(row + (ZERO,) * count for row in self.diffusion),
            correlation=self.correlation and as_matrix(correlation),
        )

    def with_spares(self, count: int) -> "Model":
        return replace(self.with_motions(count), spare_motions=self.spare_motions + count)

    @property
    def start(self) -> dict[str, float]:
        """The value of every name at time 0."""
        return self.states | self.parameters | {TIME: 0.0, PHASE: 0.0, HORIZON: self.horizon}

    @property
    def coefficients(self) -> list[Formula]:
        """The drift, the diffusion, and the rates of jumps."""
        others = (*self.diffusion, [jump.rate for jump in self.jumps])
        return [*self.drift, *(b for row in others for b in row if b != ZERO)]

    @property
    def dynamics(self) -> list[Formula]:
        """Its coefficients, and what its jumps do."""
        return [*self.coefficients, *(new for jump in self.jumps for _, new in jump.to)]

    def formulas_of(self, state: str) -> list[Formula]:
        """All that decide its course, but for its start."""
        index, own = list(self.states).index(state), (w for w in self.walls if w.state == state)
        jumps = (f for jump, new in self.moves_of(state) for f in (jump.rate, *jump.times, new))
        return [self.drift[index], *self.diffusion[index], *(wall.level for wall in own), *jumps]

    @property
    def side_formulas(self) -> list[Formula]:
        """Of its walls, its random starts and its clock."""
        starts = (start for _, start in self.random_starts)
        return [*(wall.level for wall in self.walls), *starts, *self.clock]

    def correlation_matrix(self) -> np.ndarray:
        return np.eye(self.motions) if self.correlation is None else np.array(self.correlation)

    def correlation_root(self) -> np.ndarray:
        """The symmetric square root, which unlike Cholesky's exists for |ρ| = 1 too."""
        return _root_of(self.correlation, self.motions)

    def motions_of(self, states: Collection[str]) -> set[int]:
        rows = [
            row for state, row in zip(self.states, self.diffusion, strict=True) if state in states
        ]
        return {j for row in rows for j, coefficient in enumerate(row) if coefficient != ZERO}

    def noise_commutes(self) -> bool:
        """Whether Milstein needs no Lévy areas, by central differences at scattered points."""
        origin = np.array(list(self.states.values()))
        sizes = np.where(origin == 0, 1.0, np.abs(origin))
        scatter = np.random.default_rng(0).uniform(*_SCATTER, (origin.size + 1, _TEST_POINTS))
        points = origin[:, None] + sizes[:, None] * scatter[:-1] * np.geomspace(
            *_DISTANCES, _TEST_POINTS
        )

        def diffusion(at: np.ndarray) -> np.ndarray:
            values = self.start | dict(zip(self.states, at, strict=True))
            values |= dict.fromkeys(TIMES, self.horizon * scatter[-1])
            blank = np.zeros(scatter.shape[1])
            return np.array([[blank + evaluate(b, values) for b in row] for row in self.diffusion])

        with np.errstate(all="ignore"):
            bumps = _BUMP * np.diag(sizes)[:, :, None]
            slopes = [
                (diffusion(points + b) - diffusion(points - b)) / (2 * b.sum()) for b in bumps
            ]
            terms = np.einsum("ljp,likp->ijkp", diffusion(points), slopes)
            gaps = np.abs(terms - terms.swapaxes(1, 2))
            return not (gaps > _COMMUTING_GAP * np.abs(terms).max(axis=(1, 2), keepdims=True)).any()
