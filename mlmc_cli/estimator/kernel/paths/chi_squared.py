"""The two tables of χ² quantiles, which serve all parameters. They are made once."""

import math
from functools import cache

import numpy as np

from ...problem.schemes.tailored.chi_squared import BEND, LEAST_PARAMETER
from ..compilation.disk import cached
from ..compilation.fingerprint import digest_of
from ..simd.surface import COLUMNS, ROWS, SPAN

_PANELS = 1500  # on either side of 0; Hermite's cubics between them are good to 1e-9
_FIRST_ZERO = 7.0  # a little past λ|y| at the first zero of the Bessel function J₀
_MOST_NEGATIVE = 60.0  # 2 log(2/λ), where the CDF reaches 0, for the least λ
_PURE_POWER = -40.0  # below this logarithm, a gamma CDF is a power of its argument


def _density(y: np.ndarray, root: float) -> np.ndarray:
    """With no degrees of freedom. It continues smoothly below 0, where the atom is spread out."""
    from scipy import special

    size = np.sqrt(np.abs(y))
    above = special.i1e(root * size) * np.exp(-((size - root) ** 2) / 2)
    below = special.j1(root * size) * np.exp(-(root**2 + np.minimum(y, 0.0)) / 2)
    return np.asarray(np.where(y > 0, above, below) * root / (2 * size))


def _noncentral_row(root: float, z: np.ndarray) -> np.ndarray:
    """The quantile, continued below 0 so that it has no kink, less (r + z)²."""
    from scipy import interpolate, special

    least = max(root - SPAN - 2, 0.0)
    y = np.linspace(least, root + SPAN + 2, _PANELS + 1) ** 2
    y = np.union1d(y, np.linspace(0, y[_PANELS // 8], _PANELS) if not least else [])
    depth = 0.0 if least else min(_FIRST_ZERO / root**2, _MOST_NEGATIVE)
    y = np.union1d(y, np.linspace(-depth, 0, _PANELS) if depth else [])
    apart = np.ptp(y) / _PANELS**3
    y = y[np.diff(y, append=np.inf) > apart]
    nodes, weights = np.polynomial.legendre.leggauss(3)
    halves = np.diff(y) / 2
    masses = _density((y[:-1] + halves)[:, None] + np.outer(halves, nodes), root) @ weights * halves
    # Each tail is summed from its own end, and the lower one outward from the atom.
    upper, zero = np.append(masses[::-1].cumsum()[::-1], 0.0), int(np.abs(y).argmin())
    lower = np.concatenate([-masses[:zero][::-1].cumsum()[::-1], [0.0], masses[zero:].cumsum()])
    lower += math.exp(-(root**2) / 2)
    scores = np.where(lower < 1 / 2, special.ndtri(lower), -special.ndtri(upper))
    slopes = np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi) / _density(y + 1e-200, root)
    kept = np.isfinite(scores) & (np.arange(y.size) > np.flatnonzero(lower <= 0).max(initial=-1))
    quantile = interpolate.CubicHermiteSpline(scores[kept], y[kept], slopes[kept])
    return np.asarray(quantile(np.maximum(z, scores[kept][0])) - (root + z) ** 2)


def _central_row(root: float, z: np.ndarray) -> np.ndarray:
    """The logarithm of the quantile over d, times r² / √(1 + r²)."""
    from scipy import special

    shape = root**2
    as_power = (special.log_ndtr(z) + special.gammaln(shape + 1)) / shape
    lower, upper = special.ndtr(z[z < 0]), special.ndtr(-z[z >= 0])
    gamma = np.append(special.gammaincinv(shape, lower), special.gammainccinv(shape, upper))
    logarithm = np.where(as_power < _PURE_POWER, as_power, np.log(gamma))
    return np.asarray((logarithm - math.log(shape)) * shape / math.sqrt(1 + shape))


@np.errstate(all="ignore")
def _tabulate() -> np.ndarray:
    z, shares = np.linspace(-SPAN, SPAN, COLUMNS), np.linspace(0, 1, ROWS)[:-1] ** 4
    least = math.sqrt(LEAST_PARAMETER) / 4  # the rows below are never reached
    roots = np.maximum(BEND * shares / (1 - shares), least)
    noncentral = [*(_noncentral_row(root, z) for root in roots), 0 * z - 1]
    return np.array([noncentral, [*(_central_row(root, z) for root in roots), z]])


@cache
def _tables() -> np.ndarray:
    content = cached("chi_squared", digest_of(__name__), lambda: _tabulate().tobytes())
    return np.frombuffer(content).reshape(-1, ROWS, COLUMNS)


def tables_address() -> int:
    return int(_tables().ctypes.data)
