"""`scheme: auto`: the tailored scheme, unless a pilot finds a cheaper step good enough.

The formulas leave two close calls. Each is settled on a few paths, by how far apart a fine and a
coarse one end, which is what the corrections' variance comes from.
"""

import math
from dataclasses import replace

import numpy as np

from ..execution.pool import Pool
from ..exploration.traced_paths import TracedPaths
from ..method import Method
from ..problem.problem import Problem
from ..problem.quantity import Quantity
from ..problem.schemes.euler import Euler
from ..problem.schemes.splitting import Splitting
from ..problem.schemes.tailored.scheme import Tailored
from ..problem.structure import may_jump
from ..rounding import NONZERO

_STEPS = 128  # the finest level of a typical run, whose corrections cost most
_GROUPS = 4  # 64 paths
_TWIN_GAIN = 2.0  # in mean square; exact steps cost three times as much, but converge more surely
_OUTSIDE, _TAIL = 2.0, 1e-4  # deviations beyond the last of the paths, and about that probability
_CLEAR_LOSS = 2.0  # in mean square; so few paths tell no less


def _ends(paths: TracedPaths) -> np.ndarray:
    """Of the fine paths, their twins and the coarse ones, shaped (3, observable, path)."""
    groups = [paths.drawn(_STEPS, group) for group in range(_GROUPS)]
    kinds = groups, [each.twins() for each in groups], [each.coarsened() for each in groups]
    return np.array([np.hstack([each.run().values for each in kind]) for kind in kinds])


def _size(gaps: np.ndarray, ends: np.ndarray) -> float:
    """Their mean square, in units of each observable's variance; infinite if a path failed."""
    size = float((gaps**2 / (ends.var(axis=1, keepdims=True) + NONZERO)).mean())
    return size if math.isfinite(size) else math.inf


def _splitting_will_do(paths: TracedPaths, quantity: Quantity) -> bool:
    """Exact steps would leave a gap like that between twins. Near 0, splitting's is no smaller.

    Nor will it do in a tail: a long push through 0 comes back up, and passes for a route there.
    """
    fine, twin, coarse = _ends(paths)
    if quantity.quantile is None:
        nearest = np.abs(quantity.thresholds[:, :, None] - fine).min(axis=2)
        is_in_a_tail = (nearest > _OUTSIDE * fine.std(axis=1)).any()
    else:
        is_in_a_tail = min(quantity.quantile, 1 - quantity.quantile) < _TAIL
    if is_in_a_tail:
        return False
    return _TWIN_GAIN * _size((fine + twin) / 2 - coarse, fine) < _size((fine - twin) / 2, fine)


def _is_misled(tailored: TracedPaths, euler: TracedPaths) -> bool:
    """By the derivative of a formula that is smooth in name only, such as a steep tanh."""
    own, plain = _ends(tailored), _ends(euler)
    return _size(own[0] - own[2], own[0]) > _CLEAR_LOSS * _size(plain[0] - plain[2], plain[0])


@np.errstate(all="ignore")
def choose_scheme(problem: Problem, method: Method, pool: Pool) -> Method:
    if method.scheme != "auto":
        return method
    if any(method.smoother.objections(problem, Tailored(), method.direction)):
        return replace(method, scheme=Euler.name)
    observed, model = replace(problem, quantity=problem.quantity.at([])), problem.model
    tailored = replace(method, scheme=Tailored.name)
    scheme = tailored.stepper.fitted(observed)
    if scheme.traits.is_exact:
        return tailored

    def paths(name: str) -> TracedPaths:
        return TracedPaths.of(observed, replace(method, scheme=name), pool)

    if scheme.traits.draws_chi_squared:
        splitting = Splitting().fitted(observed)
        is_split = not splitting.traits.draws_chi_squared and _splitting_will_do(
            paths(Splitting.name), problem.quantity
        )
        return replace(method, scheme=Splitting.name) if is_split else tailored
    is_doubtful = not scheme.traits.is_stable and any(
        may_jump(f, model) for f in model.coefficients
    )
    if is_doubtful and _is_misled(paths(Tailored.name), paths(Euler.name)):
        return replace(method, scheme=Euler.name)
    return tailored
