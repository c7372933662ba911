"""The increment of a square-root state's own Brownian motion, as far as its nodes tell it.

A correlated rate needs ΔW itself. Where X comes back from 0, paths that share their increments part
there. So the nodes come first, and ΔW is its regression on X₁ plus an independent normal. Its mean
and its variance are then exact, and its covariance with X₁ nearly so.
"""

import math

from ...graph.terms import Term, larger, sqrt
from ..scheme import TINY

_MOST_SKEWNESS = 1.0  # more would part the fine and the coarse path further than it gains


def _skewed(normal: Term, freedom: Term) -> Term:
    """The regression is skewed near 0, which would leave a bias like Δt^((1 + d)/2). Nodes have a
    density like X^(d/2 − 1) there, and on average over it a skewness of about −9d cancels that."""
    bend = larger(-9 * freedom, -_MOST_SKEWNESS) / 6
    return (normal + bend * (normal**2 - 1)) / sqrt(1 + 2 * bend**2)


def increment_given(
    surprise: Term, noncentrality: Term, freedom: Term, share: Term, normal: Term
) -> Term:
    """Over √Δt. `surprise` is the step's χ² less its mean, and `share` what reversion leaves of its
    squared correlation with ΔW.

    Their covariance is the step's mean of E√X. With λ the noncentrality and d the degrees of
    freedom, (λ + 2d/3) / √(λ + d + 2/π) has that mean's limits, and is within 7% between them.
    """
    spread = noncentrality + freedom / 2 + TINY
    mean_root = (noncentrality + 2 * freedom / 3) / sqrt(noncentrality + freedom + 2 / math.pi)
    slope = sqrt(share) * mean_root / spread
    return slope * surprise / 2 + sqrt(1 - slope**2 * spread + TINY) * _skewed(normal, freedom)
