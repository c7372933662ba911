"""The integral over y: what each root adds, and the part that belongs to no root.

With T(y) the integral over the tail beyond y on the side away from the mode, the integral over
{f > threshold} is Σ sign(f') sign(y*) T(y*), plus the whole line if the mode lies in that set.
Laguerre's rule is accurate only on such an outer tail; the inner side comes by complement.
"""

import math
from functools import cache

import numpy as np

from ...problem.quantity import Weight
from ..job import Job
from ..paths.observing import discounted, observe_integrand
from ..simd.elementary import exp, is_finite
from ..simd.lanes import Lanes, absolute, any_lane, as_lanes, copysign, where
from ..simd.memory import floats, rows
from ..simd.normal import density, upper_tail
from ..simd.translator import device, inlined

_LARGE_RULE, _JITTER = 16, 0.4  # its nodes then cover the gaps between them
NEGLIGIBLE_MASS = 1e-12  # an undefined value at such a node is dropped, and fails no sample
NOT_WORTH_A_WALK = 1e-60  # no payoff grows fast enough to matter at a node of this mass


@cache
def quadrature_table(points: int) -> np.ndarray:
    """Nodes, then weights: Laguerre's times exp(node), Hermite's, Legendre's on [0, 1], and his
    rule with half the points, padded to the same length."""
    if not points:
        return np.zeros(0)
    nodes, weights = np.polynomial.laguerre.laggauss(points)
    whole_nodes, whole_weights = np.polynomial.hermite_e.hermegauss(points)
    rules = (np.polynomial.legendre.leggauss(count) for count in (points, points - points // 2))
    pieces = [np.resize(part, points) for x, w in rules for part in ((x + 1) / 2, w)]
    whole = whole_nodes, whole_weights / whole_weights.sum()
    return np.concatenate([nodes, weights * np.exp(nodes), *whole, *pieces])


def jitter(job: Job) -> Lanes:
    """Two fixed rules can agree because both step over a spike. So the nodes of a large rule, which
    has accuracy to spare and is the check of a small one, move from sample to sample."""
    return rows(job.solver.jitter)[0] * (_JITTER * (job.accuracy.laguerre_points >= _LARGE_RULE))


def hermite_node(job: Job, point: int) -> tuple[Lanes, Lanes]:
    """And the probability that it stands for."""
    points, table = job.accuracy.laguerre_points, floats(job.accuracy.quadrature)
    node, shift = table[2 * points + point], jitter(job)
    return node + shift, table[3 * points + point] * exp(-shift * (node + 0.5 * shift))


@device
def _weighted_integrand(job: Job, threshold: float, y: Lanes, mass: Lanes) -> Lanes:
    """The quantity's weight at a node y, times the probability that the node stands for."""
    if job.quantity.weight == Weight.ONE.value:
        return mass
    if not any_lane(mass > NOT_WORTH_A_WALK):
        return as_lanes(0.0)
    value, derivative = observe_integrand(job, y)
    is_excess = job.quantity.weight == Weight.EXCESS.value
    integrand = discounted(job, value - threshold) if is_excess else derivative
    return where(is_finite(integrand) | (mass > NEGLIGIBLE_MASS), mass * integrand, 0.0)


@inlined
def _outer_tail(job: Job, threshold: float, root: Lanes) -> Lanes:
    points, table = job.accuracy.laguerre_points, floats(job.accuracy.quadrature)
    if points == 0:
        return upper_tail(root)
    # The normal tail decays at about this rate over the stretch that the nodes should cover.
    stretch = (1.0 + 0.5 * jitter(job)) / (math.sqrt(2.0 * points) + absolute(root))
    outward, tail = copysign(stretch, root), as_lanes(0.0)
    for point in range(points):
        y = root + outward * table[point]
        tail += _weighted_integrand(job, threshold, y, table[points + point] * density(y))
    return stretch * tail


@device
def root_share(job: Job, threshold: float, root: Lanes, slope: Lanes, sign: Lanes) -> Lanes:
    """What a root adds to the quantity; `sign` is that of f' there."""
    if not job.quantity.is_dirac:
        return sign * copysign(1.0, root) * _outer_tail(job, threshold, root)
    if job.quantity.weight == Weight.ONE.value:
        return density(root) / absolute(slope)
    return density(root) * observe_integrand(job, root)[1] / absolute(slope)


@device
def whole_line_share(job: Job, threshold: float, control: float, covers_mode: Lanes) -> Lanes:
    if job.quantity.is_dirac:
        return as_lanes(0.0)
    if job.quantity.weight == Weight.ONE.value:
        return covers_mode
    points = job.accuracy.laguerre_points
    whole = as_lanes(0.0)
    if points and (control or any_lane(covers_mode > 0.0)):
        for point in range(points):
            y, mass = hermite_node(job, point)
            whole += _weighted_integrand(job, threshold, y, mass)
    share = where(covers_mode > 0.0, whole, 0.0)
    return share - control * (whole + threshold - job.quantity.control_mean) if control else share
