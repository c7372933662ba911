"""The two tables of χ² quantiles, which serve all parameters. They are made once."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from importlib import import_module

import numpy as np

from ...problem.schemes.tailored.chi_squared import BEND, LEAST_PARAMETER
from ...rounding import NONZERO
from ..compilation.disk import cached
from ..compilation.fingerprint import digest_of
from ..simd.surface import COLUMNS, ROWS, SPAN

_PANELS = 1500  # on either side of 0; Hermite's cubics between them are good to 1e-9
_SAME_NODE = _PANELS**-3.0  # of the range; where two of the spacings meet
_FIRST_ZERO = 7.0  # a little past √(λ|y|) at the first zero of the Bessel function J₀
_MOST_NEGATIVE = 60.0  # 2 log(2/λ), where the CDF reaches 0, for the least λ
_PURE_POWER = -40.0  # below this logarithm, a gamma CDF is a power of its argument
_GAUSS = (-(0.6**0.5), 5 / 9), (0.0, 8 / 9), (0.6**0.5, 5 / 9)  # nodes, with their weights
_Z = np.linspace(-SPAN, SPAN, COLUMNS)


def _density(y: np.ndarray, root: float) -> np.ndarray:
    """With no degrees of freedom. It continues smoothly below 0, where the atom is spread out."""
    from scipy import special

    size, zero = np.sqrt(np.abs(y) + NONZERO), y.searchsorted(0.0)
    below = special.j1(root * size[:zero]) * np.exp(-(root**2 + y[:zero]) / 2)
    above = special.i1e(root * size[zero:]) * np.exp(-((size[zero:] - root) ** 2) / 2)
    return np.asarray(np.append(below, above) * root / (2 * size))


def _inverted(y: np.ndarray, scores: np.ndarray, root: float) -> np.ndarray:
    """The y at each z, by Hermite's cubics between the scores Φ⁻¹(CDF). Below them it is flat."""
    z = np.maximum(_Z, scores[0])
    left = scores[1:-1].searchsorted(z)
    first, last = (
        np.exp(-(scores[end] ** 2) / 2) / math.sqrt(2 * math.pi) / _density(y[end], root)
        for end in (left, left + 1)
    )
    width, rise = scores[left + 1] - scores[left], y[left + 1] - y[left]
    s = (z - scores[left]) / width
    bends = (1 - s) * (width * first - rise) - s * (width * last - rise)
    return np.asarray(y[left] + s * (rise + (1 - s) * bends))


def _nodes(root: float) -> np.ndarray:
    """Even in √y; but near 0, and below it, even in y too."""
    least = max(root - SPAN - 2, 0.0)
    y = np.linspace(least, root + SPAN + 2, _PANELS + 1) ** 2
    if least:
        return y
    depth = min(_FIRST_ZERO / root**2, _MOST_NEGATIVE)
    near, below = np.linspace(0, y[_PANELS // 8], _PANELS), np.linspace(-depth, 0, _PANELS)
    y = np.sort(np.concatenate([below, near, y]), kind="stable")
    return np.asarray(y[np.diff(y, append=np.inf) > np.ptp(y) * _SAME_NODE])


def _noncentral_row(root: float) -> np.ndarray:
    """The quantile, continued below 0 so that it has no kink, less (r + z)²."""
    from scipy import special

    y = _nodes(root)
    halves = np.diff(y) / 2
    middles = y[:-1] + halves
    masses = halves * sum(w * _density(middles + halves * x, root) for x, w in _GAUSS)
    # Each tail is summed from its own end, and the lower one outward from the atom.
    upper, zero = np.append(masses[::-1].cumsum()[::-1], 0.0), int(np.abs(y).argmin())
    lower = np.concatenate([-masses[:zero][::-1].cumsum()[::-1], [0.0], masses[zero:].cumsum()])
    lower += math.exp(-(root**2) / 2)
    kept = slice(np.flatnonzero(lower <= 0).max(initial=-1) + 1, -1)
    scores = np.copysign(special.ndtri(np.minimum(lower, upper)[kept]), (lower - upper)[kept])
    return np.asarray(_inverted(y[kept], scores, root) - (root + _Z) ** 2)


def _central_table(roots: np.ndarray) -> np.ndarray:
    """The logarithm of the quantile over d, times r² / √(1 + r²)."""
    from scipy import special

    shape, z = np.broadcast_arrays(roots[:, None] ** 2, _Z)
    logarithm = (special.log_ndtr(_Z) + special.gammaln(shape[:, :1] + 1)) / shape
    for inverse, side in ((special.gammaincinv, z < 0), (special.gammainccinv, z >= 0)):
        found = side & (logarithm >= _PURE_POWER)
        logarithm[found] = np.log(inverse(shape[found], special.ndtr(-np.abs(z[found]))))
    return np.asarray((logarithm - np.log(shape)) * shape / np.sqrt(1 + shape))


def _tabulate() -> np.ndarray:
    shares = np.linspace(0, 1, ROWS)[:-1] ** 4
    least = math.sqrt(LEAST_PARAMETER) / 4  # the rows below are never reached
    roots = np.maximum(BEND * shares / (1 - shares), least)
    import_module("scipy.special")  # before two threads ask for it at once
    with ThreadPoolExecutor(1) as thread, np.errstate(all="ignore"):
        central = thread.submit(_central_table, roots)
        noncentral = [*map(_noncentral_row, roots), 0 * _Z - 1]
    return np.array([noncentral, [*central.result(), _Z]])


def _load() -> np.ndarray:
    content = cached("chi_squared", digest_of(__name__), lambda: _tabulate().tobytes())
    return np.frombuffer(content).reshape(-1, ROWS, COLUMNS)


@cache
def quantile_tables() -> Future[np.ndarray]:
    """On a thread of their own, so that the first stage compiles meanwhile."""
    tables = (thread := ThreadPoolExecutor(1)).submit(_load)
    thread.shutdown(wait=False)
    return tables
