"""`scheme: auto`: the tailored scheme, unless a pilot finds a cheaper step good enough.

The formulas leave some close calls. Each is settled on a few paths: by whether they reach the
threshold, or by how far apart a fine and a coarse one end, which gives the corrections' variance.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..execution.pool import Pool
from ..method import ENSEMBLE, Method
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.euler import Euler
from ..problem.schemes.scheme import Scheme
from ..problem.schemes.series import Series
from ..problem.schemes.splitting import Splitting
from ..problem.schemes.tailored.scheme import Tailored
from ..rounding import NONZERO
from ..sampling.work import path_work
from .earlier_run import was_begun_without
from .importance.search import RARE
from .paths.traced_paths import TracedPaths

_STEPS = 128  # the finest level of a typical run, whose corrections cost most
_GROUPS = 4  # 64 paths
_ANTITHETIC_GAIN = 2.0  # in mean square; exact steps cost three times as much, but are surer
_OUTSIDE, _TAIL = 2.0, 1e-4  # deviations beyond the last of the paths, and about that probability
_ANTITHETIC_COST = 5 / 3  # two fine paths and a coarse one, over one and a coarse one
_GAIN = 4.0  # over Euler's corrections; the base level pays for the dearer step as well
_GAIN_IN_A_TAIL = 40.0  # there the base level takes nearly all the work


class _Ends(NamedTuple):
    """Shaped (row, path). A pilot's coarse bridges do not follow its fine ones, so where there are
    any, the states are compared in place of the observables."""

    fine: np.ndarray
    antithetic: np.ndarray
    coarse: np.ndarray
    observed: np.ndarray

    @classmethod
    def of(cls, paths: TracedPaths) -> "_Ends":
        steps = paths.problem.model.nested(_STEPS)
        groups = [paths.drawn(steps, group) for group in range(_GROUPS)]
        kinds = (
            groups,
            [each.antithetic() for each in groups],
            [each.coarsened() for each in groups],
        )
        runs = [[each.run() for each in kind] for kind in kinds]
        fine, antithetic, coarse = (
            np.hstack(
                [r.states[paths.feeding] if paths.problem.bridged else r.values for r in kind]
            )
            for kind in runs
        )
        return cls(fine, antithetic, coarse, np.hstack([run.values for run in runs[0]]))

    @property
    def antithetic_gap(self) -> float:
        return _size((self.fine + self.antithetic) / 2 - self.coarse, self.fine)


def _size(gaps: np.ndarray, ends: np.ndarray) -> float:
    """Their mean square, in units of each observable's variance; infinite if a path failed."""
    size = float((gaps**2 / (ends.var(axis=1, keepdims=True) + NONZERO)).mean())
    return size if math.isfinite(size) else math.inf


def _is_in_a_tail(quantity: Quantity, ends: np.ndarray) -> bool:
    if quantity.quantile is not None:
        return min(quantity.quantile, 1 - quantity.quantile) < _TAIL
    nearest = np.abs(quantity.thresholds[:, :, None] - ends).min(axis=2)
    return bool((nearest > _OUTSIDE * ends.std(axis=1)).any())


def _splitting_will_do(paths: TracedPaths, quantity: Quantity) -> bool:
    """Exact steps would leave a gap like that within a pair. Near 0, splitting's is no smaller.

    Nor will it do in a tail: a long shift through 0 comes back up, and passes for a design point
    there.
    """
    ends = _Ends.of(paths)
    exact = _size((ends.fine - ends.antithetic) / 2, ends.fine)
    return _ANTITHETIC_GAIN * ends.antithetic_gap < exact and not _is_in_a_tail(
        quantity, ends.observed
    )


def _series_will_do(paths: Callable[[], TracedPaths], quantity: Quantity) -> bool:
    """Only in the bulk, since no gradient shows how its count would lead into a tail. A payoff
    that is no call or put may have its mean in one."""
    if quantity.payoff or quantity.is_joint:
        return False
    if quantity.quantile is not None:
        return min(quantity.quantile, 1 - quantity.quantile) > NormalDist().cdf(-RARE)
    traced, thresholds = paths(), quantity.thresholds[:, 0]
    ends = np.hstack([traced.drawn(1, group).run().values[0] for group in range(_GROUPS)])
    return bool(((ends.min() < thresholds) & (thresholds < ends.max())).any())


def _may_try_a_series(quantity: Quantity, method: Method, pool: Pool) -> bool:
    """It is smoothed along the private noise."""
    is_open = method.direction in ("auto", "independent") and method.sampler != ENSEMBLE
    is_plain = method.smoother.finds_roots and not quantity.gradient
    return (
        is_open
        and is_plain
        and not was_begun_without(lambda own: own["scheme"] == Series.name, quantity, pool)
    )


def _effort(paths: TracedPaths, ends: _Ends) -> float:
    """A correction's variance times its cost."""
    scheme = paths.scheme
    work = sum(scheme.step_work(len(paths.feeding), None, False)) + path_work(paths.problem)
    if scheme.traits.is_antithetic:
        return ends.antithetic_gap * work * _ANTITHETIC_COST
    return _size(ends.fine - ends.coarse, ends.fine) * work


def _euler_will_do(euler: TracedPaths, tailored: TracedPaths, quantity: Quantity) -> bool:
    plain, own = _Ends.of(euler), _Ends.of(tailored)
    gain = _GAIN_IN_A_TAIL if _is_in_a_tail(quantity, own.observed) else _GAIN
    has_blown_up = not plain.fine.var(axis=1).sum() < _GAIN * own.fine.var(axis=1).sum() + NONZERO
    return not has_blown_up and _effort(euler, plain) < gain * _effort(tailored, own)


@np.errstate(all="ignore")
def choose_scheme(problem: Problem, method: Method, pool: Pool) -> Method:
    if method.scheme not in ("auto", Series.name):
        return method
    quantity = problem.quantity
    observed = replace(problem, quantity=quantity.at([]))

    def paths(scheme: type[Scheme]) -> TracedPaths:
        return TracedPaths.of(observed, replace(method, scheme=scheme.name), pool)

    def series_serves() -> bool:
        has_one = bool(Series().fitted(observed).traits.series)
        return has_one and _series_will_do(partial(paths, Series), quantity)

    if method.scheme == Series.name:  # an ensemble would take its steps for times
        is_kept = method.sampler != ENSEMBLE and series_serves()
        return method if is_kept else replace(method, scheme=Tailored.name)
    tailored, chosen = Tailored().fitted(observed), Tailored.name
    traits = tailored.traits
    if any(method.smoother.objections(problem, Tailored(), method.direction)):
        chosen = Euler.name
    elif traits.has_dear_steps:
        if tailored.can_be_split and _splitting_will_do(paths(Splitting), quantity):
            chosen = Splitting.name
        elif _may_try_a_series(quantity, method, pool) and series_serves():
            chosen = Series.name
    elif problem.can_stop or problem.model.jumps:
        # Corrections then fall only as fast as the paths' gap, or a pilot's pairs part at a jump.
        chosen = Tailored.name
    elif not traits.is_stable and _euler_will_do(paths(Euler), paths(Tailored), quantity):
        chosen = Euler.name
    return replace(method, scheme=chosen)
