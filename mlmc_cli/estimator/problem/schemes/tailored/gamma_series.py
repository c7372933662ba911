"""A square-root state's end and its integral up to T, with no time steps.

With N Poisson, X(T) is a scaled χ² with d + 2N degrees of freedom. Given both, the integral is a
sum over k of noncentral χ² with d + 4N of them, whose scales fall like 1/k² (Glasserman and Kim,
2011, conditioned on N as by Choi and Kwok, 2024). Each "step" adds some terms, and a shifted gamma
law with three cumulants right stands for all the rest. So a finer level has twice the terms.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from ...data import Data
from ...formula import names_in
from ...graph.terms import ZERO, add, applied, larger, sqrt, symbol
from ...jumps import count_table
from ...model import HORIZON, TIME, Model
from ..scheme import PHASE, TINY, Constants, Term, Traits
from .chi_squared import TABLE_ERROR, Edge, central_quantile
from .general import General, View
from .reading import Reading
from .rule import Carrier, Rule, Step
from .square_root import SquareRoot

_TERMS = 2  # in each step
_MOST_COUNT = 1000.0  # on average; with more, X hardly moves and few time steps will do
_SUMMED = 512  # terms of the remainder; an integral then has the rest to 1e-9 of the whole
_CUMULANTS = np.arange(1, 4)  # that a shifted gamma law can match
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)  # for that integral


def _places(steps: int) -> np.ndarray:
    """Of each step's terms in the series. The first half of a step keeps the whole one's place."""
    if steps % 2:
        return np.arange(steps)
    coarse = _places(steps // 2)
    return np.column_stack([coarse, np.arange(coarse.size, steps)]).ravel()


def _tail_sums(terms: int, flat: float) -> np.ndarray:
    """Over all later k, of 1/(flat + k²)^p and of k²/(flat + k²)^(p + 1), for each cumulant p."""
    last = terms + _SUMMED + 0.5
    shares = (_NODES + 1) / 2
    k = np.append(np.arange(terms + 1, last), last / shares)
    weights = np.append(np.ones(_SUMMED), _WEIGHTS / 2 * last / shares**2)
    # Euler and Maclaurin's correction of the midpoint rule, from the last two terms.
    weights[_SUMMED - 2 : _SUMMED] += -1 / 24, 1 / 24
    powers = (flat + k**2) ** -_CUMULANTS[:, None].astype(float)
    return np.array([powers @ weights, powers @ (weights * k**2 / (flat + k**2))])


def _of_one_step(root: SquareRoot, values: Mapping[str, float]) -> dict[str, float]:
    """Its constants from 0 to T, and the mean of N."""
    constants = SquareRoot.constants(root, values, values[HORIZON])
    own = {str(key[0]): value for key, value in constants.items()}
    return own | {"count": own["start"] * own["noncentrality"] / 2}


@dataclass(frozen=True)
class GammaSeries(SquareRoot):
    """Its spare normals are those of N, of the remainder, and then two for each term."""

    _arrays: dict[Data, Data] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def traits(self) -> Traits:
        own = frozenset(self.states)
        return Traits(
            weak_order=2.0,
            variance_rate=2.0,
            is_stable=True,
            draws_chi_squared=True,
            series=self.spares[2:],
            inaccuracy=TABLE_ERROR,
            settled_states=own,
            exact_edges=own,
        )

    @property
    def method(self) -> str:
        return "gamma series of its integral"

    @property
    def work(self) -> float:
        return _TERMS * self.edge.work

    def _address(self, array: Data) -> int:
        """Compiled code holds it. So of two threads that make an array, both get the first's."""
        return self._arrays.setdefault(array, array).address

    def constants(self, values: Mapping[str, float], dt: float) -> Constants:
        whole, horizon = _of_one_step(self, values), values[HORIZON]
        steps, count, xi = round(horizon / dt), whole["count"], whole["xi"]
        # Term k has the scale unit / (flat + k²).
        unit, flat = (xi * horizon / math.pi) ** 2 / 2, (whole["kappa"] * horizon / math.tau) ** 2
        # A gamma law's p-th cumulant has (p − 1)!, and that of a sum of exponentials p!.
        sums = _tail_sums(_TERMS * steps, flat) * unit**_CUMULANTS * [[1, 1, 2], [1, 2, 6]]
        numbers = {key: whole[key] for key in ("start", "scale", "freedom", "kappa", "xi")} | {
            "counts": self._address(count_table(count)),
            "places": self._address(Data(_places(steps))),
            "rate": 4 / (xi**2 * horizon),
            "unit": unit,
            "flat": flat,
            "horizon": horizon,
            "pushed": whole["start"] + whole["push"] * horizon,
        }
        numbers |= {f"remainder {i} {p}": each for (i, p), each in np.ndenumerate(sums)}
        return {(key, *self.states): value for key, value in numbers.items()}

    def take(self, step: Step) -> None:
        sde, (i,), (of_count, of_remainder, *of_terms) = step.sde, self.states, self.spares

        def constant(key: str) -> Term:
            return step.constant(key, i)

        count = applied("locate", constant("counts"), symbol("draw", of_count))
        end = central_quantile(constant("freedom") + 2 * count, symbol("draw", self.motion))
        end, freedom = constant("scale") * end, constant("freedom") + 4 * count
        rate = constant("rate") * (constant("start") + end)
        first, second, third = (
            freedom / 2 * constant(f"remainder 0 {p}") + rate * constant(f"remainder 1 {p}") + TINY
            for p in range(len(_CUMULANTS))
        )
        scale = larger(third / second / 2, second / first)  # the latter keeps it above 0
        shape = second / scale**2
        gamma = central_quantile(2 * shape, symbol("draw", of_remainder)) / 2
        remainder = larger(first + scale * (gamma - shape), 0)

        x = sde.states[i]
        step.stepping.steps[x], step.stepping.starts[x] = x, end
        freedom, rate, remainder = map(step.kept, (freedom, rate, remainder))
        # A coarse step takes the normals of its first half, and so has the same terms.
        half = sde.stretches[0]
        normals = [half.drawn[j] / sqrt(half.share * sde.dt) for j in of_terms]
        place = applied("entry", constant("places"), applied("floor", PHASE / sde.dt))
        terms = []
        for j in range(_TERMS):
            square = (_TERMS * place + j + 1) ** 2
            size = 1 / (constant("flat") + square)
            drawn = Edge.REFLECTS.draw(
                2 * rate * square * size, freedom, normals[2 * j : 2 * j + 2]
            )
            terms.append(constant("unit") * size * drawn / 2)

        mean = add(*terms) / sde.dt + remainder / constant("horizon") + TINY
        moved = (x - constant("pushed")) / constant("horizon") + constant("kappa") * mean
        step.start[x] = step.early[x] = mean
        noise = moved * sde.dt / constant("xi") / sqrt(mean)
        step.carriers[i] = Carrier(self.motion, mean, noise, ZERO, ZERO)


def _reads_only_the_integral(rule: Rule, root: SquareRoot, reading: Reading) -> bool:
    """Its drift is linear in X, and its noise is √X times X's own and one that is private."""
    if not isinstance(rule, General):
        return False
    (i,), private = rule.states, rule.private
    motions = {*reading.rows[i].diffusion, *(private.others if private else ())}
    return (
        reading.parents[i] <= {*root.states}
        and not reading.reads_time(i)
        and rule.is_second_order
        and rule.view in (View(), View(straight=root.states))
        and motions <= ({private.motion, root.motion} if private else set())
    )


def _has_no_times(reading: Reading) -> bool:
    """Whether nothing happens or is read at any time in particular, before T."""
    model = reading.model
    is_timed = any(jump.times or TIME in names_in(jump.rate) for jump in model.jumps)
    is_read = reading.problem.path_functions or model.walls or model.grid_unit > 1
    return reading.commutes_with_jumps and not (is_timed or is_read)


def _is_in_range(root: SquareRoot, model: Model) -> bool:
    """N is a whole number, so no sensitivity may move X."""
    if root.is_moved or model.moves_of(root.name) or not root.is_own_square:
        return False
    numbers = _of_one_step(root, model.start)
    is_mild = numbers["count"] <= _MOST_COUNT and abs(numbers["kappa"]) * model.horizon < _SUMMED
    return root.edge is Edge.REFLECTS and is_mild


def with_a_series(rules: list[Rule], reading: Reading) -> list[Rule]:
    """The same rules, unless the formulas prove that X matters only by its end and its integral."""
    (root, *others), first = rules, reading.model.motions
    if not (
        isinstance(root, SquareRoot)
        and any(rule.traits.terminal_motion is not None for rule in others)
        and all(_reads_only_the_integral(rule, root, reading) for rule in others)
        and _has_no_times(reading)
        and _is_in_range(root, reading.model)
    ):
        return rules
    own = replace(root, spares=tuple(range(first, first + 2 + 2 * _TERMS)), is_shared=False)
    return [GammaSeries(*(getattr(own, each.name) for each in fields(own))), *others]
